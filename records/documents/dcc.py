"""A Digital Calibration Certificate, by the PTB's schema 3.3.0."""

import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from calib.errors import InputError
from procedures.result import Criterion, Result
from procedures.rules.limit import PROVENANCES
from records.analysers import AnalyserType
from records.documents.page import Heading
from records.documents.report import SIMULATED
from records.entries import Record

_PPM = r"\micro\mole\per\mole"
_UNITS = {
    "ppm": _PPM,
    "1": r"\one",
    "s": r"\second",
    "cm-1": r"\centi\metre\tothe{-1}",
    "°C": r"\degreecelsius",
    "mg/km": r"\milli\gram\per\kilo\metre",
    "× test": r"\one",
}
_CONFORMITY = {
    "pass": "pass",
    "fail": "fail",
    "conditional-pass": "conditionalPass",
    "conditional-fail": "conditionalFail",
}


def _add(parent: Element, path: str, text: object = None, **attributes: str) -> Element:
    for tag in path.split("/"):
        parent = SubElement(parent, tag if ":" in tag else f"dcc:{tag}")
    parent.attrib |= attributes
    parent.text = (
        None if text is None else re.sub("[\x00-\x08\x0b-\x1f\ufffe\uffff]", "\ufffd", str(text))
    )
    return parent


def _words(parent: Element, path: str, text: str) -> None:
    _add(parent, f"{path}/content", text, lang="en")


def _contact(parent: Element, path: str, name: str, address: str) -> None:
    _words(contact := _add(parent, path), "name", name)
    _words(contact, "location/further", address or "not recorded")


def dcc_xml(heading: Heading, records: Sequence[Record], kinds: dict[str, AnalyserType]) -> bytes:
    laboratory = heading.laboratory
    if not (laboratory.name and laboratory.country):
        raise InputError(
            "A DCC names its laboratory. Give: spanzero laboratory --name NAME --country DE"
        )
    if void := next((record.entry.number for record in records if record.entry.voided), None):
        raise InputError(f"Result {void} is void, which a DCC cannot show. Leave it out.")
    root = Element(
        "dcc:digitalCalibrationCertificate",
        {
            "xmlns:dcc": "https://ptb.de/dcc",
            "xmlns:si": "https://ptb.de/si",
            "schemaVersion": "3.3.0",
        },
    )
    admin = _add(root, "administrativeData")
    name, _, release = heading.software.partition(" ")
    _words(software := _add(admin, "dccSoftware/software"), "name", name)
    _add(software, "release", release)
    core, days = _add(admin, "coreData"), [record.entry.date for record in records]
    for tag, value in {
        "countryCodeISO3166_1": laboratory.country,
        "usedLangCodeISO639_1": "en",
        "mandatoryLangCodeISO639_1": "en",
        "uniqueIdentifier": heading.number,
        "beginPerformanceDate": min(days),
        "endPerformanceDate": max(record.entry.period.latest.date() for record in records),
        "performanceLocation": "other" if heading.place else "laboratory",
        "issueDate": heading.issued,
    }.items():
        _add(core, tag, value)
    if heading.supersedes:
        _add(amended := _add(core, "reportAmendedSubstituted"), "typeOfChange", "substituted")
        _add(amended, "replacedUniqueIdentifier", heading.supersedes)
    items = _add(admin, "items")
    for analyser in dict.fromkeys(record.analyser for record in records):
        _words(item := _add(items, "item"), "name", analyser.id)
        _words(item, "manufacturer/name", kinds[analyser.type].maker)
        _add(item, "model", analyser.type)
        _add(serial := _add(item, "identifications/identification"), "issuer", "manufacturer")
        _add(serial, "value", analyser.serial)
    _contact(admin, "calibrationLaboratory/contact", laboratory.name, laboratory.address)
    _words(admin, "respPersons/respPerson/person/name", heading.approved_by or heading.by)
    _contact(
        admin,
        "customer",
        heading.customer or laboratory.name,
        "" if heading.customer else laboratory.address,
    )
    statements = _add(admin, "statements")
    remarks = [SIMULATED] * any(record.result.simulated for record in records)
    remarks += ["The results apply only to the items named.", f"Audit trail: {heading.head}"]
    remarks += [f"Place of work: {heading.place}"] * bool(heading.place) + [
        f"The change: {heading.reason}"
    ] * bool(heading.reason)
    for remark in remarks:
        _words(statements, "statement/declaration", remark)
    results = _add(root, "measurementResults")
    for record in records:
        _measurement(_add(results, "measurementResult"), record)
    indent(root)
    return bytes(tostring(root, "utf-8", xml_declaration=True))


