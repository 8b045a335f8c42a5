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
    spec = find_spec("matplotlib")  # found, not imported: only its font files are wanted
    assert spec and spec.origin
    folder = Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf"
    for name in (REGULAR, BOLD):
        pdfmetrics.registerFont(TTFont(name, str(folder / f"{name}.ttf")))


@cache
def fallback_named(content: bytes) -> str:
    name = f"Fallback-{sha256(content).hexdigest()[:8]}"
    try:
        pdfmetrics.registerFont(TTFont(name, BytesIO(content)))
    except Exception:  # reportlab raises whatever its parser runs into
        raise InputError("The fallback font cannot be read. Give a TrueType (.ttf) file.") from None
    return name


class Fonts:
    def __init__(self, fallback: bytes | None = None) -> None:
        _register_dejavu()
        self._fallback = [fallback_named(fallback)] if fallback else []

    def runs(self, text: str, font: str) -> list[tuple[str, str]]:
        """One line of text in stretches, each with a font that has its glyphs."""
        text = unicodedata.normalize("NFC", text.replace("\t", " "))
        by_font = groupby(text, lambda character: self._font_for(character, font, text))
        return [(name, "".join(characters)) for name, characters in by_font]

    def markup(self, text: str, font: str) -> str:
        """Text for a Paragraph, in which nothing of the user's is markup."""
        return "<br/>".join(
            "".join(
                f'<font name="{name}">{escape(run)}</font>' for name, run in self.runs(line, font)
            )
            for line in text.splitlines()
        )

    def _font_for(self, character: str, font: str, text: str) -> str:
        place = f'U+{ord(character):04X} in "{text[:80]}"'
        if unicodedata.bidirectional(character) in ("R", "AL", "RLO", "RLE", "RLI"):
            raise InputError(
                f"{place} is written from right to left, which a document would print backwards. "
                "Spell the name in Latin letters."
            )
        for name in (font, REGULAR, *self._fallback):
            registered: Any = pdfmetrics.getFont(name)
            if registered.face.charToGlyph.get(ord(character)):
                return name
        raise InputError(
            f"The document's fonts cannot draw {place}. Give a font that has it with "
            "`spanzero laboratory --fallback-font FILE.ttf`, or spell the word another way."
        )


def formulas(text: str) -> str:
    """H2O as H₂O. What stands in quotes, or is part of a longer name, is a user's and stays."""
    return _FORMULA.sub(
        lambda found: found[0].translate(_SUBSCRIPTS) if found[1] else found[0], text
    )
