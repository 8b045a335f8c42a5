"""The remedies that a page shows in place of those that name a command, a flag or TOML syntax."""

from dataclasses import replace
from typing import TypeVar

from calib.messages import Message

M = TypeVar("M", bound=Message)

PAGE_REMEDIES = {
    "key.missing": "Fill it in.",
}


def for_a_page(message: M) -> M:
    """The message, with a remedy that can be followed in the browser."""
    return replace(message, remedy=PAGE_REMEDIES.get(message.code, message.remedy))
