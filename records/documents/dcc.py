"""A Digital Calibration Certificate, according to the PTB's schema 3.3.0."""

import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from calib.errors import InputError
from procedures.result import Criterion, Result, Table, worst
from procedures.rules.limit import PROVENANCES
from records.analysers import AnalyserType
from records.documents.page import Heading
from records.documents.report import SIMULATED, meaning
from records.entries import Record

_ROOT = {
    "xmlns:dcc": "https://ptb.de/dcc",
    "xmlns:si": "https://ptb.de/si",
    "schemaVersion": "3.3.0",
}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")
_PPM = r"\micro\mole\per\mole"
_UNITS = {
    "ppm": _PPM,
    "1/ppm": r"\mole\micro\mole\tothe{-1}",
    "1/ppm²": r"\mole\tothe{2}\micro\mole\tothe{-2}",
    "1": r"\one",
    "s": r"\second",
    "min": r"\minute",
    "Hz": r"\hertz",
    "cm-1": r"\centi\metre\tothe{-1}",
    "°C": r"\degreecelsius",
    "K": r"\kelvin",
    "kPa": r"\kilo\pascal",
    "Nm": r"\newton\metre",
    "rpm": r"\minute\tothe{-1}",
    "g/s": r"\gram\per\second",
    "kg/s": r"\kilogram\per\second",
    "kg/h": r"\kilogram\per\hour",
    "l/min": r"\litre\per\minute",
    "g": r"\gram",
    "kg": r"\kilogram",
    "km": r"\kilo\metre",
    "g/km": r"\gram\per\kilo\metre",
    "mg/km": r"\milli\gram\per\kilo\metre",
    "× test": r"\one",
}
_STATUS = {"as-found": "beforeAdjustment", "as-left": "afterAdjustment"}
_CONFORMITY = {
    "pass": "pass",
    "fail": "fail",
    "conditional-pass": "conditionalPass",
    "conditional-fail": "conditionalFail",
}


def dcc_xml(heading: Heading, records: Sequence[Record], types: dict[str, AnalyserType]) -> bytes:
    """The certificate of stored results. `types` has their analyser types, by name."""
    laboratory = heading.laboratory
    if not (laboratory.name and laboratory.country):
        raise InputError(
            "A DCC requires the name and the country of the laboratory.",
            "Enter them with `spanzero laboratory --name NAME --country DE`.",
            code="dcc.no-laboratory",
        )
    for record in records:
        if record.entry.voided:
            raise InputError(
                f"Result {record.entry.number} was voided, and a DCC cannot show that.",
                "Leave the result out, or issue a PDF report.",
                code="dcc.voided-result",
            )
    root = Element("dcc:digitalCalibrationCertificate", _ROOT)
    administrative = _add(root, "administrativeData")
    name, _, release = heading.software.partition(" ")
    software = _add(administrative, "dccSoftware/software")
    _words(software, "name", name)
    _add(software, "release", release)
    _core(_add(administrative, "coreData"), heading, records)
    _items(_add(administrative, "items"), records, types)
    _parties(administrative, heading)
    _statements(_add(administrative, "statements"), heading, records)
    results = _add(root, "measurementResults")
    for record in records:
        _measurement(_add(results, "measurementResult"), record)
    indent(root)
    return bytes(tostring(root, "utf-8", xml_declaration=True))


def _core(core: Element, heading: Heading, records: Sequence[Record]) -> None:
    values = {
        "countryCodeISO3166_1": heading.laboratory.country,
        "usedLangCodeISO639_1": "en",
        "mandatoryLangCodeISO639_1": "en",
        "uniqueIdentifier": heading.number,
        "beginPerformanceDate": min(record.entry.date for record in records),
        "endPerformanceDate": max(record.entry.period.latest.date() for record in records),
        "performanceLocation": "other" if heading.place else "laboratory",
        "issueDate": heading.issued,
    }
    for tag, value in values.items():
        _add(core, tag, value)
    if heading.supersedes:
        amended = _add(core, "reportAmendedSubstituted")
        _add(amended, "typeOfChange", "substituted")
        _add(amended, "replacedUniqueIdentifier", heading.supersedes)


def _items(items: Element, records: Sequence[Record], types: dict[str, AnalyserType]) -> None:
    for analyser in dict.fromkeys(record.analyser for record in records):
        item = _add(items, "item")
        _words(item, "name", analyser.id)
        _words(item, "manufacturer/name", types[analyser.type].maker)
        _add(item, "model", analyser.type)
        identifications = _add(item, "identifications")
        for name, value in {
            "Serial number": analyser.serial,
            "Firmware": analyser.firmware,
        }.items():
            if value:
                identification = _add(identifications, "identification")
                _add(identification, "issuer", "manufacturer")
                _add(identification, "value", value)
                _words(identification, "name", name)


