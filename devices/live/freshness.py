"""Distinguishing a new reading from a repeat of the last one."""

from typing import Any

from devices.config.fields import key


def repeats_are_fresh_key() -> Any:
    """The key of that name, which is the same in the settings of every analyser driver."""
    return key(
        "An unchanged reading counts as a new sample, because the analyser's resolution is coarse.",
        "true",
        False,
    )


class Freshness:
    """Without this, fast polling would overstate the sample rate and hide a frozen signal."""

    def __init__(self, repeats_are_fresh: bool) -> None:
        self._repeats_are_fresh = repeats_are_fresh
        self._last: object = None

    def is_new(self, values: object, counter: object = None) -> bool:
        """True if the instrument's counter has changed or, without a counter, any value has."""
        current = repr(values) if counter is None else counter
        changed = current != self._last
        self._last = current
        return changed or (self._repeats_are_fresh and counter is None)
