"""System equivalency: UN R49 Annex 4, 5.1.1 and Appendix 3."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import PlainValidator, StrictBool, model_validator

from calib.decimals import format_number
from calib.emissions.units import MASS, PER_KM, PER_KWH
from calib.equivalence import critical_values, f_statistic, outlier, t_statistic
from calib.errors import InputError
from calib.units import CONCENTRATION, split_quantity
from devices.config.fields import key
from procedures.evaluation.display import series
from procedures.judgement import Judgement
from procedures.procedure import Procedure
from procedures.result import Plot
from procedures.sheets.fields import Component, Technology
from procedures.sheets.sheet import Sheet
from procedures.subject import Subject


def _emission(typed: object) -> tuple[float, str]:
    unit = split_quantity(typed, "0.41 g/kWh")[1]
    kind = next((kind for kind in (PER_KM, MASS, CONCENTRATION) if kind.unit(unit)), PER_KWH)
    return kind.parse(typed), kind.base


Results = tuple[Annotated[tuple[float, str], PlainValidator(_emission)], ...]


class EquivalencySheet(Sheet):
    component: Component = key("The gas.", '"NOx"')
    technology: Technology = key("Of the candidate.", '"FTIR"')
    portable: StrictBool = key("The candidate is a PEMS analyser.", "true", False)
    reference_technology: Technology = key("Of the reference system.", '"CLD"')
    reference: Results = key(
        "Its cycle results, one for each test.", '["0.41 g/kWh", "0.43 g/kWh"]', min_length=1
    )
    candidate: Results = key(
        "Those of the same tests, in the same order.", '["0.42 g/kWh", "0.42 g/kWh"]'
    )

    @model_validator(mode="after")
    def _are_pairs(self) -> Self:
        if len(self.reference) != len(self.candidate):
            raise InputError(
                f"reference has {len(self.reference)} results and candidate {len(self.candidate)}. "
                "Give both for each test."
            )
        if len({unit for _, unit in (*self.reference, *self.candidate)}) > 1:
            raise InputError("the results are of different kinds. Give all in g/kWh, say.")
        return self

    def subject(self) -> Subject:
        return Subject(
            components=(self.component,), technology=self.technology, portable=self.portable
        )


def judge(sheet: EquivalencySheet, run: Judgement) -> None:
    run.stated = True  # F and t are themselves ratios to the scatter
    reference, candidate = (
        np.array([value for value, _ in side]) for side in (sheet.reference, sheet.candidate)
    )
    count, unit, fewest = len(reference), sheet.reference[0][1], run.limits["equivalency.pairs"]
    run.conditions["Reference system"] = sheet.reference_technology
    if not fewest.accepts(count):
        run.unmet.append(
            f"The number of pairs is {count}; {fewest.source} needs {format_number(fewest.number)}. Add "
            "tests."
        )
    if (
        allowed := run.limits.find("equivalency.reference")
    ) and sheet.reference_technology not in allowed.one_of:
        run.unmet.append(
            f"{allowed.source} allows only {allowed.text()} as the reference for NOx. Compare with "
            "one."
        )
    if np.array_equal(reference, candidate):
        run.unmet.append(
            "Both systems have the very same results. Check that the right ones were entered."
        )
    run.table(
        "Pairs",
        ["Test", f"Reference ({unit})", f"Candidate ({unit})", f"Difference ({unit})"],
        (
            [str(n), format_number(r, 6), format_number(c, 6), format_number(c - r)]
            for n, (r, c) in enumerate(zip(reference, candidate, strict=True), 1)
        ),
    )
    if count < 2:
        return
    means = float(reference.mean()), float(candidate.mean())
    sds = (
        float(reference.std(ddof=1)) if np.ptp(reference) else 0.0,
        float(candidate.std(ddof=1)) if np.ptp(candidate) else 0.0,
    )
    for name, mean, sd, values in zip(
        ("reference", "candidate"), means, sds, (reference, candidate), strict=True
    ):
        run.figure(f"{name}_mean", f"{name.title()} mean", mean, unit)
        run.figure(f"{name}_sd", "SD", sd, unit)
        if not sd:
            run.unmet.append(
                f"The {name} results show no scatter, so F is not defined. Give more digits."
            )
        if (index := outlier(values)) is not None:
            run.findings.append(
                f"The {name} result of test {index + 1} is an outlier by Grubbs' test at 1 %. It "
                "was kept, and its scatter makes the t test easier."
            )
    run.figure(
        "bias",
        "Candidate less reference",
        100 * (means[1] / means[0] - 1) if means[0] else math.nan,
        "%",
    )
    f_limit, t_limit = run.limits["equivalency.f_quantile"], run.limits["equivalency.t_quantile"]
    older = run.limits.reading("equivalency_table") == "older"
    f_critical, t_critical = critical_values(count, f_limit.number, t_limit.number, pooled=older)
    run.judged_figure("f", "F", f_statistic(*sds), f_limit.up_to(f_critical, "1"))
    run.judged_figure(
        "t", "t", t_statistic(means, sds, (count, count)), t_limit.up_to(t_critical, "1")
    )
    ends = [float(min(*reference, *candidate)), float(max(*reference, *candidate))]
    both = series("Tests", "points", reference, candidate), series("1:1", "line", ends, ends)
    run.plots.append(
        Plot(
            title="Candidate against reference",
            x_label=f"Reference ({unit})",
            y_label=f"Candidate ({unit})",
            series=both,
        )
    )


PROCEDURE = Procedure(
    name="equivalency",
    title="System equivalency",
    summary="F and t tests compare a candidate analyser with the reference, on 7 tests or more.",
    sheet=EquivalencySheet,
    judge=judge,
)
