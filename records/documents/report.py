"""The verification report of one run or of several."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from reportlab.lib.units import mm
from reportlab.platypus import Flowable, Table

from calib.wording import counted, listed
from procedures.result import Criterion, Plot, Result
from records.analysers import Analyser, AnalyserType
from records.documents.fonts import BOLD, Fonts, formulas
from records.documents.metrology import (
    expanded_text,
    issue_facts,
    people,
    traceability,
    uncertainty,
    warnings,
)
from records.documents.page import GREY, RED, WIDTH, Heading, render
from records.documents.plots import drawing
from records.documents.typeset import VERDICT_COLOURS, Typesetter
from records.entries import Record, Voiding

TITLE = "Verification report"
SIMULATED = "SIMULATED DATA: no real instrument was measured"

_MEANING = {
    "pass": "the run is valid, and every criterion is met",
    "fail": "the run is valid, and at least one criterion is not met",
    "invalid": "the run did not meet the conditions of the procedure, so it is neither a pass "
    "nor a fail",
    "conditional-pass": "every value is within its limit, but at least one is in the guard band",
    "conditional-fail": "at least one value is outside its limit, but within the guard band",
}
_SCOPE = (
    "The results apply only to the listed analysers, channels and ranges, on the dates of "
    "measurement. Each verdict covers the criteria that are listed with it. U is the expanded "
    "measurement uncertainty according to the GUM, for a coverage probability of about 95\u00a0% "
    "unless a note says otherwise. "
    "Deviations from the method that the data shows are listed as findings. FS means full scale, "
    'and "max" means the highest reference value. This report is not a certificate of type '
    "examination. It may be reproduced only in full."
)


def meaning(result: Result) -> str:
    """The explanation that follows a verdict, without a full stop."""
    verdict = result.stated_verdict
    if verdict != result.verdict:
        return (
            "this verdict follows from the regulation's limits. The criteria below use the "
            f'laboratory\'s limits, which alone would give "{result.verdict}"'
        )
    if verdict == "fail" and result.criteria and all(c.holds for c in result.criteria):
        return _MEANING["conditional-pass"]  # a binary decision rule with a guard band rejects it
    if result.scope:
        return f"{_MEANING[verdict]}. The verdict applies to {result.scope}"
    return _MEANING[verdict]


def period_text(days: Iterable[date | None]) -> str:
    """The first and the last day, or the only one. Empty if none is known."""
    known = sorted({day for day in days if day})
    return f"{known[0]} to {known[-1]}" if len(known) > 1 else "".join(map(str, known))


class _Check(NamedTuple):
    result: Result
    record: Record | None
    """None for a result that is not stored."""

    @property
    def voided(self) -> Voiding | None:
        return self.record.entry.voided if self.record else None

    @property
    def verdict(self) -> str:
        return "void" if self.voided else self.result.stated_verdict

    @property
    def title(self) -> str:
        adjustment = self.result.subject.adjustment
        return self.result.title + (f", {adjustment.replace('-', ' ')}" if adjustment else "")


def report_pdf(
    heading: Heading, runs: Sequence[Record | Result], types: dict[str, AnalyserType]
) -> bytes:
    """The report of stored records or unstored results. `types` has their types, by name."""
    checks = [_Check(r.result, r) if isinstance(r, Record) else _Check(r, None) for r in runs]
    fonts = Fonts(heading.laboratory.fallback_font)
    marks = [SIMULATED] if any(check.result.simulated for check in checks) else []
    if all(check.voided for check in checks):
        marks.append("VOID")

    def story() -> list[Flowable]:
        page = Typesetter(fonts)
        # The details are made first, because the cover explains the marks that they use.
        details: list[Flowable] = []
        for number, check in enumerate(checks, 1):
            details += _details(
                page, f"{number}  " if len(checks) > 1 else "", check, last=number == len(checks)
            )
        end = page.end(f"End of report {heading.number}")
        return [*_cover(page, heading, checks, types), *details, end]

    return render(TITLE, heading, marks, fonts, story)


def _cover(
    page: Typesetter, heading: Heading, checks: Sequence[_Check], types: dict[str, AnalyserType]
) -> list[Flowable]:
    results = [check.result for check in checks]
    analysers = dict.fromkeys(check.record.analyser for check in checks if check.record)
    described = "\n".join(_described(analyser, types[analyser.type]) for analyser in analysers)
    editions = dict.fromkeys(c.edition for result in results for c in result.criteria)
    tally = Counter(check.verdict for check in checks)
    outcome = listed(f"{count} {verdict}" for verdict, count in tally.items())
    facts = [
        ("Report number", heading.number),
        ("Date of issue", str(heading.issued)),
        *issue_facts(heading),
        ("Analyser", described or "not identified, because the run is not stored in a register"),
        ("Dates of measurement", period_text(result.date for result in results) or "not recorded"),
        ("Rule set", "\n".join(dict.fromkeys(r.rules_title for r in results))),
        ("Methods and limits", "; ".join(editions)),
        ("Decision rule", "\n".join(dict.fromkeys(r.decision_rule for r in results))),
        ("Verdicts", f"{counted(len(checks), 'check')}: {outcome}"),
        *people(heading),
    ]
    story = [
        *page.title(TITLE, "Checks of emission test equipment"),
        *warnings(page, heading),
        *page.facts(facts),
        page.note(_SCOPE),
        *page.provenance_key(),
        page.signatures(("Reviewed and authorised by", "")),
        *page.section("Traceability", 25 * mm),
        *traceability(page, dict(enumerate(results, 1)), "section"),
    ]
    if len(checks) > 1:
        story += _summary(page, checks, name_analysers=len(analysers) > 1)
    return story


def _described(analyser: Analyser, analyser_type: AnalyserType) -> str:
    principle = (
        f"portable {analyser_type.principle}" if analyser_type.portable else analyser_type.principle
    )
    parts = {
        "serial number": analyser.serial,
        "firmware": analyser.firmware,
        "test cell": analyser.test_cell,
    }
    identity = ", ".join(f"{name} {value}" for name, value in parts.items() if value)
    return f"{analyser.id}: {analyser_type.maker} {analyser_type.name} ({principle})\n{identity}"


def _summary(page: Typesetter, checks: Sequence[_Check], *, name_analysers: bool) -> list[Flowable]:
    rows = []
    several_rules = len({check.result.rules for check in checks}) > 1
    for number, check in enumerate(checks, 1):
        result, record = check
        channel = formulas(result.subject.where)
        if record and name_analysers:
            channel = f"{record.analyser.id}: {channel}"
        stored = str(record.entry.number) if record else ""
        day = str(result.date or "")
        title = f"{check.title}, under {result.rules}" if several_rules else check.title
        rows.append([str(number), title, channel, day, stored, check.verdict.upper()])
    columns = ["Section", "Check", "Channel", "Date", "Result no.", "Verdict"]
    return [*page.section("Summary"), page.table(columns, rows)]


def _details(page: Typesetter, number: str, check: _Check, *, last: bool) -> list[Flowable]:
    result, verdict = check.result, check.result.stated_verdict
    title = ": ".join(filter(None, [check.title, formulas(result.subject.where)]))
    story = page.section(number + title, (135 if result.plots else 70) * mm)
    voiding = check.voided
    if voiding:
        words = f"VOIDED on {voiding.at.date()} by {voiding.by}: {voiding.reason}"
        story.append(page.text(f"{words}\nThe verdict below is no longer valid.", 9, BOLD, RED))
    colour = VERDICT_COLOURS[verdict]
    story.append(page.text(f"{verdict.upper()}: {meaning(result)}.", 8.5, BOLD, colour))
    story += page.facts(_circumstances(check), 7.5)
    if result.criteria:
        columns = ["Criterion", "Value", "U", "Limit", "Margin", "Clause", "Verdict"]
        story.append(page.table(columns, [_criterion(page, c) for c in result.criteria]))
    others = [f"{formulas(figure.label)} {figure.text}" for figure in result.other_figures()]
    if others:
        story.append(page.note(f"Other figures: {'; '.join(others)}."))
    if result.findings:
        story += page.subsection("Findings", 18 * mm)
        story += page.bullets(map(formulas, result.findings))
    story += uncertainty(page, result)
    for table in result.tables:
        cells = [[formulas(cell) for cell in row] for row in table.rows]
        story += [*page.subsection(table.title), page.table(table.columns, cells)]
    story += plots_side_by_side(page, result.plots)
    evidence = page.text(_evidence(check), 6.3, colour=GREY, spaceBefore=3)
    # Neither the evidence nor the end mark should be alone on a page.
    short = bool(result.plots) or all(len(table.rows) <= 12 for table in result.tables)
    story[-1].keepWithNext = short
    evidence.keepWithNext = last
    story.append(evidence)
    return story


def _circumstances(check: _Check) -> list[tuple[str, str | None]]:
    result, record = check
    when = f"{result.started:%Y-%m-%d %H:%M}" if result.started else str(result.date or "")
    principle = result.subject.technology or ""
    return [
        ("Measured", ", by ".join(filter(None, [when, record.entry.operator if record else ""]))),
        ("Analyser", record.analyser.id if record else None),
        ("Measuring principle", f"portable {principle}" if result.subject.portable else principle),
        *({"Ambient": "not recorded"} | result.conditions).items(),
        ("References", ", ".join(reference.id for reference in result.references)),
        ("Decision rule", result.decision_rule),
    ]


def _criterion(page: Typesetter, criterion: Criterion) -> list[str]:
    value = criterion.value_text
    return [
        formulas(criterion.label),
        value if criterion.value is None else value.replace("-", "−"),
        expanded_text(criterion),
        criterion.limit_text,
        criterion.margin_text.replace("-", "−"),
        page.clause(criterion.clause, criterion.provenance),
        "no verdict" if criterion.verdict == "invalid" else criterion.verdict.upper(),
    ]


def _evidence(check: _Check) -> str:
    result, record = check
    words = f'Procedure "{result.procedure}".'
    editions = dict.fromkeys(criterion.edition for criterion in result.criteria)
    if editions:
        words += f" Source of the limits: {listed(editions)}."
    if record:
        stored = f"stored on {record.stored_at.date()} by {record.software}"
        words += f" Result {record.entry.number}, {stored}. SHA-256 of its files:"
        words += "".join(f"\n{digest}  {name}" for name, digest in record.hashes.items())
    return words


def plots_side_by_side(page: Typesetter, all_plots: Sequence[Plot]) -> list[Flowable]:
    """The plots, two in a row."""
    story: list[Flowable] = []
    for first in range(0, len(all_plots), 2):
        plots = all_plots[first : first + 2]
        width = WIDTH / len(plots)
        flush = [(f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT", "BOTTOM")]
        story.append(
            Table([[drawing(plot, page.fonts, width) for plot in plots]], width, style=flush)
        )
    return story
