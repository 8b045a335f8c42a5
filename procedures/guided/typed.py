"""The values that the operator types. Each is asked for again until it is acceptable."""

from collections.abc import Sequence

from calib.errors import InputError
from calib.units import CONCENTRATION, TEMPERATURE, Kind, range_unit
from procedures.guided.context import RunContext
from procedures.planning.plan import Question, Stage

_PLAUSIBLE_ERROR = 0.1  # of full scale; a reading with a larger error may be a typing mistake
_DEW_POINT_DEVIATION = 3  # K from the generator's set point


class TypedValues:
    """Asks for quantities. A number without a unit is in the unit that the prompt names."""

    def __init__(self, context: RunContext) -> None:
        self._context, self._operator = context, context.operator

    def answers(self, questions: Sequence[Question]) -> dict[str, str]:
        """The answers with their units, by their keys in the sheet."""
        return {
            question.key: f"{self._answer(question):.10g} {question.unit}" for question in questions
        }

    def reading(self, stage: Stage, component: str) -> float:
        """The analyser's reading in ppm. An implausible value must be typed twice."""
        full_scale = stage.watch[component].full_scale
        expected = stage.gas.contains.get(component, 0.0)
        # A manually connected gas may be read in another mode, such as NO on a NOx channel.
        signal = "the reading" if stage.gas.made else f"the {component} reading"
        prompt = f"Wait until {signal} has settled. Type its mean over {stage.seconds:g} s"
        previous = None
        while True:
            ppm = self._quantity(prompt, CONCENTRATION, range_unit(full_scale))
            if ppm == previous or abs(ppm - expected) <= _PLAUSIBLE_ERROR * full_scale:
                return ppm
            previous = ppm
            self._operator.warn(
                "This value is far from the gas's concentration. Correct it, or type it again if "
                "it is right."
            )

    def dew_point(self, set_point: float) -> float:
        """The delivered dew point in °C, where no device reports it."""
        lowest = max(-40, set_point - _DEW_POINT_DEVIATION)
        highest = min(99, set_point + _DEW_POINT_DEVIATION)
        while True:
            celsius = self._quantity("The delivered dew point, over water", TEMPERATURE, "°C")
            if lowest <= celsius <= highest:
                return celsius
            self._reject(f"The value is too far from the set point of {set_point:g} °C.")

    def _answer(self, question: Question) -> float:
        if self._context.bench.file.analyser.driver == "simulated":  # there is no gauge to read
            return question.near
        kind = Kind("this value", f"{question.near:g} {question.unit}", {question.unit: 1})
        while True:
            value = self._quantity(question.words, kind, question.unit)
            if question.least <= value <= question.most:
                return value
            self._reject("The value is outside the possible range. Check its sign and its unit.")

    def _quantity(self, prompt: str, kind: Kind, unit: str) -> float:
        while True:
            answer = self._context.ask(f"{prompt}, in {unit}:").strip()
            try:
                return kind.parse(f"{answer} {unit}" if answer[-1:].isdigit() else answer)
            except InputError as error:
                self._reject(str(error) if answer[:1].isdigit() else "Type a number.")

    def _reject(self, reason: str) -> None:
        self._operator.warn(f"Not accepted. {reason}")
