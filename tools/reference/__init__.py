"""The reference pages that are generated from the code. `python -m tools.reference` writes them."""

from tools.codes import ROOT
from tools.reference import api, codes, keys

FOLDER = ROOT / "docs" / "reference"


def generated_pages() -> dict[str, str]:
    """The text of each page, by its file name in FOLDER."""
    return {
        keys.SHEET_KEYS: keys.sheet_keys_page(),
        keys.FILE_KEYS: keys.file_keys_page(),
        "python-api.md": api.python_api_page(),
        "formulas.md": api.formulas_page(),
        "driver-interface.md": api.driver_interface_page(),
        "codes.md": codes.codes_page(),
    }
