"""The checks of each request before it reaches a page: its host, origin, size and account."""

import ipaddress
import re
import socket
from urllib.parse import urlencode, urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from calib.errors import InputError
from spanzero.app.accounts import Account, account_with_token, acting_as
from spanzero.web.errors import Forbidden, NotSignedIn, RequestError, TooLarge
from spanzero.web.rendering import error_response, is_for_api
from spanzero.web.workbench import Workbench, is_loopback

SIGN_IN = "/sign-in"
_SIGN_IN_LIMIT = 10_000  # bytes
_HOST = re.compile(r"(?:\[([0-9a-f:]+)\]|([\w.-]+))(?::\d{1,5})?", re.ASCII)
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; object-src 'none'; base-uri 'none'; form-action 'self'; "
        "frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "private, no-cache",
}


def cookie_name(request: Request) -> str:
    """The name contains the port, because browsers share cookies between the ports of a host."""
    return f"spanzero-{request.url.port or 0}"


class Guard:
    """ASGI middleware. It also sets `request.state.account` and the security headers."""

    def __init__(self, app: ASGIApp, workbench: Workbench) -> None:
        self._app, self._workbench, self._settings = app, workbench, workbench.settings
        names = [self._settings.host, *self._settings.names]
        if not is_loopback(self._settings.host):
            names.append(socket.gethostname())
        self._names = {name.lower() for name in names}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        request = Request(scope)
        request.state.account = None
        limit = _SIGN_IN_LIMIT if scope["path"] == SIGN_IN else self._settings.largest_upload
        refusal = (
            self._check_host(request)
            or _check_origin(request)
            or await run_in_threadpool(self._check_account, request)
            or _check_declared_size(request, limit)
        )
        with acting_as(request.state.account):
            await (refusal or self._app)(scope, _limited(receive, limit), _with_headers(send))

    def _check_host(self, request: Request) -> Response | None:
        host = _HOST.fullmatch(request.headers.get("host", "").lower())
        if host and self._is_own_name(host[1] or host[2]):
            return None
        error = InputError(
            "The workbench does not answer to this host name.",
            "To allow the name, start the workbench with `spanzero serve --allow-host NAME`.",
            code="serve.unknown-host",
        )
        return Response(str(error), 400, media_type="text/plain")

    def _is_own_name(self, name: str) -> bool:
        if name in self._names or is_loopback(name):
            return True
        try:
            ipaddress.ip_address(name)
        except ValueError:
            return False
        # Another site can point its name at this computer. It cannot do that with an address.
        return not is_loopback(self._settings.host)

    def _check_account(self, request: Request) -> Response | None:
        path = request.scope["path"]
        if path.startswith("/static/") or not self._workbench.requires_sign_in():
            return None
        request.state.account = self._account_of(request)
        if request.state.account or path == SIGN_IN:
            return None
        return _ask_to_sign_in(request)

    def _account_of(self, request: Request) -> Account | None:
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer" and is_for_api(request):
            return account_with_token(token.strip(), db=self._workbench.db)
        return self._workbench.sign_ins.account(request.cookies.get(cookie_name(request), ""))


def _check_origin(request: Request) -> Response | None:
    """Another site may link to a page. It may not post a form, or load a page in the background."""
    headers = request.headers
    host, origin = headers["host"].lower(), headers.get("origin")
    is_own_origin = origin is None or origin.lower() in (f"http://{host}", f"https://{host}")
    is_other_site = headers.get("sec-fetch-site") in ("cross-site", "same-site")
    is_link = request.method == "GET" and headers.get("sec-fetch-mode") == "navigate"
    if is_own_origin and (is_link or not is_other_site):
        return None
    error = Forbidden(
        "The request came from another web site, so nothing was done.",
        "Open the workbench directly, and try again there.",
        code="request.other-site",
    )
    return _refusal(request, error)


def _ask_to_sign_in(request: Request) -> Response:
    if is_for_api(request):
        error = NotSignedIn(
            "The request has no valid token.",
            'Send the token of an account in the header "Authorization: Bearer TOKEN".',
            code="request.no-token",
        )
    elif request.method == "GET":
        address = urlsplit(str(request.url))._replace(scheme="", netloc="").geturl()
        return RedirectResponse(f"{SIGN_IN}?{urlencode({'then': address})}", 303)
    else:
        error = NotSignedIn(
            "You are not signed in.",
            "Sign in from another browser tab, then reload this page.",
            code="request.not-signed-in",
        )
    response = _refusal(request, error)
    response.headers["WWW-Authenticate"] = "Bearer"
    return response


def _check_declared_size(request: Request, limit: int) -> Response | None:
    length = request.headers.get("content-length", "")
    if length.isdecimal() and int(length) > limit:
        return _refusal(request, _too_large(limit))
    return None


def _limited(receive: Receive, limit: int) -> Receive:
    """Count the bytes as they arrive, because a request does not have to declare its size."""
    received = 0

    async def receive_counted() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        if received > limit:
            raise _too_large(limit)
        return message

    return receive_counted


def _too_large(limit: int) -> TooLarge:
    return TooLarge(
        f"The upload is larger than the limit of {limit / 10**6:g} MB.",
        "Upload only the log of this run.",
        code="request.too-large",
    )


def _with_headers(send: Send) -> Send:
    async def send_with_headers(message: Message) -> None:
        if message["type"] == "http.response.start":
            MutableHeaders(scope=message).update(_HEADERS)
        await send(message)

    return send_with_headers


def _refusal(request: Request, error: RequestError) -> Response:
    return error_response(request, error.status, error.messages)
