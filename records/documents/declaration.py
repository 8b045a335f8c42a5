"""The analyser compliance declaration of UN R49 Annex 4, 9.3.2.8.1 and 9.3.2.9.1."""

from itertools import groupby

from reportlab.lib.units import mm
from reportlab.platypus import Flowable, PageBreak

from calib.decimals import format_number
from calib.units import concentration_text
from calib.wording import counted, listed, named
from procedures.checks.analyser.interference import METHOD
from procedures.steps.interferents import mixture_text
from records.analysers import AmbientRange, ranges_text
from records.declaration.claims import NOT_DECLARED, NOT_MEASURED, Claim
from records.declaration.examination import CLAUSES, Examination, Item
from records.documents.fonts import BOLD, Fonts, formulas
from records.documents.metrology import SIGNED, traceability, warnings
from records.documents.page import RED, Heading, render
from records.documents.report import SIMULATED, period_text
from records.documents.typeset import Typesetter

TITLE = "Analyser compliance declaration"


def declaration_pdf(heading: Heading, examination: Examination, *, draft: bool) -> bytes:
    fonts = Fonts(heading.laboratory.fallback_font)
    marks = ["DRAFT: not a valid declaration"] * draft + [SIMULATED] * examination.simulated
    results = {record.entry.number: record.result for record in examination.records}

    def story() -> list[Flowable]:
        page = Typesetter(fonts)
        return [
            *_cover(page, heading, examination),
            PageBreak(),
            *_reasons(page, examination),
            *_scope(page, examination),
            *_specifications(page, examination),
            *_interference(page, examination),
            *_findings(page, examination),
            *_records(page, examination),
            *page.section("6  Traceability", 20 * mm),
            *traceability(page, results, "result"),
            page.end(f"End of declaration {heading.number}"),
        ]

    return render(TITLE, heading, marks, fonts, story)


def _cover(page: Typesetter, heading: Heading, examination: Examination) -> list[Flowable]:
    kind = examination.kind
    clauses = sorted(CLAUSES[own] for own in kind.technologies if own in CLAUSES)
    rules = dict.fromkeys(record.result.decision_rule for record in examination.records)
    measuring = [channel for channel in kind.channel if not channel.compensation_only]
    examined = [
        f"serial number {a.serial}{f', firmware {a.firmware}' * bool(a.firmware)} ({a.id})"
        for a in dict.fromkeys([r.analyser for r in examination.records] or examination.analysers)
    ]
    story = page.title(
        TITLE,
        f"UN Regulation No. 49, Annex 4, {named('paragraph', clauses)}",
    )
    story += warnings(page, heading)
    story += page.facts(
        [
            ("Declaration number", heading.number),
            ("Date of issue", str(heading.issued)),
            ("Manufacturer", kind.maker),
            ("Analyser type", kind.name),
            (
                "Principle",
                f"{listed(kind.technologies)}, {'portable' if kind.portable else 'stationary'}",
            ),
            ("EN 17507 assessment", (kind.en17507 or NOT_DECLARED) if kind.portable else None),
            ("Components", formulas(", ".join(channel.component for channel in measuring))),
            ("Fuels covered", ", ".join(kind.fuels) or NOT_DECLARED),
            (
                "Calibration interval",
                kind.calibration_interval.text if kind.calibration_interval else NOT_DECLARED,
            ),
            (
                "Zero and span interval",
                kind.zero_span_interval.text if kind.zero_span_interval else NOT_DECLARED,
            ),
            ("Ambient conditions", _ambient(kind.ambient)),
            ("Analysers examined", "\n".join(examined) or "none"),
            ("Dates of measurement", period_text(r.entry.date for r in examination.records)),
            ("Text applied", examination.rules.title),
            ("Decision rule", "\n".join(rules)),
            ("Customer", heading.customer),
            ("Place of work", heading.place),
            ("Approved by", heading.approved_by),
            ("Laboratory's signature", SIGNED if heading.signed else None),
        ],
        9,
    )
    story += [*page.section("Statement"), _statement(page, examination)]
    story.append(
        page.note(
            "The intervals and the ambient conditions are the manufacturer's statements; the "
            "checks did not span those conditions. Declared figures are compared with the measured "
            "values as they stand; a verification report gives their uncertainties. Prepared by "
            f"{heading.by} with {heading.software}, which certifies nothing: only an international "
            "or national metrological institute can. It may be reproduced only in full."
        )
    )
    story.append(
        page.signatures(
            (
                "The manufacturer",
                "We declare the specifications and interferences in this document for the type and "
                "the fuels named, and will give the authority the engineering data on request.",
            ),
            (
                "The examining institute",
                "We have type-examined this analyser type. Our signature certifies this "
                "declaration and the specifications of Annex 4, 9.3.1, for the fuels named.",
            ),
        )
    )
    return story


