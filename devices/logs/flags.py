"""Finding the rows that an instrument's status columns flag as invalid."""

import re

import numpy as np

from devices.logs.blocks import Mask
from devices.logs.grid import Grid
from devices.logs.headings import named_gases

_STATUS_HEADING = re.compile(
    r"(?i)status|state|flag|quality|valid|error|alarm|fault|measurement active"
)
_ERROR_HEADING = re.compile(r"(error|alarm|fault|invalid) ?(status|flag|code)?")
_BAD_STATUS = re.compile(
    r"(?<!no )\b(err|error|fault|fail|failed|failure|invalid|alarm|warn|warning|bad|nok|not ok|"
    r"not valid|over ?range|under ?range|overflow)\b(?! (off|none|free))"
)
_FILLER_WORDS = ("data", "analyser", "analyzer")
# A column with more different values is a measurement, such as a phase error.
_MAX_STATUS_VALUES = 30


def flagged_rows(grid: Grid) -> dict[str | None, Mask]:
    """The flagged rows of each gas that a status heading names. Under None: those of all channels.

    A gas that has no flagged row has no entry.
    """
    flags: dict[str | None, Mask] = {}
    for index, heading in enumerate(grid.headings):
        if not _STATUS_HEADING.search(heading) or len(set(grid.sample(index))) > _MAX_STATUS_VALUES:
            continue
        texts, text_of_row = grid.column(index).distinct()
        is_bad = np.array([_is_bad(heading, text) for text in texts])
        if is_bad.any():
            for gas in named_gases(heading) or [None]:
                flags[gas] = flags.get(gas, False) | is_bad[text_of_row]
    return flags


def _is_bad(heading: str, cell: str) -> bool:
    words = re.findall(r"[a-z0-9]+", heading.lower())
    cell = re.sub(r"^(\d+)[.,]0*$", r"\1", cell.lower())  # some loggers write 1 as 1.000
    if words == ["gas", "measurement", "active"]:  # in the EU RDE file, above 1 is an error
        return cell.isdecimal() and cell.lstrip("0") not in ("", "1")
    meaning = " ".join(w for w in words if not named_gases(w) and w not in _FILLER_WORDS)
    if meaning in ("valid", "validity"):
        return cell in ("0", "false", "no") or bool(_BAD_STATUS.search(cell))
    is_set = cell in ("true", "yes") or (cell.isdecimal() and cell.strip("0") != "")
    if is_set and _ERROR_HEADING.fullmatch(meaning):
        return True
    return bool(_BAD_STATUS.search(re.sub(r"[^a-z]+", " ", cell)))
