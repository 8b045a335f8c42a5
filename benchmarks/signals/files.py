"""The text of a run's sheet and log."""

import math
from datetime import datetime, timedelta

from .gases import amount
from .model import Floats
from .scenario import PERCENT, Scenario, Signals

_START = datetime(2026, 11, 16, 9)
_SET_POINT = "Divider"


def _clock(seconds: int) -> str:
    return f'"{_START + timedelta(seconds=seconds):%H:%M:%S}"'


def _table(levels: dict[str, float]) -> str:
    pairs = (f'{species} = "{amount(species, level)}"' for species, level in levels.items())
    return "{ " + ", ".join(pairs) + " }"


def _unit(species: str) -> tuple[str, float]:
    return ("%", PERCENT) if species in ("CO2", "H2O") else ("ppm", 1.0)


def _column(name: str, species: str, values: Floats, digit: float) -> list[str]:
    unit, size = _unit(species)
    places = max(0, -math.floor(math.log10(digit / size) + 1e-9))
    rounded = (values / size).round(places) + 0.0  # adding zero turns -0.0 into 0.0
    return [f"{name} ({unit})", *(f"{value:.{places}f}" for value in rounded.tolist())]


def write_up(s: Scenario, signals: Signals, log_name: str) -> tuple[str, str]:
    """The sheet and the log."""
    spec = "seconds" if s.logger.whole_seconds else "milliseconds"
    stamps = (_START + timedelta(seconds=stamp) for stamp in signals.stamps.tolist())
    columns = [["Time", *(stamp.isoformat(" ", spec) for stamp in stamps)]]
    digit = s.output.digit / (10 if s.logger.interpolates else 1)
    reading = _column(s.component, s.component, signals.logged, digit)
    named = None
    if not s.logs_set_point:
        columns.append(reading)
    elif s.chance(0.5):  # the sheet names the wrong column
        columns += [_column(_SET_POINT, s.component, signals.set_point, digit), reading]
        named = columns[1][0]
    else:  # the logger's channel was wired to the divider
        columns.append(_column(s.component, s.component, signals.set_point, digit))
    for species, values in signals.others.items():
        columns.append(_column(species, species, values, 1e-5 * s.expected[species]))
    log = "".join(",".join(row) + "\n" for row in zip(*columns, strict=True))
    return _sheet(s, log_name, named), log


def _sheet(s: Scenario, log_name: str, column: str | None) -> str:
    lines = [
        f'procedure = "{s.procedure}"',
        f'rules = "{s.rules}"',
        f'component = "{s.component}"',
        f'technology = "{s.technology}"',
        f'full_scale = "{amount(s.component, s.full_scale)}"',
        f'log = "{log_name}"',
    ]
    if column:
        lines.append(f'column = "{column}"')
    if s.procedure == "drift":
        lines.append(f"test_end = {_clock(s.test[1])}")
    if s.procedure == "interference":
        lines += [
            f"expected = {_table(s.expected)}",
            'fuels = ["diesel-B7"]',
            "compensation_active = true",
            "new_background = true",
            'evaluation_method = "Diesel"',
        ]
    for step in s.steps:
        lines += ["", "[[step]]", *(f'{key} = "{value}"' for key, value in step.keys.items())]
        if s.reference_uncertainty and "reference" in step.keys:
            lines.append(f'reference_uncertainty = "{s.reference_uncertainty:.6f} ppm"')
        if step.fill.others:
            lines.append(f"contains = {_table(step.fill.others)}")
        if s.procedure == "response":
            lines.append(f"switch = {_clock(step.fill.start)}")
        lines += [f"from = {_clock(step.start)}", f"to = {_clock(step.end)}"]
    return "\n".join(lines) + "\n"
