"""The frame of every page: the laboratory, the document number, page n of m, and marks."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from io import BytesIO
from typing import Any

from reportlab.lib.colors import Color, HexColor
from reportlab.lib.pagesizes import A4
from reportlab.lib.units import mm
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, Flowable, Frame, PageTemplate, Paragraph

from calib.errors import InputError
from records.documents.fonts import BOLD, REGULAR, Fonts
from records.entries import Laboratory

INK, NAVY, GREY = HexColor("#1a1a1a"), HexColor("#17375e"), HexColor("#5c6672")
RULE, TINT, RED = HexColor("#c3cad3"), HexColor("#eef2f6"), HexColor("#a61c1c")
MARGIN = 20 * mm
WIDTH = A4[0] - 2 * MARGIN


@dataclass(frozen=True)
class Heading:
    """The details of a document's issue: its number, date, laboratory and people."""

    number: str
    issued: date
    laboratory: Laboratory
    software: str
    by: str
    head: str = ""
    """The head of the audit trail just before the issue. Empty if the document is not stored."""
    customer: str | None = None
    place: str | None = None
    approved_by: str | None = None
    supersedes: str | None = None
    reason: str | None = None
    signed: bool = False
    """True if the document will get the laboratory's electronic signature."""
    cautions: tuple[str, ...] = ()
    """Warnings about the document's results, as of the day of issue."""


def logo_image(content: bytes) -> ImageReader:
    """Decode a logo. Raises InputError if it is not an image."""
    try:
        image = ImageReader(BytesIO(content))
        image.getRGBData()  # type: ignore[no-untyped-call]
    except Exception:  # Pillow's decoders raise many types of error
        raise InputError(
            "The logo cannot be read.",
            "Give a PNG or JPEG file.",
            code="document.unreadable-logo",
            key="logo",
        ) from None
    return image


def render(
    title: str,
    heading: Heading,
    marks: list[str],
    fonts: Fonts,
    story: Callable[[], list[Flowable]],
) -> bytes:
    """The PDF. `marks`, such as DRAFT, are printed on every page."""
    logo = logo_image(heading.laboratory.logo) if heading.laboratory.logo else None
    foot = [title, heading.number]
    if heading.head:
        foot.append(f"Audit trail {heading.head}")

    class NumberedCanvas(Canvas):
        """Draws "Page n of m" at the end, when the number of pages is known."""

        def save(self) -> None:
            pages = self.getPageNumber() - 1
            for page in range(1, pages + 1):
                self.beginForm(f"page{page}")
                _text(
                    self, fonts, f"Page {page} of {pages}", MARGIN + WIDTH, 12 * mm, 7.5, right=True
                )
                self.endForm()
            super().save()

    def frame(canvas: Canvas, _: Any) -> None:
        canvas.saveState()
        _watermark(canvas, marks)
        _header(canvas, fonts, heading.laboratory, logo)
        canvas.setStrokeColor(RULE)
        canvas.setLineWidth(0.5)
        canvas.line(MARGIN, 16 * mm, MARGIN + WIDTH, 16 * mm)
        _text(canvas, fonts, "  ·  ".join(foot), MARGIN, 12 * mm, 7.5, room=WIDTH * 0.8)
        canvas.doForm(f"page{canvas.getPageNumber()}")
        _text(canvas, fonts, "  ·  ".join(marks), MARGIN, A4[1] - 10 * mm, 8.5, BOLD, RED)
        canvas.restoreState()

    output = BytesIO()
    body = Frame(MARGIN, 20 * mm, WIDTH, A4[1] - 53 * mm, 0, 0, 0, 0)
    document = BaseDocTemplate(
        output,
        pagesize=A4,
        pageTemplates=[PageTemplate(frames=[body], onPage=frame)],
        title=f"{title} {heading.number}",
        author=heading.laboratory.name,
        subject=", ".join(marks),
        creator=heading.software,
        initialFontName=REGULAR,
        lang="en-GB",
    )
    flowables = story()
    if isinstance(flowables[-2], Paragraph):  # so that the end mark is not alone on its page
        flowables[-2].keepWithNext = True
    document.build(flowables, canvasmaker=NumberedCanvas)
    return output.getvalue()


def _header(canvas: Canvas, fonts: Fonts, laboratory: Laboratory, logo: ImageReader | None) -> None:
    top, room = A4[1] - 13 * mm, WIDTH - (48 * mm if logo else 0)
    _text(canvas, fonts, laboratory.name, MARGIN, top - 6 * mm, 12, BOLD, NAVY, room=room)
    _text(canvas, fonts, laboratory.address, MARGIN, top - 11 * mm, 8, room=room)
    if logo:
        left = MARGIN + WIDTH - 45 * mm
        canvas.drawImage(
            logo,
            left,
            top - 12.5 * mm,
            45 * mm,
            14 * mm,
            "auto",
            preserveAspectRatio=True,
            anchor="e",
        )
    canvas.setStrokeColor(NAVY)
    canvas.setLineWidth(1)
    canvas.line(MARGIN, top - 14.5 * mm, MARGIN + WIDTH, top - 14.5 * mm)


def _watermark(canvas: Canvas, marks: list[str]) -> None:
    canvas.saveState()
    canvas.translate(A4[0] / 2, A4[1] / 2)
    canvas.rotate(50)
    canvas.setFont(BOLD, 64)
    canvas.setFillGray(0.955)
    for line, mark in enumerate(marks):
        canvas.drawCentredString(0, 45 * len(marks) - 90 * line - 65, mark.split()[0].rstrip(":"))
    canvas.restoreState()


def _text(
    canvas: Canvas,
    fonts: Fonts,
    text: str,
    x: float,
    y: float,
    size: float,
    font: str = REGULAR,
    colour: Color = GREY,
    *,
    right: bool = False,
    room: float = WIDTH,
) -> None:
    """One line. The font size is reduced if the text does not fit into `room`."""
    runs = fonts.runs(text, font)
    width = sum(canvas.stringWidth(run, name, size) for name, run in runs)
    size *= min(1.0, room / (width or 1))
    x -= min(width, room) if right else 0
    canvas.setFillColor(colour)
    for name, run in runs:
        canvas.setFont(name, size)
        canvas.drawString(x, y, run)
        x += canvas.stringWidth(run, name, size)
