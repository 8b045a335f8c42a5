"""Short documents: a withdrawal, the history charts, and the software's validation."""

from collections.abc import Callable, Sequence
from datetime import date
from itertools import groupby

from reportlab.lib.units import mm
from reportlab.platypus import Flowable

from procedures.result import Mark, Plot
from procedures.steps.display import either_side, series
from records.documents.fonts import Fonts, formulas
from records.documents.metrology import issue_facts
from records.documents.page import Heading, render
from records.documents.report import SIMULATED, plots_side_by_side
from records.documents.typeset import Typesetter
from records.entries import Document
from records.trends import Trend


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
        facts = [
            ("Number", heading.number),
            ("Date", str(heading.issued)),
            ("Prepared by", f"{heading.by}, with {heading.software}"),
        ]
        return [
            *page.title(title, subtitle),
            *page.facts(facts),
            *body(page),
            page.end("End of the document"),
        ]

    return render(title, heading, [SIMULATED] * simulated, fonts, story)


def withdrawal_pdf(heading: Heading, old: Document, *, simulated: bool) -> bytes:
    def body(page: Typesetter) -> list[Flowable]:
        withdrawn = f"{old.kind} {old.number} of {old.issued_at.date()}, for {old.subject}"
        return [
            *page.facts(
                [*issue_facts(heading), ("Withdrawn", withdrawn), ("Reason", heading.reason)]
            ),
            page.text(
                f"{old.number} no longer holds. Do not rely on it, or on any copy of it.", 10
            ),
            page.signatures(("Authorised", "")),
        ]

    return _notice("Notice of withdrawal", f"Of {old.number}", heading, body, simulated=simulated)


def trends_pdf(
    heading: Heading, analyser: str, trends: Sequence[Trend], *, simulated: bool
) -> bytes:
    def body(page: Typesetter) -> list[Flowable]:
        story: list[Flowable] = [
            page.note(
                "Each figure is drawn as its share of the limit. A line is fitted from the last "
                "service or adjustment, where three days or more show a trend beyond their "
                "scatter. Its date is an extrapolation, and no recommended interval."
            )
        ]
        for channel, own in groupby(
            sorted(trends, key=lambda trend: trend.channel), lambda trend: trend.channel
        ):
            story += page.section(formulas(channel), 70 * mm)
            story += plots_side_by_side(page, [_chart(trend, heading.issued) for trend in own])
        return story

    return _notice("History charts", analyser, heading, body, simulated=simulated)


def _chart(trend: Trend, today: date) -> Plot:
    x = [float((day - today).days) for day in trend.days]
    first, reach = (
        (trend.since - today).days,
        (trend.reaches_limit - today).days if trend.reaches_limit else None,
    )
    ends = [min(x) - 1, max(*x, 0, reach or 0) + 1]
    drawn = [series("", "points", x, trend.used), *either_side("Limit", ends, [100, 100])]
    if trend.line:
        last = max(x) if reach is None else reach
        drawn.append(
            series(
                "Trend",
                "line",
                [first, last],
                [trend.line[0], trend.line[0] + trend.line[1] * (last - first)],
            )
        )
    marks = () if reach is None else (Mark(label=str(trend.reaches_limit), start=reach, end=reach),)
    return Plot(
        title=trend.figure.capitalize(),
        x_label=f"Days from {today}",
        y_label="% of the limit",
        series=tuple(drawn),
        marks=marks,
    )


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
            *page.facts([*system, ("Outcome", outcome)]),
            page.note(
                "Each example was computed on this installation just now. That shows the "
                "arithmetic and the verdicts at these points. It does not confirm limits that are "
                "marked as recalled, nor the drivers, nor the reading of your own files."
            ),
            page.table(
                ["Example", "Source", "Expected", "Computed", "Within", "Verdict"],
                [[formulas(c) for c in row] for row in rows],
            ),
            page.signatures(("Accepted for use", "")),
        ]

    return _notice("Software validation report", "For the laboratory's quality file", heading, body)
