"""System equivalency: UN R49 Annex 4, 5.1.1 and Appendix 3."""

import math
from collections.abc import Iterator
from typing import Annotated, Self

import numpy as np
from pydantic import PlainValidator, StrictBool, model_validator

from calib.arrays import Array
from calib.decimals import format_number
from calib.emissions.units import MASS, PER_KM, PER_KWH
from calib.equivalence import critical_values, f_statistic, outliers, t_statistic
from calib.errors import InputError
from calib.messages import Finding, invalid, remark
from calib.units import CONCENTRATION, split_quantity
from calib.wording import counted
from devices.config.fields import key
from procedures.display import series
from procedures.evaluation.outcome import Outcome
from procedures.evidence.evidence import Evidence, sheet_only
from procedures.procedure import Method, Procedure
from procedures.result import Plot
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.fields import Component, Technology
from procedures.sheets.sheet import Sheet
from procedures.subject import Subject

_REQUIRES = Requirements(
    limits={"equivalency.pairs": "1", "equivalency.f_quantile": "1", "equivalency.t_quantile": "1"},
    optional_limits={"equivalency.reference": ""},
    interpretations={"equivalency_table": ("stricter", "older")},
)


def _emission(typed: object) -> tuple[float, str]:
    """A cycle result in its base unit, and that unit."""
    unit = split_quantity(typed, "0.41 g/kWh")[1]
    kind = next((kind for kind in (PER_KM, MASS, CONCENTRATION) if kind.unit(unit)), PER_KWH)
    return kind.parse(typed), kind.base


Results = tuple[Annotated[tuple[float, str], PlainValidator(_emission)], ...]


class EquivalencySheet(Sheet):
    component: Component = key("The gas that both systems measure.", '"NOx"')
    technology: Technology = key("The measuring principle of the candidate system.", '"FTIR"')
    portable: StrictBool = key("Whether the candidate is a PEMS analyser.", "true", False)
    reference_technology: Technology = key(
        "The measuring principle of the reference system.", '"CLD"'
    )
    reference: Results = key(
        "The cycle results of the reference system, one for each test.",
        '["0.41 g/kWh", "0.43 g/kWh"]',
        min_length=1,
    )
    candidate: Results = key(
        "The cycle results of the candidate system, for the same tests in the same order.",
        '["0.42 g/kWh", "0.42 g/kWh"]',
    )

    @model_validator(mode="after")
    def _are_pairs(self) -> Self:
        if len(self.reference) != len(self.candidate):
            raise InputError(
                f"The reference system has {counted(len(self.reference), 'result')}, but the "
                f"candidate has {len(self.candidate)}.",
                "Give both results for each test.",
                code="equivalency.unpaired",
                key="candidate",
            )
        if len({unit for _, unit in (*self.reference, *self.candidate)}) > 1:
            raise InputError(
                "The results are different quantities.",
                "Give them all in the same way, for example in g/kWh.",
                code="equivalency.mixed-units",
                key="candidate",
            )
        return self

    def subject(self) -> Subject:
        return Subject(
            components=(self.component,), technology=self.technology, portable=self.portable
        )


def evaluate(sheet: EquivalencySheet, evidence: Evidence, limits: LimitSet) -> Outcome:
    """Compare a candidate system with the reference system (UN R49 Annex 4, 5.1.1, Appendix 3).

    Criteria, each against its critical value: `f_statistic` of the two standard deviations, and
    `t_statistic` of the two means of the cycle results. Both are pure numbers.
    A test is excluded if the result of either system is an outlier by ISO 5725.
    Invalid if under 7 pairs remain, if the reference for NOx is not a CLD, if the results of the
    two systems are identical, or if either has no scatter.
    """
    outcome = Outcome(has_uncertainty=False)  # F and t are themselves ratios to the scatter
    reference = np.array([value for value, _ in sheet.reference])
    candidate = np.array([value for value, _ in sheet.candidate])
    unit = sheet.reference[0][1]
    outcome.conditions["Reference system"] = sheet.reference_technology
    _show_pairs(outcome, reference, candidate, unit)
    rejected = {"reference": outliers(reference), "candidate": outliers(candidate)}
    outcome.findings += _report_outliers(rejected)
    excluded = [*rejected["reference"], *rejected["candidate"]]
    reference, candidate = np.delete(reference, excluded), np.delete(candidate, excluded)
    count = len(reference)
    outcome.findings += _check_study(sheet, count, limits)
    if count < 2:
        return outcome

    reference_mean, reference_sd = _add_statistics(outcome, "reference", reference, unit)
    candidate_mean, candidate_sd = _add_statistics(outcome, "candidate", candidate, unit)
    means, sds = (reference_mean, candidate_mean), (reference_sd, candidate_sd)
    bias = 100 * (candidate_mean / reference_mean - 1) if reference_mean else math.nan
    outcome.add_figure("bias", "Candidate minus reference", bias, "%")

    f_limit, t_limit = limits["equivalency.f_quantile"], limits["equivalency.t_quantile"]
    pooled = limits.interpretation("equivalency_table") == "older"
    f_critical, t_critical = critical_values(count, f_limit.number, t_limit.number, pooled=pooled)
    outcome.add_criterion("f", "F", f_statistic(*sds), f_limit.up_to(f_critical, "1"))
    t = t_statistic(means, sds, (count, count))
    outcome.add_criterion("t", "t", t, t_limit.up_to(t_critical, "1"))
    return outcome


