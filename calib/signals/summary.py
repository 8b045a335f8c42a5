"""A signal's characterisation, as a result and `inspect` give it."""

from dataclasses import dataclass

from calib.decimals import format_number
from calib.signals.signal import Signal
from calib.units import duration_text

HEADINGS = (
    "Column",
    "Logged",
    "Updated",
    "Last digit",
    "White noise",
    "Slow noise",
    "Notes",
)


@dataclass(frozen=True)
class SignalSummary:
    """What a column of the log is like. Values are in `unit`, and None if the log does not show."""

    column: str
    """The heading of the column."""
    unit: str
    """The unit of the values below."""
    logging_rate: float | None = None
    """The rate of the rows, in Hz."""
    update_rate: float | None = None
    """The rate at which the analyser gives new values, in Hz, as far as the log shows it."""
    last_digit: float | None = None
    """The step in which the values are logged."""
    white_noise: float | None = None
    """The standard deviation of one update."""
    slow_noise: float | None = None
    """The standard deviation of the wander over minutes."""
    smoothing: float | None = None
    """The rise time of a filter that smooths the noise, in s."""
    low_rail: float | None = None
    """The value below which the output may be clipped."""
    high_rail: float | None = None
    """The value at which the output saturates."""
    frozen: tuple[tuple[float, float], ...] = ()
    """The start and end of each frozen stretch, in seconds from the log's first row."""
    is_stepwise: bool = False
    """True if it only jumps between constant levels, as a set point does."""

    def cells(self) -> list[str]:
        """Its row in a table with HEADINGS."""

        def text(value: float | None, unit: str, digits: int = 2) -> str:
            return "not seen" if value is None else f"{format_number(value, digits)} {unit}".strip()

        notes = []
        if self.low_rail is not None:
            notes.append(f"never below {text(self.low_rail, self.unit, 6)}")
        if self.high_rail is not None:
            notes.append(f"saturated at {text(self.high_rail, self.unit, 6)}")
        if self.frozen:
            seconds = sum(end - start for start, end in self.frozen)
            notes.append(f"frozen for {duration_text(round(seconds))}")
        if self.smoothing:
            notes.append(f"smoothed over {text(self.smoothing, 's')}")
        if self.is_stepwise:
            notes.append("steps like a set point")
        is_exact = self.last_digit and self.last_digit < 1e-4 * (self.white_noise or 0.0)
        return [
            self.column,
            text(self.logging_rate, "Hz", 3),
            text(self.update_rate, "Hz", 3),
            "not rounded" if is_exact else text(self.last_digit, self.unit),
            *(text(one, self.unit) for one in (self.white_noise, self.slow_noise)),
            ", ".join(notes) or "none",
        ]


def summary_of(signal: Signal, column: str, unit: str) -> SignalSummary:
    """`unit` is that of the signal's trace."""
    wander, time = signal.wander, signal.trace.time
    return SignalSummary(
        column=column,
        unit=unit,
        logging_rate=1 / signal.logging_period if signal.logging_period else None,
        update_rate=1 / signal.update_period if signal.update_period and signal.digit else None,
        last_digit=signal.digit,
        white_noise=signal.white_noise,
        slow_noise=wander.sd if wander and wander.is_seen else None,
        smoothing=signal.smoothing,
        low_rail=signal.low_rail,
        high_rail=signal.high_rail,
        frozen=tuple(
            (max(run.start, float(time[0])), min(run.end, float(time[-1]))) for run in signal.frozen
        ),
        is_stepwise=signal.is_stepwise,
    )
