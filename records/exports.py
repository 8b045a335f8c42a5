"""Results, points and history as CSV or Excel. A user's text never becomes a formula."""

import csv
import datetime as dt
import re
from collections.abc import Sequence
from io import BytesIO, StringIO
from typing import Any

from procedures.result import Budget, Result
from records.entries import Entry, Record

Cell = str | float | bool | dt.date | None
Rows = list[list[Cell]]

_FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_COMMON = [
    "result",
    "analyser",
    "date",
    "procedure",
    "component",
    "full scale (ppm)",
    "fuels",
    "verdict",
    "simulated",
]
_HEADINGS = {
    "history": "by legal limits, rules, decision rule, adjustment, references, operator, software, "
    "void because, in doubt because, findings",
    "results": "figure, value, unit, U, k, lower limit, upper limit, margin, holds, "
    "clause, provenance",
    "points": "step, gas, reference, reading, SD, unit, samples, from (s), to (s), typed, "
    "backed by",
}


def tables_of(records: Sequence[Record]) -> dict[str, Rows]:
    """The tables, each with headings. A verdict that no longer counts is "void" or "in-doubt"."""
    tables: dict[str, Rows] = {
        name: [[*_COMMON, *headings.split(", ")]] for name, headings in _HEADINGS.items()
    }
    for record in records:
        own = {
            "history": [_history(record)],
            "results": _figures(record.result),
            "points": _points(record.result),
        }
        for name, rows in own.items():
            tables[name] += [[*_common(record), *row] for row in rows]
    return tables


def _current_verdict(entry: Entry, verdict: str) -> str:
    return verdict if entry.counts_as == entry.standing else entry.counts_as


def _common(record: Record) -> list[Cell]:
    entry, subject = record.entry, record.result.subject
    return [
        entry.number,
        entry.analyser,
        entry.date,
        entry.procedure,
        ", ".join(subject.components),
        subject.full_scale,
        ", ".join(subject.fuels),
        _current_verdict(entry, entry.verdict),
        entry.simulated,
    ]


def _history(record: Record) -> list[Cell]:
    entry, result = record.entry, record.result
    return [
        _current_verdict(entry, result.legal_verdict),
        result.rules,
        result.decision_rule,
        result.subject.adjustment,
        ", ".join(f"{one.id} ({one.certificate})" for one in result.references),
        entry.operator,
        record.software,
        entry.voided.reason if entry.voided else None,
        entry.doubt and f"The result is based on {entry.doubt}.",
        " ".join(result.findings),
    ]


def _figures(result: Result) -> Rows:
    rows: Rows = []
    for c in result.criteria:
        value = c.value_text if c.value is None else c.value
        accepted = None if c.verdict == "invalid" else c.holds
        budget = c.budget or Budget()
        limit: list[Cell] = [c.lower, c.upper, c.margin, accepted, c.clause, c.provenance]
        rows.append([c.name, value, c.unit, budget.expanded, budget.k, *limit])
    evaluated = {criterion.name for criterion in result.criteria}
    others = {name: figure for name, figure in result.figures.items() if name not in evaluated}
    return rows + [[name, f.value, f.unit, *[None] * 8] for name, f in others.items()]


def _points(result: Result) -> Rows:
    rows: Rows = []
    for p in result.points:
        window: list[Cell] = [p.samples, p.start, p.end, p.typed]
        rows.append(
            [p.step, p.gas, p.reference, p.reading, p.sd, p.unit, *window, ", ".join(p.backed_by)]
        )
    return rows


def as_csv(rows: Rows, *, decimal_comma: bool) -> bytes:
    """A CSV file for Excel. With `decimal_comma`, the separator is a semicolon."""

    def text(cell: Cell) -> str:
        if isinstance(cell, str):
            return f"'{cell}" if _FORMULA_START.match(cell) else cell
        written = "" if cell is None else str(cell)
        return written.replace(".", ",") if decimal_comma else written

    output = StringIO()
    # Text is quoted, so that it stays whole where a spreadsheet expects the other separator.
    writer = csv.writer(output, delimiter=";" if decimal_comma else ",", quoting=csv.QUOTE_ALL)
    writer.writerows([map(text, row) for row in rows])
    return output.getvalue().encode("utf-8-sig")  # the byte order mark tells Excel that it is UTF-8


def as_workbook(tables: dict[str, Rows]) -> bytes:
    """An Excel workbook with one worksheet for each table."""
    # openpyxl is slow to import, and a CSV export does not need it.
    from openpyxl import Workbook
    from openpyxl.styles import Font

    book = Workbook()
    book.remove(book.worksheets[0])
    for title, rows in tables.items():
        sheet = book.create_sheet(title)
        _write_cells(sheet, rows)
        for column, cells in enumerate(zip(*rows, strict=True), 1):
            heading = sheet.cell(1, column)
            heading.font = Font(bold=True)
            widest = max(len(str(cell or "")) for cell in cells)
            sheet.column_dimensions[heading.column_letter].width = min(40, widest + 3)
        sheet.freeze_panes = "B2"
        sheet.auto_filter.ref = sheet.dimensions
    output = BytesIO()
    book.save(output)
    return output.getvalue()


def _write_cells(sheet: Any, rows: Rows) -> None:
    for number, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            if isinstance(value, str):  # typed as a string, so that it cannot become a formula
                sheet.cell(number, column, _NOT_XML.sub("\ufffd", value)).data_type = "s"
            else:
                sheet.cell(number, column, value)