def _statement(page: Typesetter, examination: Examination) -> Flowable:
    if examination.reasons:
        count = counted(len(examination.reasons), "reason")
        words = f"The records do not support this declaration. The next page gives {count}."
        return page.text(f"{words} Do not sign it.", 9, BOLD, RED)
    words = (
        "Each check that this declaration needs has a valid pass among the "
        f"{len(examination.records)} results of section 5. No specification in section 2 is better "
        "than was measured, or outside the regulation's limit."
    )
    if examination.remarks or any(r.result.findings or r.result.typed for r in examination.records):
        words += " The findings in section 4 are part of this statement."
    return page.text(words, 9)


def _ambient(ambient: AmbientRange | None) -> str:
    if ambient is None:
        return NOT_DECLARED
    ranges = {"°C": ambient.temperature, "kPa": ambient.pressure, "% RH": ambient.humidity}
    texts = [
        f"{format_number(ends[0])} to {format_number(ends[1])} {unit}"
        for unit, ends in ranges.items()
        if ends
    ]
    return ", ".join(texts).replace("-", "−")


def _reasons(page: Typesetter, examination: Examination) -> list[Flowable]:
    if not examination.reasons:
        return []
    return page.section("Why this declaration cannot be issued") + page.bullets(
        map(formulas, examination.reasons), RED
    )


def _scope(page: Typesetter, examination: Examination) -> list[Flowable]:
    kind = examination.kind
    channels = [
        [
            formulas(channel.component),
            ranges_text(channel),
            channel.technology or kind.principle,
            "compensation only" if channel.compensation_only else "measurement",
            formulas(", ".join(channel.compensated_by)) or "none",
        ]
        for channel in kind.channel
    ]
    story = page.section("1  Channels, fuels and evaluation methods")
    story.append(
        page.table(["Component", "Full scale", "Principle", "Use", "Compensated by"], channels)
    )
    if kind.fuel:
        none = NOT_DECLARED if "FTIR" in kind.technologies else "one method for all fuels"
        fuels = [[f.name, f.evaluation_method or none, f.application or "any"] for f in kind.fuel]
        story += page.subsection("The evaluation method to be used for each fuel")
        story.append(page.table(["Fuel", "Evaluation method", "Test application"], fuels))
    return story


def _specifications(page: Typesetter, examination: Examination) -> list[Flowable]:
    def row(claim: Claim) -> list[str]:
        return [
            formulas(claim.label),
            claim.declared or "–",
            claim.measured + " (see the reasons)" * bool(claim.reasons and claim.record),
            claim.required,
            page.clause(claim.limit.clause.removeprefix("Annex 4, "), claim.limit.provenance),
            str(claim.record.entry.number) if claim.record else "",
        ]

    def rows(item: Item) -> list[list[str]]:
        return [row(c) for c in item.claims] or [
            [item.need.check.title(), "–", NOT_MEASURED, "", "", ""]
        ]

    columns = ["Specification", "Declared", "Measured", "Regulation", "Clause", "Result"]
    story = page.section("2  Specifications, declared and measured", 70 * mm)
    story.append(
        page.note(
            'FS is full scale, and max the highest reference. Of terms joined by "or", the largest '
            "applies. Each measured figure is the worst of the analysers examined. Clauses are "
            "those of Annex 4 unless another is named."
        )
    )
    ranged: dict[str, list[list[str]]] = {}
    whole: dict[tuple[tuple[str, ...], ...], list[str]] = {}
    for _, group in groupby(examination.items, lambda item: item.need.channel.component):
        items = list(group)
        for item in items:
            if item.need.subject.full_scale:
                ranged.setdefault(item.need.subject.channel, []).extend(rows(item))
        shared = tuple(
            tuple(r) for item in items if not item.need.subject.full_scale for r in rows(item)
        )
        if shared:
            whole.setdefault(shared, []).append(items[0].need.channel.component)
    for channel, lines in ranged.items():
        story += [
            *page.subsection(formulas(channel), 8 * mm + min(len(lines), 16) * 6 * mm),
            page.table(columns, lines),
        ]
    for shared, components in whole.items():
        story += page.subsection(f"On every range: {formulas(', '.join(components))}", 50 * mm)
        story.append(
            page.table(
                [columns[0], "Stated or measured", *columns[3:]], [[r[0], *r[2:]] for r in shared]
            )
        )
    return story + page.provenance_key()


