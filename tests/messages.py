"""Asserting on the codes and places of errors and findings, so that their wording is free."""

from contextlib import contextmanager

import pytest

from calib.errors import InputError


def matching(messages, code, **place):
    """Those with this code, and with these parts in their place or in the one that refers to it."""

    def is_at(found, part, value):
        return found and (getattr(found, part) == value or is_at(found.within, part, value))

    return [
        message
        for message in messages
        if message.code == code and all(is_at(message.place, *pair) for pair in place.items())
    ]


@contextmanager
def refused(code, *, error=InputError, mentions=(), **place):
    """The block raises an error with this code and place. `mentions` are names or numbers."""
    with pytest.raises(error) as raised:
        yield raised
    found = matching(raised.value.messages, code, **place)
    assert found, raised.value.messages
    for fact in [mentions] if isinstance(mentions, str) else mentions:
        assert any(fact in str(message) for message in found), found
