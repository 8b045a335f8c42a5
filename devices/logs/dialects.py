"""The special features of each manufacturer's text format. One reader handles all of them."""

import re
from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class Dialect:
    """How one manufacturer's files differ from plain delimited text."""

    name: str = ""
    signature: str = ""
    """A pattern that identifies the format. It is searched for near the start of the file."""
    units: tuple[tuple[str, str], ...] = ()
    """Patterns of headings that imply a unit, each with that unit."""
    derived: str | None = None
    """A pattern of the headings of calculated columns, which are used only if a user names them."""
    unit_column: str | None = None
    """The heading of a column that contains the unit of the column before it."""
    names_after: str | None = None
    """For a file without headings: the text in its first line after which the names follow."""
    names_row: int | None = None
    """The row of names, counted from 0, if a wide title is above it. The next row has the units."""
    epoch: datetime | None = None
    """The date from which the time column counts seconds."""
    ends_at: str | None = None
    """The text that follows the table. The rest of the file is ignored."""
    not_available: tuple[float, ...] = ()
    """The numbers that mean "no value"."""
    normal_status: tuple[tuple[str, str], ...] = ()
    """Status columns, each with its normal value. Other values give a finding, but are used."""
    repeats_values: bool = False
    """The instrument logs a gas's last value again until it has a new one."""


PLAIN = Dialect()

# J1939 sets all 16 or 32 bits for "not available". These are the results at its usual scales.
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
    Dialect("LI-COR trace gas", r"(?m)^DATAH\t", normal_status=(("DIAG", "0"),)),
    Dialect("LI-COR", r"System_Date_\(Y-M-D\)|Time\(H:M:S\)"),
    Dialect("Campbell TOA5", r'\A"?TOA5\b', names_row=1, not_available=(-7999, 7999)),
    Dialect(
        "EU RDE exchange file",
        r"(?i)\ATEST ID[,;]",
        normal_status=(("Gas measurement active", "1"),),
    ),
    Dialect(
        "J1939 export",
        r"[,;\t]CAN_\w+[,;\t]CAN_",
        not_available=_J1939 + _J1939_GASES + _J1939_LONG,
    ),
    Dialect(
        "Sensors SEMTECH", r"\bsDATE\b.*\bsTIME\b", normal_status=(("sSTATUS_PATH", "SAMPLE"),)
    ),
    Dialect("Horiba OBS", r"\bGA_\w+Conc\b"),
)


def dialect_of(head: str) -> Dialect:
    """The first dialect whose signature is in the start of a file, or else `PLAIN`."""
    head = head[:40_000]
    return next((dialect for dialect in DIALECTS if re.search(dialect.signature, head)), PLAIN)
