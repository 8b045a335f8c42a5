"""Telling a new reading from the last one given again."""


class Freshness:
    """Polling faster than an analyser measures would otherwise fake its rate, and hide a freeze."""

    def __init__(self, repeats_are_fresh: bool) -> None:
        self._trusting = repeats_are_fresh
        self._last: object = None

    def is_new(self, values: object, counter: object = None) -> bool:
        """By the instrument's own counter or time stamp, or else by any value having changed."""
        mark = repr(values) if counter is None else counter
        new, self._last = mark != self._last, mark
        return new or (self._trusting and counter is None)