def _parties(parent: Element, heading: Heading) -> None:
    laboratory = heading.laboratory
    _contact(parent, "calibrationLaboratory/contact", laboratory.name, laboratory.address)
    persons = _add(parent, "respPersons")
    for role, name in {"prepared": heading.by, "approved": heading.approved_by}.items():
        if name:
            person = _add(persons, "respPerson")
            _words(person, "person/name", name)
            _add(person, "role", role)
    if heading.customer:
        _contact(parent, "customer", heading.customer, "")
    else:
        _contact(parent, "customer", laboratory.name, laboratory.address)


def _statements(statements: Element, heading: Heading, records: Sequence[Record]) -> None:
    results = [record.result for record in records]
    remarks = [
        SIMULATED if any(result.simulated for result in results) else None,
        *heading.cautions,
        heading.reason and f"Reason for the amendment: {heading.reason}",
        heading.place and f"Place of work: {heading.place}",
        "The results apply only to the listed items.",
        f"Audit trail: {heading.head}",
    ]
    for remark in filter(None, remarks):
        _words(statements, "statement/declaration", remark)
    verdict = worst(result.stated_verdict for result in results)
    words = f"Overall verdict (the worst of all results): {verdict}."
    # Software reads the conformity and ignores the remarks, so a qualified pass has no conformity.
    qualified = heading.cautions or any(result.scope for result in results)
    withheld = qualified and verdict.endswith("pass")
    _conformity(statements, "statement", None if withheld else verdict, words)


def _measurement(parent: Element, record: Record) -> None:
    result, verdict = record.result, record.result.stated_verdict
    title = ": ".join(filter(None, [result.title, result.subject.where]))
    _words(parent, "name", f"Result {record.entry.number} of {record.analyser.id}. {title}")
    remarks = [f"{SIMULATED}."] if result.simulated else []
    remarks += [*result.findings, *result.without_uncertainty()]
    if result.lacks_traceability:
        remarks.append(
            "No certificate was recorded for at least one gas or standard, so traceability is not "
            "shown."
        )
    if remarks:
        _words(parent, "description", " ".join(remarks))
    method = _add(parent, "usedMethods/usedMethod")
    editions = "; ".join(dict.fromkeys(criterion.edition for criterion in result.criteria))
    _words(method, "name", editions if result.scope and editions else result.rules_title)
    if result.references:
        _equipment(_add(parent, "measuringEquipments"), result)
    if result.conditions:
        _conditions(_add(parent, "influenceConditions"), result)
    results = _add(parent, "results")
    stated = _add(results, "result")
    _words(stated, "name", "Verdict")
    _words(stated, "data/text", f"{verdict}: {meaning(result)}")
    for criterion in result.criteria:
        _criterion(_add(results, "result"), criterion)
    _figures(results, result)
    _points(results, result)
    for table in result.tables:
        _table(_add(results, "result"), table)
    rule = f"Decision rule: {result.decision_rule}"
    _conformity(
        _add(parent, "measurementMetaData"), "metaData", None if result.scope else verdict, rule
    )


def _equipment(parent: Element, result: Result) -> None:
    for reference in result.references:
        used = _add(parent, "measuringEquipment")
        certificate = f"Certificate {reference.certificate} of {reference.issuer}"
        _words(used, "name", f"{reference.kind} {reference.id}")
        _words(
            used,
            "description",
            f"{certificate}, valid until {reference.expires}: {reference.states}",
        )


def _conditions(parent: Element, result: Result) -> None:
    for name, text in result.conditions.items():
        condition = _add(parent, "influenceCondition")
        _words(condition, "name", name)
        if result.subject.adjustment:
            _add(condition, "status", _STATUS[result.subject.adjustment])
        _words(condition, "data/text", text)


def _criterion(parent: Element, criterion: Criterion) -> None:
    _words(parent, "name", _label(criterion.label, criterion.unit))
    quantity, unit = _add(parent, "data/quantity"), _si_unit(criterion.unit)
    if criterion.value is None or unit is None:
        _words(quantity, "noQuantity", criterion.value_text)
    else:
        real, budget = _real(quantity, criterion.value, unit), criterion.budget
        if budget and budget.standard is not None and not budget.is_complete:
            standard = _add(real, "si:measurementUncertaintyUnivariate/si:standardMU")
            _add(standard, "si:valueStandardMU", budget.standard)  # it claims no probability
        elif budget and budget.expanded is not None:
            expanded = _add(real, "si:measurementUncertaintyUnivariate/si:expandedMU")
            _add(expanded, "si:valueExpandedMU", budget.expanded)
            _add(expanded, "si:coverageFactor", budget.k)
            _add(expanded, "si:coverageProbability", 0.95)
    source = f"source of the limit: {PROVENANCES[criterion.provenance]}"
    words = "; ".join(filter(None, [criterion.limit_text, criterion.clause, source]))
    metadata = _add(quantity, "measurementMetaData")
    statement = _conformity(metadata, "metaData", criterion.verdict, words)
    if unit and (criterion.lower, criterion.upper) != (None, None):
        data = _add(statement, "data")
        for side, bound in {"Lower": criterion.lower, "Upper": criterion.upper}.items():
            if bound is not None:
                _real(_add(data, "quantity", refType=f"basic_toleranceLimit{side}"), bound, unit)


