"""The verification report: one run or a set."""

from collections import Counter
from collections.abc import Sequence

from reportlab.lib.units import mm
from reportlab.platypus import Flowable, Table

from calib.errors import counted, listed
from procedures.result import Plot, Result
from records.analysers import AnalyserType
from records.documents.fonts import BOLD, Fonts, formulas
from records.documents.metrology import amendment, issue_facts, traceability, uncertainty
from records.documents.page import GREY, RED, WIDTH, Heading, render
from records.documents.plots import drawing
from records.documents.typeset import VERDICT_COLOURS, Typesetter
from records.entries import Record

TITLE = "Verification report"
SIMULATED = "SIMULATED DATA: no real instrument was measured"

_MEANING = {
    "pass": "the run met the procedure's conditions, and every criterion holds",
    "fail": "the run met the procedure's conditions, and a criterion does not hold",
    "invalid": "the run did not meet the procedure's conditions, so nothing is judged",
    "conditional-pass": "every criterion holds, but one lies within its guard band",
    "conditional-fail": "a criterion does not hold, but lies within its guard band of the limit",
}


def report_pdf(
    heading: Heading, runs: Sequence[Record | Result], kinds: dict[str, AnalyserType]
) -> bytes:
    """`runs` are stored records, or results that are in no register. `kinds` is by type name."""
    pairs = [(run.result, run) if isinstance(run, Record) else (run, None) for run in runs]
    fonts = Fonts(heading.laboratory.fallback_font)
    marks = [SIMULATED] * any(result.simulated for result, _ in pairs)
    if all(record and record.entry.voided for _, record in pairs):
        marks.append("VOID")

    def story() -> list[Flowable]:
        page = Typesetter(fonts)
        details = [
            flowable
            for number, (result, record) in enumerate(pairs, 1)
            for flowable in _details(page, f"{number}  " * (len(pairs) > 1), result, record)
        ]
        return [
            *_cover(page, heading, pairs, kinds),
            *details,
            page.end(f"End of report {heading.number}"),
        ]

    return render(TITLE, heading, marks, fonts, story)


def _verdict(result: Result, record: Record | None) -> str:
    return "VOID" if record and record.entry.voided else result.verdict.upper()


def _cover(
    page: Typesetter,
    heading: Heading,
    pairs: Sequence[tuple[Result, Record | None]],
    kinds: dict[str, AnalyserType],
) -> list[Flowable]:
    analysers = dict.fromkeys(record.analyser for _, record in pairs if record)
    described = []
    for analyser in analysers:
        kind = kinds[analyser.type]
        parts = {
            "serial number": analyser.serial,
            "firmware": analyser.firmware,
            "test cell": analyser.test_cell,
        }
        described.append(
            f"{analyser.id}: {kind.maker} {kind.name} "
            f"({'portable ' * kind.portable}{kind.principle})\n"
            + ", ".join(f"{name} {value}" for name, value in parts.items() if value)
        )
    days = sorted({result.date for result, _ in pairs if result.date})
    tally = Counter(_verdict(*pair).lower() for pair in pairs)
    story = page.title(TITLE, "Checks of an exhaust-gas analyser") + amendment(page, heading)
    story += page.facts(
        [
            ("Report number", heading.number),
            ("Date of issue", str(heading.issued)),
            ("Analyser", "\n".join(described) or "not identified; the run is in no register"),
            (
                "Measured",
                " to ".join(map(str, dict.fromkeys(days[:1] + days[-1:]))) or "date not recorded",
            ),
            ("Rules applied", "\n".join(dict.fromkeys(result.rules_title for result, _ in pairs))),
            (
                "Outcome",
                f"{counted(len(pairs), 'check')}: {listed(f'{n} {v}' for v, n in tally.items())}",
            ),
            (
                "Decision rule",
                "\n".join(dict.fromkeys(result.decision_rule for result, _ in pairs)),
            ),
            *issue_facts(heading),
            ("Prepared by", f"{heading.by}, with {heading.software}"),
        ]
    )
    story.append(
        page.note(
            "The results apply only to the analyser, channels and ranges named, on the days given. "
            "U is the expanded uncertainty for about 95 % coverage, by the GUM. Departures from "
            "the method are among the findings. FS is full scale, and max is the highest "
            "reference. This report is no certificate of type examination, and may be reproduced "
            "only in full."
        )
    )
    story += page.provenance_key()
    story.append(page.signatures(("Checked and authorised", "")))
    story += page.section("Traceability", 20 * mm)
    story += traceability(
        page, (reference for result, _ in pairs for reference in result.references)
    )
    if len(pairs) > 1:
        rows = [
            [
                str(number),
                result.title,
                f"{record.analyser.id}: " * (len(analysers) > 1) if record else "",
                str(result.date or ""),
                str(record.entry.number) if record else "",
                _verdict(result, record),
            ]
            for number, (result, record) in enumerate(pairs, 1)
        ]
        for row, (result, _) in zip(rows, pairs, strict=True):
            row[2] += formulas(result.subject.where)
        story += page.section("Summary")
        story.append(page.table(["Section", "Check", "Channel", "Date", "Result", "Verdict"], rows))
    return story


