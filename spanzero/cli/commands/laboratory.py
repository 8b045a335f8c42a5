"""The command `laboratory`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from spanzero.app.files import content_of
from spanzero.app.laboratory import set_laboratory
from spanzero.cli.options import Db, option
from spanzero.cli.terminal import facts


def laboratory(
    name: Annotated[str | None, option("The name at the top of each page.", "TEXT")] = None,
    address: Annotated[str | None, option("The address, on one line.", "TEXT")] = None,
    prefix: Annotated[str | None, option("The start of each document number.", "TEXT")] = None,
    country: Annotated[
        str | None, option("The two-letter country code, for digital certificates.", "CODE")
    ] = None,
    approval: Annotated[
        str | None, option('Whether approval of documents is "required" or "optional".', "WORD")
    ] = None,
    logo: Annotated[str | None, option("The logo, as a PNG or JPEG file.", "FILE")] = None,
    fallback_font: Annotated[
        str | None, option("A TrueType font for other scripts, such as Japanese.", "FILE")
    ] = None,
    db: Db = None,
) -> None:
    """Show or set the details of the laboratory that issues the documents.

    An empty value clears a setting.
    """
    texts = {
        "name": name,
        "address": address,
        "prefix": prefix,
        "country": country,
        "approval": approval,
    }
    settings: dict[str, str | bytes] = {
        key: text for key, text in texts.items() if text is not None
    }
    for key, path in {"logo": logo, "fallback_font": fallback_font}.items():
        if path is not None:
            settings[key] = content_of(Path(path)) if path else ""
    current = asdict(set_laboratory(settings, db=db))
    facts((key.replace("_", " ").capitalize(), _shown(value)) for key, value in current.items())


def _shown(value: str | bytes | None) -> str:
    return "set" if isinstance(value, bytes) else value or "not set"
