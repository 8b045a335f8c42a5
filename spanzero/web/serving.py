"""The HTTP server of the workbench."""

import socket
from contextlib import suppress
from pathlib import Path

import uvicorn

from calib.errors import InputError
from spanzero.web.application import application
from spanzero.web.workbench import Settings


class Server:
    """It opens its port when it is created, so that a browser can be sent to `url` at once."""

    def __init__(
        self,
        settings: Settings,
        port: int,
        certificate: Path | None = None,
        key: Path | None = None,
    ) -> None:
        self._server = uvicorn.Server(_config(settings, certificate, key))
        self._socket = _listen(settings.host, port)
        scheme = "https" if certificate else "http"
        self.url = f"{scheme}://{_name_in_url(settings.host)}:{self._socket.getsockname()[1]}/"

    def run(self) -> None:
        """Serve until Ctrl-C is pressed or `stop` is called."""
        with self._socket, suppress(KeyboardInterrupt):
            self._server.run([self._socket])

    def stop(self) -> None:
        self._server.should_exit = True


def _config(settings: Settings, certificate: Path | None, key: Path | None) -> uvicorn.Config:
    if key and not certificate:
        raise InputError(
            "A TLS key is given without its certificate.",
            "Give --tls-certificate too.",
            code="serve.key-without-certificate",
        )
    config = uvicorn.Config(
        application(settings),
        ssl_certfile=certificate,
        ssl_keyfile=key,
        log_level="warning",
        server_header=False,
        ws="none",
        timeout_graceful_shutdown=10,
    )
    try:
        config.load()
    except OSError as error:
        raise InputError(
            f"The TLS certificate and its key cannot be loaded: {error}.",
            "Give a matching pair in PEM format.",
            code="serve.unreadable-certificate",
            file=str(certificate),
        ) from None
    return config


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        raise InputError(
            f"Port {port} of {host} cannot be used: {error.strerror}.",
            "Choose another port with --port.",
            code="serve.port-unavailable",
        ) from None


def _name_in_url(host: str) -> str:
    if host in ("0.0.0.0", "::"):
        return socket.gethostname()
    return f"[{host}]" if ":" in host else host
