"""The fonts of a document, and the check that they can draw its text."""

import re
import unicodedata
from functools import cache
from hashlib import sha256
from importlib.util import find_spec
from io import BytesIO
from itertools import groupby
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from calib.errors import InputError

REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_FORMULA = re.compile(r'"[^"]*"|(?<![\w./-])((?:[CHONS]\d{0,2}){1,5})(?![\w/-]|\.\w)')


@cache
def _register_dejavu() -> None:
    spec = find_spec("matplotlib")  # not imported, because only its font files are needed
    assert spec and spec.origin
    folder = Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf"
    for name in (REGULAR, BOLD):
        pdfmetrics.registerFont(TTFont(name, str(folder / f"{name}.ttf")))


@cache
def fallback_named(content: bytes) -> str:
    """Register a TrueType font with reportlab, and return its name there."""
    name = f"Fallback-{sha256(content).hexdigest()[:8]}"
    try:
        pdfmetrics.registerFont(TTFont(name, BytesIO(content)))
    except Exception:  # reportlab's parser raises many types of error
        raise InputError(
            "The fallback font cannot be read.",
            "Give a TrueType (.ttf) file.",
            code="document.unreadable-font",
            key="fallback_font",
        ) from None
    return name


class Fonts:
    """DejaVu Sans, and the laboratory's `fallback` font for characters that DejaVu lacks."""

    def __init__(self, fallback: bytes | None = None) -> None:
        _register_dejavu()
        self._fallback = [fallback_named(fallback)] if fallback else []

    def runs(self, text: str, font: str) -> list[tuple[str, str]]:
        """One line of text in parts, each with the name of a font that has its glyphs."""
        text = unicodedata.normalize("NFC", text.replace("\t", " "))
        by_font = groupby(text, lambda character: self._font_for(character, font, text))
        return [(name, "".join(characters)) for name, characters in by_font]

    def markup(self, text: str, font: str) -> str:
        """Markup for a Paragraph. The text is escaped, so a user's text is printed as typed."""
        return "<br/>".join(
            "".join(
                f'<font name="{name}">{escape(run)}</font>' for name, run in self.runs(line, font)
            )
            for line in text.splitlines()
        )

    def _font_for(self, character: str, font: str, text: str) -> str:
        described = f'The character U+{ord(character):04X} in "{text[:80]}"'
        if unicodedata.bidirectional(character) in ("R", "AL", "RLO", "RLE", "RLI"):
            raise InputError(
                f"{described} belongs to a right-to-left script, which a document would print "
                "backwards.",
                "Write the text in Latin letters.",
                code="document.right-to-left",
            )
        for name in (font, REGULAR, *self._fallback):
            registered: Any = pdfmetrics.getFont(name)
            if registered.face.charToGlyph.get(ord(character)):
                return name
        raise InputError(
            f"{described} is not in the document's fonts.",
            "Add a font that has it with `spanzero laboratory --fallback-font FILE.ttf`, or write "
            "the word without that character.",
            code="document.missing-glyph",
        )


def formulas(text: str) -> str:
    """Print H2O as H₂O. Text in quotes and parts of longer names are not changed."""
    return _FORMULA.sub(
        lambda found: found[0].translate(_SUBSCRIPTS) if found[1] else found[0], text
    )
