"""The AK protocol's frames, refusals and marks."""

import re
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from devices.live.driver import DeviceError
from devices.live.link import Address, Garbled, Link, Marker

# Anything else that begins with S or E can change the calibration under test, so it is never sent.
HARMLESS = frozenset(
    ["SREM", "SMAN", "STBY", "SSPL", "SNGA", "SEGA", "SMGA", "SEMB", "SARA", "SARE", "SLCH", "SLST"]
)
REFUSALS = {
    "OF": "it is in manual mode. Switch it to remote",
    "BS": "it is busy. Let its own procedure end",
    "SE": "it does not understand the parameters. Check the bench file",
    "DF": "it cannot use the parameters. Check the bench file",
    "NA": "it has no such channel or function. Check the bench file",
}

_VALUE = re.compile(r"(?i)#\S*|[-+]?(nan|inf|(\d+\.?\d*|\.\d+)(e[-+]?\d+)?)", re.ASCII)

Character = Annotated[str, Field(pattern=r"^[\x01-\x7e]$")]


class Dialect(Address):
    start: Character = "\x02"
    end: Character = "\x03"
    second_byte: Character = " "
    """The bus address on RS-485."""
    channel_field: bool = True
    """Some devices take no K0."""


class Refusal(DeviceError):
    def __init__(self, message: str, token: str) -> None:
        super().__init__(message)
        self.token = token


@dataclass(frozen=True)
class Reply:
    status: int
    """It changes whenever the set of faults does, and is 0 without any. It is no result code."""
    data: list[str]


class AkClient:
    def __init__(self, dialect: Dialect, link: Link | None = None) -> None:
        self.link = link or Link("The AK device", dialect)
        self._dialect = dialect

    def beside(self, other: Dialect) -> "AkClient":
        """For another device on this link. It frames alike, but for the keys that it gives."""
        own = {name: getattr(other, name) for name in other.model_fields_set}
        return AkClient(self._dialect.model_copy(update=own), self.link)

    def send(self, code: str, channel: int = 0, *parameters: str) -> Reply:
        well_formed = all(re.fullmatch(r"[A-Z0-9]{1,4}", part) for part in (code, *parameters))
        if not well_formed or not (code.startswith("A") or code in HARMLESS):
            raise DeviceError(f"{code} could change the calibration, and Spanzero never sends it.")
        words = self._words(code, channel, *parameters)
        for _ in range(self._dialect.tries - 1):
            try:
                return self._ask(words)
            except Refusal as refusal:
                if refusal.token != "????":  # which also answers a request garbled on its way
                    raise
        return self._ask(words)

    def _words(self, code: str, channel: int, *parameters: str) -> str:
        field = [f"K{channel}"] * (self._dialect.channel_field or channel > 0)
        return " ".join([code, *field, *parameters])

    def _framed(self, words: str) -> bytes:
        dialect = self._dialect
        return f"{dialect.start}{dialect.second_byte}{words}{dialect.end}".encode("ascii")

    def _ask(self, words: str) -> Reply:
        marker = Marker(self._framed(self._words("ASTZ", 0)), b"ASTZ")
        end = self._dialect.end.encode()
        return self.link.ask(self._framed(words), end, lambda raw: self._parsed(raw, words), marker)

    def _parsed(self, raw: bytes, words: str) -> Reply:
        # A fresh start mark drops whatever half frame came before it.
        _, started, frame = raw.decode("latin-1").rpartition(self._dialect.start)
        tokens = frame[1:].split()
        if not started or len(tokens) < 2 or not re.fullmatch(r"[0-9]", tokens[1]):
            raise Garbled(f"{frame[:40]!r} is no AK reply")
        code, status, *data = tokens
        if code == "????":
            raise Refusal(f"{self.link.name} does not know {words}. Check the bench file.", code)
        if code != words[:4]:
            raise Garbled(f"it answered {words[:4]} with {code[:8]!r}")
        if token := next((token for token in data if token in REFUSALS), None):
            raise Refusal(f"{self.link.name} refuses {words}: {REFUSALS[token]}.", token)
        if code == "AKON" and not (data and all(map(_VALUE.fullmatch, data))):
            raise Garbled(f"{' '.join(data)[:40]!r} is no reading")
        return Reply(int(status), data)