def _interference(page: Typesetter, examination: Examination) -> list[Flowable]:
    story = page.section("3  Interference matrix for each fuel", 75 * mm)
    story.append(
        page.note(
            "The change of the reading in ppm that each gas causes at the level expected in a "
            "test. A dash marks a gas that was not tried on that channel, and brackets a repeat or "
            "mixture that is not part of the combined figure."
        )
    )
    items = [
        item for item in examination.items if item.need.check == "interference" and item.claims
    ]
    for fuel in dict.fromkeys(item.need.fuel for item in items):
        found = [(i, i.claims[0], i.claims[0].record) for i in items if i.need.fuel == fuel]
        runs = [(item, claim, record) for item, claim, record in found if record]
        story += page.subsection(fuel or "No fuel declared", 45 * mm)
        if not runs:
            story.append(page.text(f"There is {NOT_MEASURED}."))
            continue
        effects: dict[str, dict[int, list[str]]] = {}
        for index, (_, _, record) in enumerate(runs):
            for gas in record.result.interferents:
                text = format_number(gas.effect, 3).replace("-", "−")
                cell = effects.setdefault(" + ".join(gas.contains), {}).setdefault(index, [])
                cell.append(text if gas.counted else f"({text})")
        for first in range(0, len(runs), 6):
            shown_runs = list(enumerate(runs))[first : first + 6]
            columns = [
                formulas(item.need.subject.channel).replace(", ", "\n")
                for _, (item, _, _) in shown_runs
            ]
            matrix = [
                [formulas(gas), *("\n".join(cells.get(index, "–")) for index, _ in shown_runs)]
                for gas, cells in effects.items()
            ]
            matrix.append(
                ["Combined", *(claim.measured.split()[0] for _, (_, claim, _) in shown_runs)]
            )
            matrix.append(
                [
                    "Declared maximum",
                    *(claim.declared_ppm or "–" for _, (_, claim, _) in shown_runs),
                ]
            )
            story.append(page.table(["Interfering gas", *columns], matrix))
        used = [
            [
                formulas(item.need.subject.channel),
                listed(concentration_text(p.reference) for p in record.result.points if p.reference)
                or "–",
                formulas(
                    "; ".join(mixture_text(gas.contains) for gas in record.result.interferents)
                ),
                formulas(record.result.conditions["Expected in a test"]),
                record.result.conditions.get(METHOD, "–"),
                str(record.entry.number),
            ]
            for item, _, record in runs
        ]
        story += page.subsection(f"Gases used{f' for {fuel}' * bool(fuel)}")
        story.append(
            page.table(
                [
                    "Channel",
                    "Span gas",
                    "Interfering gases",
                    "Expected in a test",
                    "Method",
                    "Result",
                ],
                used,
            )
        )
    return story


def _findings(page: Typesetter, examination: Examination) -> list[Flowable]:
    numbers: dict[str, list[int]] = {}
    for record in examination.records:
        typed = ["Readings were typed in, not taken from a log."] * record.result.typed
        for finding in (*record.result.findings, *typed):
            numbers.setdefault(finding, []).append(record.entry.number)
    lines = [f"{named('Result', found)}: {formulas(finding)}" for finding, found in numbers.items()]
    lines += examination.remarks
    return page.section("4  Findings", 25 * mm) + (page.bullets(lines) or [page.text("None.")])


def _records(page: Typesetter, examination: Examination) -> list[Flowable]:
    rows = [
        [
            str(record.entry.number),
            record.result.title,
            formulas(record.result.subject.where),
            record.analyser.id,
            str(record.entry.date),
            record.entry.operator,
            "\n".join(
                digest[:12] for digest in list(record.hashes.values())[len(record.hashes) > 1 :]
            ),
        ]
        for record in examination.records
    ]
    columns = ["Result", "Check", "Channel", "Analyser", "Date", "Operator", "Evidence"]
    return [
        *page.section("5  The results that this declaration rests on"),
        page.table(columns, rows) if rows else page.text("None."),
        page.note(
            "Evidence is the start of the SHA-256 of each raw log, or of the sheet where there is "
            "no log."
        ),
    ]
