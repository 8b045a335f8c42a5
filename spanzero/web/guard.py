"""What is asked of each request before it reaches a page: its host, origin, size and account."""

import ipaddress
import re
import socket
from urllib.parse import urlencode, urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from records.register import stamp
from records.register.accounts import Account
from spanzero.web.rendering import refusal
from spanzero.web.workbench import Workbench, is_loopback

SIGN_IN = "/sign-in"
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
    """Browsers share cookies between the ports of a host."""
    return f"spanzero-{request.url.port or 0}"


class Guard:
    def __init__(self, app: ASGIApp, workbench: Workbench) -> None:
        self._app, self._workbench, self._settings = app, workbench, workbench.settings
        own = [] if is_loopback(self._settings.host) else [socket.gethostname()]
        self._names = {name.lower() for name in (self._settings.host, *self._settings.names, *own)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        request, received = Request(scope), 0
        largest = 10_000 if scope["path"] == SIGN_IN else self._settings.largest_upload
        too_large = (
            f"That is over the limit of {largest / 10**6:g} MB. Send only the run's own log."
        )

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > largest:
                raise HTTPException(413, too_large)
            return message

        async def marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        length = request.headers.get("content-length", "")
        refused = self._from_elsewhere(request) or await run_in_threadpool(self._admit, request)
        if not refused and length.isdecimal() and int(length) > largest:
            refused = refusal(request, 413, too_large)
        account: Account | None = getattr(request.state, "account", None)
        token = stamp.account.set(account.name if account else None)
        try:
            await (refused or self._app)(scope, counted, marked)
        finally:
            stamp.account.reset(token)

    def _from_elsewhere(self, request: Request) -> Response | None:
        host = request.headers.get("host", "").lower()
        found = re.fullmatch(r"(?:\[([0-9a-f:]+)\]|([\w.-]+))(?::\d{1,5})?", host, re.ASCII)
        if not found or not self._is_ours(found[1] or found[2]):
            words = "The workbench does not answer to this name. See `serve --allow-host`."
            return Response(words, 400, media_type="text/plain")
        origin, site = request.headers.get("origin"), request.headers.get("sec-fetch-site")
        foreign = origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}")
        # Another site may link to a page, but may not send a form or load one unseen.
        is_link = request.method == "GET" and request.headers.get("sec-fetch-mode") == "navigate"
        if foreign or (site in ("cross-site", "same-site") and not is_link):
            return refusal(request, 403, "This request came from another site. Nothing was done.")
        return None

    def _is_ours(self, name: str) -> bool:
        if name in self._names or is_loopback(name):
            return True
        try:  # a bare address cannot be made to point elsewhere, as a name can
            return bool(ipaddress.ip_address(name)) and not is_loopback(self._settings.host)
        except ValueError:
            return False

    def _admit(self, request: Request) -> Response | None:
        workbench, path = self._workbench, request.scope["path"]
        request.state.account = None
        if path.startswith("/static/") or not workbench.asks_to_sign_in():
            return None
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer" and path.startswith("/api/"):
            request.state.account = workbench.register.accounts.with_token(token.strip())
        else:
            secret = request.cookies.get(cookie_name(request), "")
            request.state.account = workbench.sign_ins.account(secret)
        if request.state.account or path == SIGN_IN:
            return None
        if request.method == "GET" and not path.startswith("/api/"):
            wanted = urlsplit(str(request.url))._replace(scheme="", netloc="").geturl()
            return RedirectResponse(f"{SIGN_IN}?{urlencode({'then': wanted})}", 303)
        words = "Sign in first. A program sends its token as: Authorization: Bearer TOKEN"
        if not path.startswith("/api/"):
            words = "You are not signed in. Sign in from another tab, then reload this one."
        refused = refusal(request, 401, words)
        refused.headers["WWW-Authenticate"] = "Bearer"
        return refused