def _figures(results: Element, result: Result) -> None:
    """The figures without a limit, such as the coefficients of a calibration function."""
    evaluated = {"limit", *(criterion.name for criterion in result.criteria)}
    figures = {name: figure for name, figure in result.figures.items() if name not in evaluated}
    if not figures:
        return
    part = _add(results, "result")
    _words(part, "name", "Other figures")
    data = _add(part, "data")
    for name, figure in figures.items():
        quantity = _add(data, "quantity")
        _words(quantity, "name", _label(figure.label, figure.unit))
        _words(quantity, "description", name)
        unit = _si_unit(figure.unit)
        if unit:
            _real(quantity, figure.value, unit)
        else:
            _words(quantity, "noQuantity", figure.text)


def _points(results: Element, result: Result) -> None:
    pairs = [
        (p.reference, p.reading)
        for p in result.points
        if p.reference is not None and p.reading is not None
    ]
    unit = _si_unit(result.points[0].unit) if pairs else None
    if unit is None or len(pairs) < len(result.points):  # the result's tables list every point
        return
    table = _add(results, "result")
    _words(table, "name", "Points")
    columns = _add(table, "data/list")
    values = {
        "referenceValue": [x for x, _ in pairs],
        "measuredValue": [y for _, y in pairs],
        "measurementError": [y - x for x, y in pairs],
    }
    for kind, numbers in values.items():
        _list(
            _add(columns, "quantity", refType=f"basic_{kind}"), [f"{n:.10g}" for n in numbers], unit
        )


def _table(parent: Element, table: Table) -> None:
    """A table as the report prints it. A column is numeric if D-SI has its heading's unit."""
    _words(parent, "name", f"Table: {table.title}")
    columns = _add(parent, "data/list")
    for heading, cells in zip(table.columns, zip(*table.rows, strict=True), strict=True):
        quantity = _add(columns, "quantity")
        _words(quantity, "name", heading)
        in_brackets = re.search(r"\((.+)\)$", heading)
        unit = _si_unit(in_brackets[1]) if in_brackets else None
        if unit and all(map(_NUMBER.fullmatch, cells)):
            _list(quantity, cells, unit)
        else:
            _words(quantity, "noQuantity", "; ".join(cell or "–" for cell in cells))


def _list(quantity: Element, numbers: Sequence[str], unit: str) -> None:
    column = _add(quantity, "si:realListXMLList")
    _add(column, "si:valueXMLList", " ".join(numbers))
    _add(column, "si:unitXMLList", unit)


def _conformity(parent: Element, tag: str, verdict: str | None, words: str) -> Element:
    statement = _add(parent, tag, refType="basic_conformity")
    _words(statement, "declaration", words)
    if verdict in _CONFORMITY:  # the schema has no word for an invalid run
        _add(statement, "conformity", _CONFORMITY[verdict])
    return statement


def _si_unit(unit: str) -> str | None:
    """A unit in D-SI notation. None if it has none here; the value is then given as text."""
    return r"\percent" if unit.startswith("%") else _UNITS.get(unit)


def _label(label: str, unit: str) -> str:
    """D-SI cannot state the base of a percentage, so the name states it."""
    return f"{label} ({unit})" if unit.startswith(("% ", "× ")) else label


def _real(parent: Element, value: float, unit: str) -> Element:
    real = _add(parent, "si:real")
    _add(real, "si:value", value)
    _add(real, "si:unit", unit)
    return real


def _contact(parent: Element, path: str, name: str, address: str) -> None:
    contact = _add(parent, path)
    _words(contact, "name", name)
    _words(contact, "location/further", address or "not recorded")


def _words(parent: Element, path: str, text: str) -> None:
    _add(parent, f"{path}/content", text.strip() or "–", lang="en")  # the schema forbids a blank


def _add(parent: Element, path: str, text: object = None, **attributes: str) -> Element:
    """Add nested elements along `path`. Returns the innermost, which gets the text."""
    for tag in path.split("/"):
        parent = SubElement(parent, tag if ":" in tag else f"dcc:{tag}")
    parent.attrib |= attributes
    if text is not None:
        parent.text = _NOT_XML.sub("\ufffd", str(text))
    return parent
