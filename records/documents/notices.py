"""Short documents: a withdrawal, the history charts, and the software's validation."""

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
        # Only what the register numbers has its audit trail's head.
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

    return render(title, heading, [SIMULATED] * simulated, fonts, story)


def withdrawal_pdf(heading: Heading, old: Document, *, simulated: bool) -> bytes:
    def body(page: Typesetter) -> list[Flowable]:
        withdrawn = f"{old.kind} {old.number} of {old.issued_at.date()}, for {old.subject}"
        warning = f"{old.number} no longer holds. Do not rely on it, or on any copy of it."
        addressed = [("Laboratory", laboratory_text(heading)), ("Customer", heading.customer)]
        return [
            *page.facts([*addressed, ("Withdrawn", withdrawn), ("Reason", heading.reason)]),
            page.text(warning, 10, BOLD, RED, spaceBefore=8),
            page.signatures(("Authorised", "")),
        ]

    return _notice("Notice of withdrawal", f"Of {old.number}", heading, body, simulated=simulated)


def trends_pdf(
    heading: Heading, analyser: str, trends: Sequence[Trend], *, simulated: bool
) -> bytes:
    channels: dict[str, list[Trend]] = {}
    for trend in trends:
        channels.setdefault(trend.channel, []).append(trend)

    def body(page: Typesetter) -> list[Flowable]:
        story: list[Flowable] = [
            page.note(
                "Each figure is drawn as its share of the limit. A line is fitted from the last "
                "service or adjustment, where three days or more show a trend beyond their "
                "scatter. Its date is an extrapolation, and no recommended interval."
            )
        ]
        if not channels:
            story.append(page.text("There is no result to draw yet."))
        columns = ["Figure", "Results", "Last (% of limit)", "Reaches the limit"]
        for channel, own in channels.items():
            rows = [[t.figure, str(len(t.days)), f"{t.used[-1]:.0f}", outlook(t)] for t in own]
            charts = [trend_plot(trend, heading.issued) for trend in own if len(trend.days) > 1]
            story += page.section(formulas(channel), 40 * mm)
            story += [page.table(columns, rows), *plots_side_by_side(page, charts)]
        return story

    return _notice("History charts", analyser, heading, body, simulated=simulated)


def validation_pdf(
    heading: Heading, system: Sequence[tuple[str, str]], rows: Sequence[Sequence[str]]
) -> bytes:
    def body(page: Typesetter) -> list[Flowable]:
        failed = sum(row[-1] != "PASS" for row in rows)
        outcome = (
            f"{failed} of {len(rows)} examples are NOT reproduced"
            if failed
            else f"All {len(rows)} examples are reproduced"
        )
        return [
            *page.facts(system),
            page.text(f"{outcome}.", 10, BOLD, VERDICT_COLOURS["fail" if failed else "pass"]),
            page.note(
                "Each example was computed on this installation on the date above. That shows the "
                "arithmetic and the verdicts at these points. It does not confirm limits that are "
                "marked as recalled, nor the drivers, nor the reading of your own files."
            ),
            *([] if failed else [page.signatures(("Accepted for use", ""))]),
            *page.section("Examples"),
            page.table(
                ["Example", "Source", "Expected", "Computed", "Within", "Verdict"],
                [[formulas(cell) for cell in row] for row in rows],
            ),
            page.note(
                "[recalled] The expected value is from memory, and was not confirmed in the "
                "source. [transcribed] It is from the tests of other software (GTC, METAS B "
                "LEAST), which quote the source. [derived] The case is made up, and arithmetic "
                "gives its verdict."
            ),
        ]

    return _notice("Software validation report", "For the laboratory's quality file", heading, body)
