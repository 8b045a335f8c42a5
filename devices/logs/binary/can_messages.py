"""Assembling CAN frames into J1939 messages and OBD responses.

A long message is sent in several frames. If one of them is missing, the message is ignored.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

Frame = tuple[float, int, bytes]
"""The time in s, the identifier and the data of a CAN frame."""

_HIGHEST_11_BIT_IDENTIFIER = 0x7FF
_SHORTEST_DATA = 3  # bytes

# OBD responses, by ISO 15765.
_OBD_11_BIT_IDENTIFIERS = range(0x7E8, 0x7F0)
_OBD_29_BIT_PREFIX = 0x18DAF1  # followed by the sender's address
_SINGLE_FRAME, _FIRST_FRAME, _CONSECUTIVE_FRAME = 0, 1, 2

# The transport protocol of SAE J1939.
_CONNECTION_GROUP, _DATA_TRANSFER_GROUP = 0xEC00, 0xEB00
_REQUEST_TO_SEND, _BROADCAST_ANNOUNCEMENT = 16, 32
_FIRST_BROADCAST_FORMAT = 240  # in a lower PDU format, the next byte is a destination address


class BusMessage(NamedTuple):
    """A complete message. Its time is that of its last frame."""

    time: float
    sender: int
    group: int | None
    """The J1939 parameter group number, or None for an OBD response."""
    data: bytes


class _Transfer(NamedTuple):
    """A message that is being received."""

    size: int
    next_number: int
    data: bytes
    group: int | None = None


_Transfers = dict[int, _Transfer]


def messages_in(frames: Iterable[Frame]) -> Iterator[BusMessage]:
    """The complete J1939 messages and OBD responses. All other frames are ignored."""
    transfers: _Transfers = {}
    for time, identifier, data in frames:
        if len(data) < _SHORTEST_DATA:
            continue
        if identifier in _OBD_11_BIT_IDENTIFIERS or identifier >> 8 == _OBD_29_BIT_PREFIX:
            complete = _receive_obd(transfers, identifier, data)
        elif identifier > _HIGHEST_11_BIT_IDENTIFIER:
            complete = _receive_j1939(transfers, identifier, data)
        else:
            continue
        if complete:
            sender = identifier & 0xFF
            yield BusMessage(time, sender, *complete)


def _receive_obd(
    transfers: _Transfers, identifier: int, data: bytes
) -> tuple[int | None, bytes] | None:
    frame_type, number = divmod(data[0], 16)
    previous = transfers.pop(identifier, None)
    if frame_type == _SINGLE_FRAME:
        # The next number matters only if the frame is shorter than it states.
        next_number = (previous.next_number + 1) % 16 if previous else 0
        transfer = _Transfer(number, next_number, data[1:])
    elif frame_type == _FIRST_FRAME:
        transfer = _Transfer(number << 8 | data[1], 1, data[2:])
    elif frame_type == _CONSECUTIVE_FRAME and previous and number == previous.next_number:
        transfer = _Transfer(previous.size, (number + 1) % 16, previous.data + data[1:])
    else:
        return None
    return _complete_or_keep(transfers, identifier, transfer)


def _receive_j1939(
    transfers: _Transfers, identifier: int, data: bytes
) -> tuple[int | None, bytes] | None:
    group = _parameter_group(identifier)
    addresses = identifier & 0xFFFF  # of the destination and the sender
    if group == _CONNECTION_GROUP and data[0] in (_REQUEST_TO_SEND, _BROADCAST_ANNOUNCEMENT):
        size = int.from_bytes(data[1:3], "little")
        announced_group = int.from_bytes(data[5:8], "little")
        transfers[addresses] = _Transfer(size, 1, b"", announced_group)
        return None
    if group != _DATA_TRANSFER_GROUP:
        return group, data
    previous = transfers.pop(addresses, None)
    if not previous or data[0] != previous.next_number:
        return None
    transfer = previous._replace(next_number=data[0] + 1, data=previous.data + data[1:])
    return _complete_or_keep(transfers, addresses, transfer)


def _parameter_group(identifier: int) -> int:
    group = identifier >> 8 & 0x3FFFF
    pdu_format = group >> 8 & 0xFF
    return group if pdu_format >= _FIRST_BROADCAST_FORMAT else group & ~0xFF


def _complete_or_keep(
    transfers: _Transfers, key: int, transfer: _Transfer
) -> tuple[int | None, bytes] | None:
    """The group and the data of a complete message. An incomplete one is kept in `transfers`."""
    if len(transfer.data) < transfer.size:
        transfers[key] = transfer
        return None
    return transfer.group, transfer.data[: transfer.size]
