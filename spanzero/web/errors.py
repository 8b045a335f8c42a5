"""Errors that have an HTTP status of their own. Any other wrong input has the status 422."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import ClassVar

from calib.errors import InputError, SpanzeroError


class RequestError(SpanzeroError):
    """A request that is refused as a whole, and not because of a value in its form."""

    status: ClassVar[int]


class NotSignedIn(RequestError):
    """The request has no valid sign-in, password or token."""

    status = 401


class Forbidden(RequestError):
    """The account, or the site that sent the request, may not do this."""

    status = 403


class NotFound(RequestError):
    """The address names something that does not exist."""

    status = 404


class TooLarge(RequestError):
    """The request exceeds the upload limit."""

    status = 413


class TooManyAttempts(RequestError):
    """Signing in is blocked for a time, after too many wrong passwords."""

    status = 429


@contextmanager
def as_not_found() -> Iterator[None]:
    """Answer with the status 404 if the register does not have what is looked up inside."""
    try:
        yield
    except InputError as error:
        raise NotFound.of(error.messages) from None
