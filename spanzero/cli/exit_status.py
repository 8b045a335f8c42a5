"""The exit statuses. Scripts rely on them."""

VERDICT_STATUS = {"pass": 0, "fail": 1, "invalid": 3, "conditional-pass": 5, "conditional-fail": 6}
BAD_INPUT, STOPPED, INTERNAL_ERROR, INTERRUPTED = 2, 4, 70, 130


class Ended(BaseException):
    """Ends a command with a status that is its answer. Nothing else may end with 1 or 3."""

    def __init__(self, status: int) -> None:
        self.status = status
