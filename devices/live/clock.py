"""The time of a run: the real one, or a virtual one for simulation."""

import time
from datetime import datetime, timedelta


class Clock:
    """Monotonic seconds since `origin`, which is a time of the wall clock."""

    real = True

    def __init__(self) -> None:
        # On a whole second, so that the log's time stamps and a sheet's windows agree exactly.
        now = datetime.now().astimezone()
        self.origin = now.replace(microsecond=0)
        self._zero = time.perf_counter() - now.microsecond / 1e6

    def now(self) -> float:
        """The seconds since `origin`."""
        return time.perf_counter() - self._zero

    def sleep(self, seconds: float) -> None:
        time.sleep(max(0.0, seconds))

    def at(self, seconds: float) -> datetime:
        """The date and time of a value of `now`, to the millisecond, as the log records it."""
        return self.origin + timedelta(seconds=round(seconds, 3))


class VirtualClock(Clock):
    """Advances only in `sleep`: immediately, or `speed` times faster than real time."""

    real = False

    def __init__(self, origin: datetime, speed: float | None = None) -> None:
        self.origin = origin.replace(microsecond=0).astimezone()
        self._seconds, self._speed = 0.0, speed

    def now(self) -> float:
        return self._seconds

    def sleep(self, seconds: float) -> None:
        self._seconds = round(self._seconds + max(0.0, seconds), 6)
        if self._speed:
            super().sleep(seconds / self._speed)
