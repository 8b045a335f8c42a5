"""Paragraphs and tables of the documents. All text is escaped here, so none becomes markup."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from reportlab.lib.colors import Color, HexColor
from reportlab.lib.enums import TA_CENTER, TA_LEFT, TA_RIGHT
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import CondPageBreak, Flowable, KeepTogether, Paragraph, Spacer, Table

from procedures.rules.limit import PROVENANCE_LABELS, PROVENANCES, Provenance
from records.documents.fonts import BOLD, REGULAR, Fonts
from records.documents.page import GREY, INK, NAVY, RED, RULE, TINT, WIDTH

VERDICT_COLOURS = {
    "pass": HexColor("#1b6b35"),
    "fail": RED,
    "invalid": HexColor("#8a5a00"),
    "conditional-pass": HexColor("#8a5a00"),
    "conditional-fail": RED,
}

_CELL = 7.3
_PADDING = 3.5
_UNIT = re.compile(r"([<≤≥] ±?)?\d[\d.]* (%( FS| max| of reading)?|ppm|°C)")
_NUMBER = re.compile(r"\(?[-+−]?\d[\d.]*(e[-+]\d+)?\)?")
_NO_NUMBER = ("", "–", "negligible")
_MIN_ROWS_CARRIED_OVER = 3  # to the next page
_GUTTER = 9  # between a right-aligned column and a left-aligned one


class Typesetter:
    """Makes the parts of one document, and remembers which provenance marks they use."""

    def __init__(self, fonts: Fonts) -> None:
        self.fonts = fonts
        self._cited: set[Provenance] = set()

    def text(
        self, text: str, size: float = 8.5, font: str = REGULAR, colour: Color = INK, **style: Any
    ) -> Paragraph:
        style = {"spaceAfter": 4, "leading": size * 1.35, **style}
        return Paragraph(
            self.fonts.markup(text, font),
            ParagraphStyle("", fontName=font, fontSize=size, textColor=colour, **style),
        )

    def title(self, text: str, subtitle: str) -> list[Flowable]:
        return [
            self.text(text, 19, BOLD, NAVY, spaceBefore=6, spaceAfter=2),
            self.text(subtitle, 9.5, colour=GREY, spaceAfter=12),
        ]

    def section(self, text: str, room: float = 35 * mm) -> list[Flowable]:
        """A heading. It starts a new page if less than `room` is left."""
        return [
            CondPageBreak(room),
            self.text(text, 11.5, BOLD, NAVY, spaceBefore=13, spaceAfter=5),
        ]

    def subsection(self, text: str, room: float = 28 * mm) -> list[Flowable]:
        return [CondPageBreak(room), self.text(text, 8.8, BOLD, spaceBefore=8, spaceAfter=3)]

    def note(self, text: str) -> Paragraph:
        return self.text(text, 7.3, colour=GREY, spaceBefore=3)

    def bullets(self, lines: Iterable[str], colour: Color = INK) -> list[Flowable]:
        hanging: dict[str, Any] = {"leftIndent": 9, "firstLineIndent": -9, "spaceAfter": 2}
        return [self.text(f"•\u00a0\u00a0{line}", 8, colour=colour, **hanging) for line in lines]

    def facts(self, facts: Iterable[tuple[str, str | None]], size: float = 8.5) -> list[Flowable]:
        """A list of names and values. A name without a value is left out."""
        rows = [[self.text(k, size, colour=GREY), self.text(v, size)] for k, v in facts if v]
        style = [*_padded(1.6), ("LEFTPADDING", (0, 0), (0, -1), 0)]
        widths = [46 * mm, WIDTH - 46 * mm]
        return [Table(rows, widths, style=style, splitInRow=1, spaceAfter=5)] if rows else []

    def table(
        self, columns: Sequence[str], rows: Sequence[Sequence[str]], totals: int = 0
    ) -> Table:
        """Numbers are right-aligned, verdicts coloured, and the last `totals` rows shaded."""
        rows = [[_UNIT.sub(_unbroken, cell) for cell in row] for row in rows]
        numeric = [_is_numeric([row[i] for row in rows]) for i in range(len(columns))]
        gutters = [i for i in range(len(columns) - 1) if numeric[i] and not numeric[i + 1]]

        def cell(text: str, index: int, font: str) -> Paragraph:
            colour = VERDICT_COLOURS.get(text.lower()) if text.isupper() else None
            text = text.replace("-", "−") if numeric[index] and font == REGULAR else text
            align = TA_RIGHT if numeric[index] else TA_LEFT
            return self.text(text, _CELL, BOLD if colour else font, colour or INK, alignment=align)

        cells = [[cell(text, i, BOLD) for i, text in enumerate(columns)]]
        cells += [[cell(text, i, REGULAR) for i, text in enumerate(row)] for row in rows]
        style = [
            *_padded(2),
            ("BACKGROUND", (0, 0), (-1, 0), TINT),
            ("LINEABOVE", (0, 0), (-1, 0), 0.6, NAVY),
            ("LINEBELOW", (0, 0), (-1, -1), 0.3, RULE),
            *(("RIGHTPADDING", (i, 0), (i, -1), _PADDING + _GUTTER) for i in gutters),
        ]
        if totals:
            style.append(("BACKGROUND", (0, -totals), (-1, -1), TINT))
        if len(rows) > 2 * _MIN_ROWS_CARRIED_OVER:
            style.append(("NOSPLIT", (0, -_MIN_ROWS_CARRIED_OVER), (-1, -1)))
        widths = _widths(columns, rows, WIDTH - _GUTTER * len(gutters))
        for index in gutters:
            widths[index] += _GUTTER
        return Table(cells, widths, style=style, repeatRows=1, spaceAfter=4)

    def clause(self, clause: str, provenance: Provenance) -> str:
        """A clause, with its provenance unless the limit was confirmed in that clause."""
        if not clause or provenance == "read":
            return clause
        self._cited.add(provenance)
        return f"{clause} [{PROVENANCE_LABELS[provenance]}]"

    def provenance_key(self) -> list[Flowable]:
        """Explains the marks that `clause` has used so far."""
        marks = [
            f"[{PROVENANCE_LABELS[provenance]}]: {meaning}."
            for provenance, meaning in PROVENANCES.items()
            if provenance in self._cited
        ]
        if not marks:
            return []
        return [
            self.note(f"A mark after a clause gives the source of the limit. {' '.join(marks)}")
        ]

    def signatures(self, *blocks: tuple[str, str]) -> Flowable:
        """Signature blocks side by side. Each is a heading and the statement that is signed."""
        width = (WIDTH - 8 * mm) / 2
        rows: list[list[Any]] = [[], [], [], [], []]
        for heading, statement in blocks:
            lines = [
                self.note(words) for words in ("Name and function", "Place and date", "Signature")
            ]
            cells = [self.text(heading, font=BOLD), self.text(statement, 7.8), *lines]
            for row, cell in zip(rows, cells, strict=True):
                row += [cell, ""]
        style = [
            *_padded(2),
            ("LEFTPADDING", (0, 0), (-1, -1), 0),
            ("BOTTOMPADDING", (0, 1), (-1, 1), 24),
        ]
        style += [("LINEABOVE", (i, 2), (i, 4), 0.4, GREY) for i in range(0, 2 * len(blocks), 2)]
        heights = [None, None, 11 * mm, 14 * mm, 5 * mm]
        widths = [width, 8 * mm, width, 0][: 2 * len(blocks)]
        table = Table([row[:-1] for row in rows], widths[:-1], heights, style=style, hAlign="LEFT")
        return KeepTogether([Spacer(0, 10), table])

    def end(self, words: str) -> Paragraph:
        """The mark that shows the document to be complete (ISO/IEC 17025, 7.8.2.1 d)."""
        return self.text(f"—  {words}  —", 8, BOLD, GREY, alignment=TA_CENTER, spaceBefore=12)


def _is_numeric(cells: Sequence[str]) -> bool:
    lines = [line for cell in cells for line in cell.split("\n") if line not in _NO_NUMBER]
    return bool(lines) and all(_NUMBER.fullmatch(line) for line in lines)


def _unbroken(found: re.Match[str]) -> str:
    return found[0].replace(" ", "\u00a0")


def _padded(vertical: float) -> list[Any]:
    sides = {"TOP": vertical, "BOTTOM": vertical, "LEFT": _PADDING, "RIGHT": _PADDING}
    return [
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("FONTNAME", (0, 0), (-1, -1), REGULAR),
        *((f"{side}PADDING", (0, 0), (-1, -1), points) for side, points in sides.items()),
    ]


def _widths(columns: Sequence[str], rows: Sequence[Sequence[str]], room: float) -> list[float]:
    """Column widths in which each longest word fits. The widest columns are wrapped first."""

    def widest(texts: Iterable[str], font: str) -> float:
        return max((stringWidth(text, font, _CELL) for text in texts), default=0) + 2 * _PADDING + 2

    least, wanted = [], []
    for index, heading in enumerate(columns):
        cells = [row[index] for row in rows]
        words = [word for cell in cells for word in re.split("[ \n]", cell)]
        verdicts = [word for word in words if word.lower() in VERDICT_COLOURS]
        least.append(
            min(WIDTH / 3, max(widest(words, REGULAR), widest(heading.split() + verdicts, BOLD)))
        )
        lines = [line for cell in cells for line in cell.splitlines()]
        wanted.append(max(least[-1], widest(lines, REGULAR)))
    roomy = [
        max(w, widest(heading.splitlines(), BOLD))
        for w, heading in zip(wanted, columns, strict=True)
    ]
    if sum(roomy) <= room:
        wanted = roomy
    for cap in range(int(room), -2, -2):
        widths = [max(low, min(high, cap)) for low, high in zip(least, wanted, strict=True)]
        spare = room - sum(widths)
        if spare >= 0:
            return [width + spare / len(widths) for width in widths]
    return [width * room / sum(least) for width in least]
