"""What a procedure writes down while it judges a run."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from calib.decimals import FLOAT_NOISE, compare, digits_to_tell, format_number
from calib.errors import InputError
from calib.wording import listed
from devices.logs.log import Log
from devices.logs.table import Table as FileTable
from procedures.evidence.traceability import Input
from procedures.result import Criterion, Figure, Interferent, Plot, Point, Table, Verdict, worst
from procedures.rules.limit import Limit, with_unit
from procedures.rules.limit_set import LimitSet
from procedures.sheets.references import Reference


class Judgement:
    def __init__(
        self, limits: LimitSet, log_named: Callable[[str], Log], files: Mapping[str, bytes]
    ) -> None:
        self.limits = limits
        self.figures: dict[str, Figure] = {}
        self.criteria: list[Criterion] = []
        self.unmet: list[str] = []
        """The conditions that the run did not meet, each with its remedy."""
        self.findings: list[str] = []
        self.conditions: dict[str, str] = {}
        self.points: list[Point] = []
        self.interferents: list[Interferent] = []
        self.tables: list[Table] = []
        self.plots: list[Plot] = []
        self.logs: dict[str, Log] = {}
        self.measured = True
        self.scope: str | None = None
        self.stated = False
        """Its values are statements, which have no uncertainty."""
        self.references: dict[str, Reference] = {}
        self.inputs: list[Input] = []
        self.own_budgets: dict[str, list[tuple[str, float | None, float]]] = {}
        """For a criterion that is no function of the points' means: name, contribution, freedom."""
        self.each_point: dict[str, list[Criterion]] = {}
        """For a criterion that shows the worst of several points, all of them."""
        self.taken: list[Any] = []
        self.nudges: dict[tuple[int, str], float] | None = None
        """Set, along with `taken`, when the run is judged again for a budget."""
        self.tabled: set[str] = set()
        """The figures that a table shows already."""
        self.lost: list[str] = []
        """The labels of the figures that could not be computed."""
        self.read_tables: dict[str, FileTable] = {}
        self._log_named, self._files = log_named, files

    @property
    def weighed(self) -> list[Criterion]:
        """All that gets a budget."""
        return [point for c in self.criteria for point in self.each_point.get(c.name, [c])]

    @property
    def sources(self) -> list[FileTable]:
        """The logs and tables that were read."""
        return [*self.logs.values(), *self.read_tables.values()]

    def content(self, name: str) -> bytes:
        if name not in self._files:
            raise InputError(f"{name}: only a log can be several files. Name one.")
        return self._files[name]

    def log(self, name: str) -> Log:
        self.logs[name] = self._log_named(name)
        return self.logs[name]

    def figure(self, name: str, label: str, value: float, unit: str) -> None:
        """A figure that cannot be computed is left out."""
        if math.isfinite(value):
            self.figures[name] = Figure(value=float(value) + 0.0, unit=unit, label=label)
        else:
            self.lost.append(label)

    def aside(self) -> "Judgement":
        """A blank one on the same files, for a comparison whose remarks are not wanted."""
        return Judgement(self.limits, self._log_named, self._files)

    def table(self, title: str, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        """Columns that stay empty are left out."""
        cells = [tuple(row) for row in rows]
        if kept := [i for i in range(len(columns)) if any(row[i] for row in cells)]:
            self.tables.append(
                Table(
                    title=title,
                    columns=tuple(columns[i] for i in kept),
                    rows=tuple(tuple(row[i] for i in kept) for row in cells),
                )
            )

    def criterion(
        self, name: str, label: str, value: float, limit: Limit, *, either_sign: bool = False
    ) -> None:
        """Judge a value, or with `either_sign` its magnitude, against a limit."""
        known = math.isfinite(value)
        judged = abs(value) if either_sign else value
        digits = digits_to_tell(judged, limit.bounds) if known else 4
        if known and limit.unit == "1":  # an r² of 0.99999 is not 1
            digits = digits_to_tell(judged, limit.bounds, min(9, digits_to_tell(judged, [1])))
        margin = _margin(judged, limit) if known else None
        # The SEE of a perfect line is the rounding of floats.
        printed = 0.0 if abs(value) < FLOAT_NOISE * min(map(abs, limit.bounds)) else value
        self._add(
            name,
            label,
            limit,
            holds=limit.accepts(judged) if known else None,
            value=value if known else None,
            lower=-limit.number if either_sign else limit.lower,
            margin=margin,
            value_text=with_unit(format_number(printed, digits), limit.unit)
            if known
            else "not measured",
            limit_text=limit.text(digits, either_sign=either_sign),
            margin_text="" if margin is None else with_unit(format_number(margin, 3), limit.unit),
        )

    def judged_figure(
        self, name: str, label: str, value: float, limit: Limit, *, either_sign: bool = False
    ) -> None:
        self.figure(name, label, value, limit.unit)
        self.criterion(name, label, value, limit, either_sign=either_sign)

    def unknown(self, criterion: str, what: str) -> None:
        """A criterion hangs on a typed value whose uncertainty nobody gives, and so gets no U."""
        self.own_budgets[criterion] = [(what, None, math.inf)]

    def choice(self, name: str, label: str, given: Sequence[str], limit: Limit) -> None:
        """Judge words against those that a clause allows."""
        self._add(
            name,
            label,
            limit,
            holds=all(word in limit.one_of for word in given) if given else None,
            value=None,
            lower=None,
            margin=None,
            value_text=", ".join(given),
            limit_text=listed(limit.one_of, "or"),
            margin_text="",
        )

    def conclude(self) -> Verdict:
        """A pass needs every condition met, and criteria that were all measured and all hold."""
        unknown = [criterion.label for criterion in self.criteria if criterion.holds is None]
        if not self.unmet and (unknown or not self.criteria):
            self.unmet.append(
                f"The run gives no value for {listed(unknown) or 'any criterion'}. "
                "Check its steps and its log."
            )
        if self.unmet:
            self.criteria = [c.model_copy(update={"verdict": "invalid"}) for c in self.criteria]
            return "invalid"
        return worst(criterion.verdict for criterion in self.criteria)

    def _add(self, name: str, label: str, limit: Limit, **judged: object) -> None:
        self.criteria.append(
            Criterion.model_validate(
                {
                    "name": name,
                    "label": label,
                    "verdict": "pass" if judged["holds"] else "fail",
                    "unit": limit.unit,
                    "upper": limit.upper,
                    "strict": (limit.above, limit.below) != (None, None),
                    "clause": limit.clause,
                    "edition": limit.edition,
                    "provenance": limit.provenance,
                    **judged,
                }
            )
        )


def _margin(value: float, limit: Limit) -> float:
    if any(compare(value, bound) == 0 for bound in limit.bounds):
        return 0.0
    above = math.inf if limit.lower is None else value - limit.lower
    below = math.inf if limit.upper is None else limit.upper - value
    return min(above, below)
