"""What is special about each maker's text file. The one reader does the rest."""

import re
from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class Dialect:
    name: str = ""
    signature: str = ""
    """Found near the start of the file."""
    units: tuple[tuple[str, str], ...] = ()
    """Headings that say their unit in the maker's own way."""
    derived: str | None = None
    """Headings that are never taken for a gas unasked."""
    unit_column: str | None = None
    """The heading of a column that holds the unit of the one before it."""
    names_after: str | None = None
    """The file has no headings but this mark in its first line, and names after it."""
    names_row: int | None = None
    """From 0, where a title as wide as the table stands above it. The units are in the next."""
    epoch: datetime | None = None
    """From which its first column counts seconds."""
    ends_at: str | None = None
    not_available: tuple[float, ...] = ()
    doubtful: tuple[tuple[str, str], ...] = ()
    """Columns, with the value that they have when all is well."""
    repeats_values: bool = False
    """The instrument logs a gas's last value again until it has a new one."""


PLAIN = Dialect()

# All ones, as 16 and 32 bits come out at J1939's usual scales.
_J1939 = (65535, 6553.5, 3276.75, 1774.97, 8191.9, 8191.875, 655.35, 255.996, 163.838)
_J1939_GASES = (3076.75, 21.685)  # NOx and O2
_J1939_LONG = (4294967295, 2147483647.5, 536870911.875, 21474836.475, 4294967.295)

DIALECTS = (
    Dialect(
        "MKS MultiGas",
        r"\ASpectrum\tDate\tTime\t",
        units=((r"^[^(]*%", "%"), (r"\(\d[^)]*\) ?\d+ ?C\b", "ppm")),
        derived=r"(?i)autorange|\bdry\b",
    ),
    Dialect("Gasmet Calcmet", r"\ALine\tDate\tTime\t.*\tUnit\t", unit_column="Unit"),
    Dialect(
        "Aerodyne TILDAS conditions",
        r"\A.*SPEC:.*\r?\n ?time,",
        epoch=datetime(1904, 1, 1),
        not_available=(-99.99,),
    ),
    Dialect(
        "Aerodyne TILDAS", r"\A\d\d?[-/].*SPEC:", names_after="SPEC:", epoch=datetime(1904, 1, 1)
    ),
    Dialect(
        "Picarro",
        r"\ADATE +TIME +.*(EPOCH_TIME|ALARM_STATUS)",
        repeats_values=True,
    ),
    Dialect("LGR/ABB", r"\A(?=.*\bSN:)(?=.*\bVC:)", ends_at="-----BEGIN PGP"),
    Dialect("LI-COR trace gas", r"(?m)^DATAH\t", doubtful=(("DIAG", "0"),)),
    Dialect("LI-COR", r"System_Date_\(Y-M-D\)|Time\(H:M:S\)"),
    Dialect("Campbell TOA5", r'\A"?TOA5\b', names_row=1, not_available=(-7999, 7999)),
    Dialect(
        "EU RDE exchange file", r"(?i)\ATEST ID[,;]", doubtful=(("Gas measurement active", "1"),)
    ),
    Dialect(
        "J1939 export",
        r"[,;\t]CAN_\w+[,;\t]CAN_",
        not_available=_J1939 + _J1939_GASES + _J1939_LONG,
    ),
    Dialect("Sensors SEMTECH", r"\bsDATE\b.*\bsTIME\b", doubtful=(("sSTATUS_PATH", "SAMPLE"),)),
    Dialect("Horiba OBS", r"\bGA_\w+Conc\b"),
)


def dialect_of(head: str) -> Dialect:
    head = head[:40_000]
    return next((dialect for dialect in DIALECTS if re.search(dialect.signature, head)), PLAIN)
