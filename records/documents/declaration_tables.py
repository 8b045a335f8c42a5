"""Sections 2 and 3 of the declaration: the specifications and the interference matrix."""

from itertools import groupby
from typing import NamedTuple

from reportlab.lib.units import mm
from reportlab.platypus import Flowable

from calib.decimals import format_number
from calib.units import concentration_text
from calib.wording import listed
from procedures.checks.analyser.interference_report import METHOD
from procedures.evaluation.expected_levels import mixture_text
from records.declaration.claims import NOT_MEASURED, Claim
from records.declaration.examination import Examination, Item
from records.documents.fonts import formulas
from records.documents.typeset import Typesetter
from records.entries import Record

_CHANNELS_PER_MATRIX = 6


class _Row(NamedTuple):
    specification: str
    declared: str
    measured: str
    limit: str = ""
    clause: str = ""
    result: str = ""


class _InterferenceRun(NamedTuple):
    channel: str
    claim: Claim
    record: Record


def specifications_section(page: Typesetter, examination: Examination) -> list[Flowable]:
    """One table for each range, and then the checks that apply to all ranges of a channel."""
    by_range: dict[str, list[_Row]] = {}
    # Channels with identical rows share one table.
    components_by_rows: dict[tuple[_Row, ...], list[str]] = {}
    by_component = groupby(examination.items, lambda item: item.required_check.channel.component)
    for component, items in by_component:
        for_all_ranges: list[_Row] = []
        for item in items:
            subject = item.required_check.subject
            if subject.full_scale:
                by_range.setdefault(subject.channel, []).extend(_rows(page, item))
            else:
                for_all_ranges += _rows(page, item)
        if for_all_ranges:
            components_by_rows.setdefault(tuple(for_all_ranges), []).append(component)

    story = page.section("2  Declared and measured specifications", 70 * mm)
    story.append(
        page.note(
            'FS means full scale, and "max" means the highest reference value. Of terms joined by '
            '"or", the largest applies. Each measured value is the worst of the examined '
            "analysers. Clauses refer to Annex 4, unless another text is named."
        )
    )
    columns = ["Specification", "Declared", "Measured", "Limit", "Clause", "Result no."]
    for channel, rows in by_range.items():
        story += page.subsection(formulas(channel), 8 * mm + min(len(rows), 16) * 6 * mm)
        story.append(page.table(columns, rows))
    columns = ["Specification", "Stated or measured", "Limit", "Clause", "Result no."]
    for shared, components in components_by_rows.items():
        story += page.subsection(f"All ranges of {formulas(listed(components))}", 50 * mm)
        cells = [[r.specification, r.measured, r.limit, r.clause, r.result] for r in shared]
        story.append(page.table(columns, cells))
    return story + page.provenance_key()


def _rows(page: Typesetter, item: Item) -> list[_Row]:
    if not item.claims:
        return [_Row(item.required_check.check.title(), "–", NOT_MEASURED)]
    return [_row(page, claim) for claim in item.claims]


def _row(page: Typesetter, claim: Claim) -> _Row:
    measured = claim.measured
    if claim.reasons and claim.record:
        measured += " (see the reasons above)"
    return _Row(
        specification=formulas(claim.label),
        declared=claim.declared or "–",
        measured=measured,
        limit=claim.required,
        clause=page.clause(claim.limit.clause.removeprefix("Annex 4, "), claim.limit.provenance),
        result=str(claim.record.entry.number) if claim.record else "",
    )


def interference_section(page: Typesetter, examination: Examination) -> list[Flowable]:
    """For each fuel: the effect of each gas on each channel, and the gases that were used."""
    by_fuel: dict[str | None, list[_InterferenceRun]] = {}
    for item in examination.items:
        required = item.required_check
        if required.check == "interference" and item.claims:
            runs, claim = by_fuel.setdefault(required.fuel, []), item.claims[0]
            if claim.record:
                runs.append(_InterferenceRun(required.subject.channel, claim, claim.record))

    story = page.section("3  Interference matrix for each fuel", 75 * mm)
    story.append(
        page.note(
            "Each value is the change of the reading, in ppm, that the interfering gas causes at "
            "the concentration expected in a test. A dash means that the gas was not applied to "
            "that channel. A value in brackets is from a repeat or a mixture, and is not included "
            "in the combined interference."
        )
    )
    for fuel, runs in by_fuel.items():
        story += page.subsection(f"Fuel: {fuel}" if fuel else "No fuel declared", 45 * mm)
        if not runs:
            story.append(page.text(f"There is {NOT_MEASURED}."))
            continue
        gases = list(dict.fromkeys(gas for run in runs for gas in _effects(run.record)))
        for first in range(0, len(runs), _CHANNELS_PER_MATRIX):
            story.append(_matrix(page, gases, runs[first : first + _CHANNELS_PER_MATRIX]))
        story += page.subsection(f"Gases used for {fuel}" if fuel else "Gases used")
        story.append(_gases_used(page, runs))
    return story


def _effects(record: Record) -> dict[str, list[str]]:
    """The printed effects of each gas or mixture. A gas that was repeated has several."""
    effects: dict[str, list[str]] = {}
    for gas in record.result.interferents:
        text = format_number(gas.effect, 3).replace("-", "−")
        effects.setdefault(" + ".join(gas.contains), []).append(
            text if gas.counted else f"({text})"
        )
    return effects


def _matrix(page: Typesetter, gases: list[str], runs: list[_InterferenceRun]) -> Flowable:
    channels = [formulas(run.channel).replace(", ", "\n") for run in runs]
    effects = [_effects(run.record) for run in runs]
    rows = [[formulas(gas), *("\n".join(own.get(gas, ["–"])) for own in effects)] for gas in gases]
    rows.append(["Combined", *(run.claim.measured.split()[0] for run in runs)])
    rows.append(["Declared maximum", *(run.claim.declared_ppm or "–" for run in runs)])
    return page.table(["Interfering gas", *channels], rows, totals=2)


def _gases_used(page: Typesetter, runs: list[_InterferenceRun]) -> Flowable:
    rows = []
    for run in runs:
        result = run.record.result
        span_gases = [concentration_text(p.reference) for p in result.points if p.reference]
        rows.append(
            [
                formulas(run.channel),
                listed(span_gases) or "–",
                formulas("; ".join(mixture_text(gas.contains) for gas in result.interferents)),
                formulas(result.conditions["Expected in a test"]),
                result.conditions.get(METHOD, "–"),
                str(run.record.entry.number),
            ]
        )
    columns = [
        "Channel",
        "Span gas",
        "Interfering gases",
        "Expected in a test",
        "Method",
        "Result no.",
    ]
    return page.table(columns, rows)
