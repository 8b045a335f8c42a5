"""Short documents: the notice of withdrawal, the trend charts and the validation report."""

from collections.abc import Callable, Sequence

from reportlab.lib.units import mm
from reportlab.platypus import Flowable

from records.documents.fonts import BOLD, Fonts, formulas
from records.documents.metrology import laboratory_text, people
from records.documents.page import RED, Heading, render
from records.documents.report import SIMULATED, plots_side_by_side
from records.documents.typeset import VERDICT_COLOURS, Typesetter
from records.entries import Document
from records.trends import Trend, outlook, trend_plot


def _notice(
    title: str,
    subtitle: str,
    heading: Heading,
    body: Callable[[Typesetter], list[Flowable]],
    *,
    simulated: bool = False,
) -> bytes:
    fonts = Fonts(heading.laboratory.fallback_font)

    def story() -> list[Flowable]:
        page = Typesetter(fonts)
        # Only a document that is stored in the register has a number and an audit trail head.
        facts = [
            ("Number", heading.number if heading.head else None),
            ("Date", str(heading.issued)),
        ]
        return [
            *page.title(title, subtitle),
            *page.facts([*facts, *people(heading)]),
            *body(page),
            page.end("End of the document"),
        ]

    return render(title, heading, [SIMULATED] if simulated else [], fonts, story)


def withdrawal_pdf(heading: Heading, old: Document, *, simulated: bool) -> bytes:
    """The notice that withdraws the document `old`."""

    def body(page: Typesetter) -> list[Flowable]:
        withdrawn = f"{old.kind} {old.number} of {old.issued_at.date()}, for {old.subject}"
        warning = f"{old.number} is no longer valid. Do not use it, or any copy of it."
        addressed = [("Laboratory", laboratory_text(heading)), ("Customer", heading.customer)]
        return [
            *page.facts(
                [*addressed, ("Withdrawn document", withdrawn), ("Reason", heading.reason)]
            ),
            page.text(warning, 10, BOLD, RED, spaceBefore=8),
            page.signatures(("Authorised by", "")),
        ]

    return _notice(
        "Notice of withdrawal", f"For document {old.number}", heading, body, simulated=simulated
    )


def trends_pdf(
    heading: Heading, analyser: str, trends: Sequence[Trend], *, simulated: bool
) -> bytes:
    """A table and charts of the trends of each of an analyser's channels."""
    channels: dict[str, list[Trend]] = {}
    for trend in trends:
        channels.setdefault(trend.channel, []).append(trend)

    def body(page: Typesetter) -> list[Flowable]:
        story: list[Flowable] = [
            page.note(
                "Each figure is shown in per cent of its limit. A straight line is fitted to the "
                "results since the last service or adjustment, if they are from at least three "
                "days and show a significant trend. The date on which the line reaches the limit "
                "is an extrapolation. It is not a recommended calibration interval."
            )
        ]
        if not channels:
            story.append(page.text("There are no results to show yet."))
        columns = ["Figure", "Results", "Latest (% of limit)", "Reaches the limit"]
        for channel, own in channels.items():
            rows = [[t.figure, str(len(t.days)), f"{t.used[-1]:.0f}", outlook(t)] for t in own]
            charts = [trend_plot(trend, heading.issued) for trend in own if len(trend.days) > 1]
            story += page.section(formulas(channel), 40 * mm)
            story += [page.table(columns, rows), *plots_side_by_side(page, charts)]
        return story

    return _notice("Trend charts", analyser, heading, body, simulated=simulated)


def validation_pdf(
    heading: Heading, system: Sequence[tuple[str, str]], rows: Sequence[Sequence[str]]
) -> bytes:
    """The report on the validation examples. The last cell of each row is its verdict."""

    def body(page: Typesetter) -> list[Flowable]:
        failed = sum(row[-1] != "PASS" for row in rows)
        outcome = (
            f"{failed} of {len(rows)} examples were NOT reproduced"
            if failed
            else f"All {len(rows)} examples were reproduced"
        )
        return [
            *page.facts(system),
            page.text(f"{outcome}.", 10, BOLD, VERDICT_COLOURS["fail" if failed else "pass"]),
            page.note(
                "Each example was calculated on this installation on the date above. This confirms "
                "the calculations and verdicts for these examples. It does not confirm the limits "
                "that are marked as recalled, the instrument drivers, or the reading of the "
                "laboratory's own log files."
            ),
            *([] if failed else [page.signatures(("Accepted for use", ""))]),
            *page.section("Examples"),
            page.table(
                ["Example", "Source", "Expected", "Calculated", "Tolerance", "Verdict"],
                [[formulas(cell) for cell in row] for row in rows],
            ),
            page.note(
                "[recalled]: the expected value was given from memory, and not confirmed in the "
                "source. [transcribed]: the expected value is from the tests of other software "
                "(GTC, METAS B LEAST), which quote the source. [derived]: the example was "
                "constructed so that its verdict follows from simple arithmetic."
            ),
        ]

    return _notice("Software validation report", "For the laboratory's quality file", heading, body)