def _measurement(parent: Element, record: Record) -> None:
    result = record.result
    _words(
        parent,
        "name",
        f"Result {record.entry.number} of {record.analyser.id}. {result.title}: "
        f"{result.subject.where}",
    )
    if result.findings:
        _words(parent, "description", " ".join(result.findings))
    _words(parent, "usedMethods/usedMethod/name", result.rules_title)
    equipment = _add(parent, "measuringEquipments") if result.references else parent
    for reference in result.references:
        _words(
            used := _add(equipment, "measuringEquipment"),
            "name",
            f"{reference.kind} {reference.id}",
        )
        _words(
            used,
            "description",
            f"Certificate {reference.certificate} of {reference.issuer}, valid until "
            f"{reference.expires}",
        )
    conditions = _add(parent, "influenceConditions") if result.conditions else parent
    for name, text in result.conditions.items():
        _words(condition := _add(conditions, "influenceCondition"), "name", name)
        if result.subject.adjustment:
            _add(
                condition,
                "status",
                "beforeAdjustment"
                if result.subject.adjustment == "as-found"
                else "afterAdjustment",
            )
        _words(condition, "data/text", text)
    results = _add(parent, "results")
    _words(verdict := _add(results, "result"), "name", "Verdict")
    _words(verdict, "data/text", result.verdict)
    for criterion in result.criteria:
        _criterion(_add(results, "result"), criterion)
    _points(results, result)
    _conformity(
        _add(parent, "measurementMetaData"),
        result.verdict,
        f"Decision rule: {result.decision_rule}",
    )


def _conformity(parent: Element, verdict: str, words: str) -> Element:
    _words(statement := _add(parent, "metaData", refType="basic_conformity"), "declaration", words)
    if verdict in _CONFORMITY:  # the schema has no word for an invalid run
        _add(statement, "conformity", _CONFORMITY[verdict])
    return statement


def _real(parent: Element, value: float, unit: str) -> Element:
    _add(real := _add(parent, "si:real"), "si:value", repr(value))
    _add(real, "si:unit", r"\percent" if unit.startswith("%") else _UNITS[unit])
    return real


def _criterion(parent: Element, criterion: Criterion) -> None:
    _words(
        parent,
        "name",
        f"{criterion.label} ({criterion.unit})"
        if criterion.unit.startswith("% ")
        else criterion.label,
    )
    quantity = _add(parent, "data/quantity")
    numeric = criterion.value is not None and (
        criterion.unit in _UNITS or criterion.unit.startswith("%")
    )
    if criterion.value is None or not numeric:
        _words(quantity, "noQuantity", criterion.value_text)
    else:
        real, budget = _real(quantity, criterion.value, criterion.unit), criterion.budget
        if budget and budget.expanded is not None:
            expanded = _add(real, "si:measurementUncertaintyUnivariate/si:expandedMU")
            for tag, value in (
                ("valueExpandedMU", budget.expanded),
                ("coverageFactor", budget.k),
                ("coverageProbability", 0.95),
            ):
                _add(expanded, f"si:{tag}", repr(value))
    words = (
        f"{criterion.limit_text}; {criterion.clause}; the limit is "
        f"{PROVENANCES[criterion.provenance]}"
    )
    statement = _conformity(_add(quantity, "measurementMetaData"), criterion.verdict, words)
    bounds = {
        side: bound
        for side, bound in (("Lower", criterion.lower), ("Upper", criterion.upper))
        if bound is not None
    }
    data = _add(statement, "data") if bounds and numeric else None
    for side, bound in bounds.items():
        if data is not None:
            _real(
                _add(data, "quantity", refType=f"basic_toleranceLimit{side}"), bound, criterion.unit
            )


def _points(results: Element, result: Result) -> None:
    pairs = [
        (p.reference, p.reading)
        for p in result.points
        if p.reference is not None and p.reading is not None
    ]
    if not pairs:
        return
    _words(table := _add(results, "result"), "name", "Points")
    columns = _add(table, "data/list")
    values = {
        "referenceValue": [x for x, _ in pairs],
        "measuredValue": [y for _, y in pairs],
        "measurementError": [y - x for x, y in pairs],
    }
    for kind, numbers in values.items():
        column = _add(_add(columns, "quantity", refType=f"basic_{kind}"), "si:realListXMLList")
        _add(column, "si:valueXMLList", " ".join(f"{number:.10g}" for number in numbers))
        _add(column, "si:unitXMLList", _PPM)