def _details(
    page: Typesetter, number: str, result: Result, record: Record | None
) -> list[Flowable]:
    subject = result.subject
    channel = f": {formulas(subject.where)}" * bool(subject.where)
    story = page.section(f"{number}{result.title}{channel}", (135 if result.plots else 70) * mm)
    if record and (void := record.entry.voided):
        words = (
            f"VOID since {void.at.date()}, by {void.by}: {void.reason}\nThe verdict below no "
            "longer stands."
        )
        story.append(page.text(words, 9, BOLD, RED))
    colour = VERDICT_COLOURS[result.verdict]
    story.append(
        page.text(f"{result.verdict.upper()}: {_MEANING[result.verdict]}.", 8.5, BOLD, colour)
    )
    when = f"{result.started:%Y-%m-%d %H:%M}" if result.started else str(result.date or "")
    facts = [
        ("Measured", ", by ".join(filter(None, [when, record.entry.operator if record else ""]))),
        ("Analyser", record.analyser.id if record else None),
        ("Technology", f"{'portable ' * subject.portable}{subject.technology or ''}"),
        *({"Ambient": "not recorded"} | result.conditions).items(),
        ("References", ", ".join(reference.id for reference in result.references)),
        ("Decision rule", result.decision_rule.partition(":")[0]),
    ]
    story += page.facts(facts, 7.5)
    rows = [
        [
            formulas(c.label),
            c.value_text.replace("-", "−") if c.value is not None else c.value_text,
            c.uncertainty_text or "–",
            c.limit_text,
            c.margin_text.replace("-", "−"),
            page.clause(c.clause, c.provenance),
            "not judged" if c.verdict == "invalid" else c.verdict.upper(),
        ]
        for c in result.criteria
    ]
    if rows:
        story.append(
            page.table(["Criterion", "Value", "U", "Limit", "Margin", "Clause", "Verdict"], rows)
        )
    if others := result.unjudged_figures():
        story.append(page.note("; ".join(f"{f.label} {f.text}" for f in others) + "."))
    if result.findings:
        story += [
            *page.subsection("Findings", 18 * mm),
            *page.bullets(map(formulas, result.findings)),
        ]
    story += uncertainty(page, result)
    for table in result.tables:
        cells = [[formulas(cell) for cell in row] for row in table.rows]
        story += [*page.subsection(table.title), page.table(table.columns, cells)]
    story += plots_side_by_side(page, result.plots)
    editions = listed(dict.fromkeys(criterion.edition for criterion in result.criteria))
    evidence = f"Limits from: {editions}." * bool(editions)
    if record:
        evidence += (
            f" Result {record.entry.number}, stored on {record.stored_at.date()} by "
            f"{record.software}. SHA-256:"
        )
        evidence += "".join(f"\n{digest}  {name}" for name, digest in record.hashes.items())
    story.append(page.text(evidence, 6.3, colour=GREY, spaceBefore=3))
    return story


def plots_side_by_side(page: Typesetter, all_plots: Sequence[Plot]) -> list[Flowable]:
    story: list[Flowable] = []
    for first in range(0, len(all_plots), 2):
        plots = all_plots[first : first + 2]
        width = WIDTH / len(plots)
        flush = [(f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT", "BOTTOM")]
        story.append(
            Table([[drawing(plot, page.fonts, width) for plot in plots]], width, style=flush)
        )
    return story
