"""The analyser compliance declaration of UN R49 Annex 4, 9.3.2.8.1 and 9.3.2.9.1."""

from dataclasses import replace

from reportlab.lib.units import mm
from reportlab.platypus import Flowable, PageBreak

from calib.decimals import format_number
from calib.wording import counted, listed, named
from records.analysers import Analyser, AnalyserType, ranges_text
from records.declaration.claims import NOT_DECLARED
from records.declaration.examination import CLAUSES, Examination
from records.documents.declaration_tables import interference_section, specifications_section
from records.documents.fonts import BOLD, Fonts, formulas
from records.documents.metrology import SIGNED, traceability, warnings
from records.documents.page import RED, Heading, render
from records.documents.report import SIMULATED, period_text
from records.documents.typeset import Typesetter
from records.entries import Record
from records.specifications import AmbientRange, Interval

TITLE = "Analyser compliance declaration"

_SIGNATURES = (
    (
        "The manufacturer",
        "We declare the specifications and interferences in this document for the listed analyser "
        "type and fuels. We will provide the engineering data to the authority on request.",
    ),
    (
        "The examining institute",
        "We have carried out the type examination of this analyser type. Our signature certifies "
        "this declaration and the specifications of Annex 4, 9.3.1, for the listed fuels.",
    ),
)


def declaration_pdf(heading: Heading, examination: Examination, *, draft: bool) -> bytes:
    """The declaration. A `draft` is marked on every page, and lists any reasons for a refusal."""
    fonts = Fonts(heading.laboratory.fallback_font)
    marks = ["DRAFT: not a valid declaration"] if draft else []
    if examination.simulated:
        marks.append(SIMULATED)
    results = {record.entry.number: record.result for record in examination.records}

    def story() -> list[Flowable]:
        page = Typesetter(fonts)
        return [
            *_cover(page, heading, examination),
            PageBreak(),
            *_reasons(page, examination),
            *_scope(page, examination.analyser_type),
            *specifications_section(page, examination),
            *interference_section(page, examination),
            *_findings(page, examination),
            *_records(page, examination),
            *page.section("6  Traceability", 20 * mm),
            *traceability(page, results, "result"),
            page.end("End of the draft" if draft else f"End of declaration {heading.number}"),
        ]

    return render(TITLE, heading, marks, fonts, story)


def _cover(page: Typesetter, heading: Heading, examination: Examination) -> list[Flowable]:
    principles = examination.analyser_type.technologies
    clauses = sorted(CLAUSES[principle] for principle in principles if principle in CLAUSES)
    facts = [
        ("Declaration number", heading.number),
        ("Date of issue", str(heading.issued)),
        *_type_facts(examination.analyser_type),
        *_examination_facts(examination),
        ("Customer", heading.customer),
        ("Place of work", heading.place),
        ("Approved by", heading.approved_by),
        ("Laboratory's signature", SIGNED if heading.signed else None),
    ]
    return [
        *page.title(TITLE, f"UN Regulation No. 49, Annex 4, {named('paragraph', clauses)}"),
        *warnings(page, replace(heading, cautions=examination.cautions)),
        *page.facts(facts, 9),
        *page.section("Statement"),
        _statement(page, examination),
        page.note(
            "The intervals and the ambient conditions are stated by the manufacturer. The checks "
            "did not cover that range of conditions. Declared values are compared with measured "
            "values without allowing for measurement uncertainty, which the verification report "
            f"gives. Prepared by {heading.by} with {heading.software}. The software does not "
            "certify this declaration; only an international or national metrological institute "
            "can do so. This document may be reproduced only in full."
        ),
        page.signatures(*_SIGNATURES),
    ]


def _type_facts(analyser_type: AnalyserType) -> list[tuple[str, str | None]]:
    use = "portable" if analyser_type.portable else "stationary"
    assessment = analyser_type.en17507 or NOT_DECLARED
    measured = [one.component for one in analyser_type.channel if not one.compensation_only]
    return [
        ("Manufacturer", analyser_type.maker),
        ("Analyser type", analyser_type.name),
        ("Measuring principle", f"{listed(analyser_type.technologies)}, {use}"),
        ("EN 17507 assessment", assessment if analyser_type.portable else None),
        ("Components", formulas(", ".join(measured))),
        ("Fuels covered", ", ".join(analyser_type.fuels) or NOT_DECLARED),
        ("Calibration interval", _interval_text(analyser_type.calibration_interval)),
        ("Zero and span interval", _interval_text(analyser_type.zero_span_interval)),
        ("Ambient conditions", _ambient_text(analyser_type.ambient)),
    ]


