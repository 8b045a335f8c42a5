"""The reasons why a declaration cannot be issued, and the error that reports them."""

from collections.abc import Iterable
from dataclasses import dataclass

from calib.errors import SpanzeroError
from calib.messages import Message


@dataclass(frozen=True)
class Reason(Message):
    """One reason to refuse a declaration.

    `place.key` is set if a change to that key of the analyser type can remove the reason.
    """

    check: str | None = None
    """The procedure of the required check. None if the reason concerns only the analyser type."""
    channel: str | None = None
    """Like "NO, 0–1000 ppm"."""
    fuel: str | None = None
    """The name of the fuel. None if the reason concerns no single fuel."""
    analyser: str | None = None
    """The ID of the analyser. None if the reason concerns no single analyser."""
    result: int | None = None
    """The number of the result that the reason is based on."""

    def __str__(self) -> str:
        if self.check is None:
            return super().__str__()
        subject = ", ".join(filter(None, [self.channel, self.fuel, self.check]))
        return f"{subject}: {self.cause} {self.remedy}"


class Refused(SpanzeroError):
    """The records do not support a declaration.

    `messages` has every reason as data, and `reasons` has the same as text.
    """

    def __init__(self, type_name: str, reasons: Iterable[Message | str]) -> None:
        super().__init__()
        self._set_messages(
            Message("declaration.refused", reason, "") if isinstance(reason, str) else reason
            for reason in reasons
        )
        self.reasons = [str(message) for message in self.messages]
        self.args = ("\n".join([f"The declaration for {type_name} is refused:", *self.reasons]),)