def _add_statistics(
    outcome: Outcome, system: str, results: Array, unit: str
) -> tuple[float, float]:
    """Gives the mean and the standard deviation of one system's results."""
    mean, sd = float(results.mean()), float(results.std(ddof=1)) if np.ptp(results) else 0.0
    outcome.add_figure(f"{system}_mean", f"{system.title()} mean", mean, unit)
    outcome.add_figure(f"{system}_sd", f"{system.title()} SD", sd, unit)
    if not sd:
        outcome.findings.append(
            invalid(
                f"The {system} results have no scatter, so F is not defined.",
                "Give more digits.",
                code="equivalency.no-scatter",
                key=system,
            )
        )
    return mean, sd


def _report_outliers(rejected: dict[str, list[int]]) -> Iterator[Finding]:
    for system, indexes in rejected.items():
        for index in indexes:
            yield remark(
                f"The {system} result of test {index + 1} is an outlier by Grubbs' test at 1 % "
                "(ISO 5725), so both results of that test are excluded.",
                "Find the cause of the outlier.",
                code="equivalency.outlier",
                key=f"{system}.{index + 1}",
            )


def _check_study(sheet: EquivalencySheet, count: int, limits: LimitSet) -> Iterator[Finding]:
    """`count` is the number of pairs that are not excluded."""
    fewest = limits["equivalency.pairs"]
    if not fewest.accepts(count):
        pairs = "pairs" if count == len(sheet.reference) else "pairs without an outlier"
        yield invalid(
            f"The number of {pairs} is {count}; {fewest.source} requires "
            f"{format_number(fewest.number)}.",
            "Add tests.",
            code="equivalency.too-few-pairs",
        )
    allowed = limits.find("equivalency.reference")
    if allowed and sheet.reference_technology not in allowed.one_of:
        yield invalid(
            f"For NOx, {allowed.source} allows only {allowed.text()} as the reference system.",
            "Compare the candidate with such a system.",
            code="equivalency.wrong-reference-system",
            key="reference_technology",
        )
    if sheet.reference == sheet.candidate:
        yield invalid(
            "Both systems have exactly the same results.",
            "Check that the right results were entered.",
            code="equivalency.identical",
            key="candidate",
        )


def _show_pairs(outcome: Outcome, reference: Array, candidate: Array, unit: str) -> None:
    outcome.add_table(
        "Pairs",
        ["Test", f"Reference ({unit})", f"Candidate ({unit})", f"Difference ({unit})"],
        (
            [str(number), format_number(r, 6), format_number(c, 6), format_number(c - r)]
            for number, (r, c) in enumerate(zip(reference, candidate, strict=True), 1)
        ),
    )
    if len(reference) < 2:
        return
    ends = [float(min(*reference, *candidate)), float(max(*reference, *candidate))]
    outcome.plots.append(
        Plot(
            title="Candidate against reference",
            x_label=f"Reference ({unit})",
            y_label=f"Candidate ({unit})",
            series=(
                series("Tests", "points", reference, candidate),
                series("1:1", "line", ends, ends),
            ),
        )
    )


PROCEDURE = Procedure(
    name="equivalency",
    title="System equivalency",
    summary="F and t tests compare a candidate analyser with the reference, on 7 or more tests.",
    sheet=EquivalencySheet,
    gather=sheet_only,
    methods={"standard": Method(evaluate, _REQUIRES)},
)
