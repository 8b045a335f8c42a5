"""Results, points and history as CSV or Excel. Users' text never becomes a formula."""

import csv
import datetime as dt
import re
from collections.abc import Sequence
from io import BytesIO, StringIO

from records.entries import Record

Cell = str | float | bool | dt.date | None
Rows = list[list[Cell]]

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


def tables_of(records: Sequence[Record]) -> dict[str, Rows]:
    """Each begins with its headings. A voided result's verdict reads "void" in all of them."""
    history: Rows = [
        [*_COMMON, "by legal limits", "rules", "operator", "software", "void because", "findings"]
    ]
    results: Rows = [
        [
            *_COMMON,
            "figure",
            "value",
            "unit",
            "lower limit",
            "upper limit",
            "margin",
            "holds",
            "clause",
            "provenance",
        ]
    ]
    points: Rows = [
        [
            *_COMMON,
            "step",
            "gas",
            "reference (ppm)",
            "reading (ppm)",
            "SD (ppm)",
            "samples",
            "from (s)",
            "to (s)",
            "typed",
        ]
    ]
    for record in records:
        entry, result, subject = record.entry, record.result, record.result.subject
        common: list[Cell] = [
            entry.number,
            entry.analyser,
            entry.date,
            result.procedure,
            ", ".join(subject.components),
        ]
        common += [
            subject.full_scale,
            ", ".join(subject.fuels),
            "void" if entry.voided else result.verdict,
            result.simulated,
        ]
        void = entry.voided.reason if entry.voided else None
        legal = "void" if void else result.legal_verdict
        history.append(
            [
                *common,
                legal,
                result.rules,
                entry.operator,
                record.software,
                void,
                " ".join(result.findings),
            ]
        )
        for c in result.criteria:
            value = c.value_text if c.value is None else c.value
            holds = None if c.verdict == "invalid" else c.holds
            results.append(
                [
                    *common,
                    c.name,
                    value,
                    c.unit,
                    c.lower,
                    c.upper,
                    c.margin,
                    holds,
                    c.clause,
                    c.provenance,
                ]
            )
        judged = {criterion.name for criterion in result.criteria}
        results += [
            [*common, name, f.value, f.unit, *[None] * 6]
            for name, f in result.figures.items()
            if name not in judged
        ]
        points += [
            [
                *common,
                p.step,
                p.gas,
                p.reference,
                p.reading,
                p.sd,
                p.samples,
                p.start,
                p.end,
                p.typed,
            ]
            for p in result.points
        ]
    return {"history": history, "results": results, "points": points}


def as_csv(rows: Rows, *, decimal_comma: bool) -> bytes:
    def text(cell: Cell) -> str:
        if isinstance(cell, str):
            return "'" * bool(re.match(r"\s*[=+\-@]|[\t\r]", cell)) + cell
        written = "" if cell is None else str(cell)
        return written.replace(".", ",") if decimal_comma else written

    output = StringIO()
    # Text is quoted, so that it stays whole where a spreadsheet expects the other separator.
    writer = csv.writer(output, delimiter=";" if decimal_comma else ",", quoting=csv.QUOTE_ALL)
    writer.writerows([map(text, row) for row in rows])
    return output.getvalue().encode("utf-8-sig")  # the mark tells Excel that it is UTF-8


def as_workbook(tables: dict[str, Rows]) -> bytes:
    import openpyxl
    from openpyxl.styles import Font

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for title, rows in tables.items():
        sheet = book.create_sheet(title)
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                tidy = (
                    re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "\ufffd", value)
                    if isinstance(value, str)
                    else value
                )
                cell = sheet.cell(number, column, tidy)
                if isinstance(value, str):
                    cell.data_type = "s"
                if number == 1:
                    cell.font = Font(bold=True)
                    widest = max(len(str(line[column - 1] or "")) for line in rows)
                    sheet.column_dimensions[cell.column_letter].width = min(40, widest + 3)
        sheet.freeze_panes, sheet.auto_filter.ref = "B2", sheet.dimensions
    book.save(output := BytesIO())
    return output.getvalue()