def _examination_facts(examination: Examination) -> list[tuple[str, str | None]]:
    records = examination.records
    analysers = dict.fromkeys([record.analyser for record in records] or examination.analysers)
    decision_rules = dict.fromkeys(record.result.decision_rule for record in records)
    return [
        ("Analysers examined", "\n".join(map(_analyser_text, analysers)) or "none"),
        ("Dates of measurement", period_text(record.entry.date for record in records)),
        ("Regulation applied", examination.rules.title),
        ("Decision rule", "\n".join(decision_rules)),
    ]


def _analyser_text(analyser: Analyser) -> str:
    firmware = f", firmware {analyser.firmware}" if analyser.firmware else ""
    return f"serial number {analyser.serial}{firmware} ({analyser.id})"


def _interval_text(interval: Interval | None) -> str:
    return interval.text if interval else NOT_DECLARED


def _ambient_text(ambient: AmbientRange | None) -> str:
    if ambient is None:
        return NOT_DECLARED
    ranges = {"°C": ambient.temperature, "kPa": ambient.pressure, "% RH": ambient.humidity}
    texts = [
        f"{format_number(ends[0])} to {format_number(ends[1])} {unit}"
        for unit, ends in ranges.items()
        if ends
    ]
    return ", ".join(texts).replace("-", "−")


def _statement(page: Typesetter, examination: Examination) -> Flowable:
    if examination.messages:
        count = counted(len(examination.messages), "reason")
        words = f"The records do not support this declaration. The next page lists {count}."
        return page.text(f"{words} Do not sign this document.", 9, BOLD, RED)
    results = [record.result for record in examination.records]
    words = (
        "Every check that this declaration requires has a valid pass among the "
        f"{len(results)} results in section 5. Every specification in section 2 is supported by "
        "the measured value, and is within the regulation's limit."
    )
    disclosed = examination.remarks or examination.refused_passes
    if disclosed or any(result.findings or result.typed for result in results):
        words += " The findings in section 4 are part of this statement."
    return page.text(words, 9)


def _reasons(page: Typesetter, examination: Examination) -> list[Flowable]:
    if not examination.messages:
        return []
    # A type's reason is printed without its key, because the reader does not have the type file.
    lines = [
        str(reason) if reason.check else f"{reason.cause} {reason.remedy}"
        for reason in examination.messages
    ]
    return [
        *page.section("Why this declaration cannot be issued"),
        *page.bullets(map(formulas, lines), RED),
    ]


def _scope(page: Typesetter, analyser_type: AnalyserType) -> list[Flowable]:
    columns = ["Component", "Full scale", "Measuring principle", "Use", "Compensated by"]
    channels = [
        [
            formulas(channel.component),
            ranges_text(channel),
            channel.technology or analyser_type.principle,
            "compensation only" if channel.compensation_only else "measurement",
            formulas(", ".join(channel.compensated_by)) or "none",
        ]
        for channel in analyser_type.channel
    ]
    story = page.section("1  Channels, fuels and evaluation methods")
    story.append(page.table(columns, channels))
    if analyser_type.fuel:
        is_ftir = "FTIR" in analyser_type.technologies
        no_method = NOT_DECLARED if is_ftir else "one method for all fuels"
        fuels = [
            [fuel.name, fuel.evaluation_method or no_method, fuel.application or "any"]
            for fuel in analyser_type.fuel
        ]
        story += page.subsection("Evaluation method to be used for each fuel")
        story.append(page.table(["Fuel", "Evaluation method", "Test application"], fuels))
    return story


def _findings(page: Typesetter, examination: Examination) -> list[Flowable]:
    numbers: dict[str, list[int]] = {}
    for record in examination.records:
        findings = list(record.result.findings)
        if record.result.typed:
            findings.append("The readings were entered by hand, not taken from a log.")
        for finding in findings:
            numbers.setdefault(finding, []).append(record.entry.number)
    lines = [f"{named('Result', found)}: {formulas(finding)}" for finding, found in numbers.items()]
    lines += [formulas(change.cause) for change in examination.refused_passes]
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
            _evidence_text(record),
        ]
        for record in examination.records
    ]
    columns = ["Result no.", "Check", "Channel", "Analyser", "Date", "Operator", "Evidence"]
    return [
        *page.section("5  Results on which this declaration is based"),
        page.table(columns, rows) if rows else page.text("None."),
        page.note(
            '"Evidence" gives the first 12 characters of the SHA-256 of each raw log. For a result '
            "without a log, it gives those of the run sheet."
        ),
    ]


def _evidence_text(record: Record) -> str:
    sheet, *logs = record.hashes.values()
    return "\n".join(digest[:12] for digest in logs or [sheet])
