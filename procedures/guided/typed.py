"""What the operator types in a run, asked for until it can be taken."""

from collections.abc import Callable, Sequence

from calib.errors import InputError
from calib.units import CONCENTRATION, Kind, range_unit
from procedures.guided.operator import Operator
from procedures.planning.plan import Question, Stage


class Typing:
    def __init__(
        self, operator: Operator, prompt: Callable[[Callable[[], str]], str], *, made_up: bool
    ) -> None:
        """On a bench that is `made_up` there is nothing to read, so it answers for itself."""
        self._operator, self._prompt, self._made_up = operator, prompt, made_up

    def answers(self, questions: Sequence[Question]) -> dict[str, str]:
        return {one.key: f"{self._answer(one):.10g} {one.unit}" for one in questions}

    def _answer(self, question: Question) -> float:
        kind = Kind("this value", f"{question.near:g} {question.unit}", {question.unit: 1})
        while not self._made_up:
            value = self.quantity(question.words, kind, question.unit)
            if question.least <= value <= question.most:
                return value
            self._operator.warn("Not taken: that cannot be. Check its sign and its unit.")
        return question.near

    def reading(self, stage: Stage, gas: str) -> float:
        """A value far from the gas is asked for again, and taken if it is typed twice."""
        full_scale, doubted = stage.watch[gas].full_scale, None
        # A gas that is made by hand may be read in another mode than the channel is named for.
        signal = "the reading" if stage.gas.made else gas
        question = f"Once {signal} has settled, its mean over {stage.seconds:g} s"
        while True:
            ppm = self.quantity(question, CONCENTRATION, range_unit(full_scale))
            if ppm == doubted or abs(ppm - stage.gas.contains.get(gas, 0.0)) <= 0.1 * full_scale:
                return ppm
            doubted = ppm
            self._operator.warn(
                "That is far from the gas. Correct it, or type it again if it is right."
            )

    def quantity(self, what: str, kind: Kind, unit: str) -> float:
        while True:
            answer = self._prompt(lambda: self._operator.ask(f"{what}, in {unit}:")).strip()
            try:
                return kind.parse(f"{answer} {unit}" if answer[-1:].isdigit() else answer)
            except InputError as error:
                cause = error if answer[:1].isdigit() else "type a number."
                self._operator.warn(f"Not taken: {cause}")
