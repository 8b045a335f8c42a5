"""Listening on a port."""

import socket
from contextlib import suppress
from pathlib import Path

import uvicorn

from calib.errors import InputError
from spanzero.web.application import application
from spanzero.web.workbench import Settings


class Server:
    """It has its port from the start, so that a browser can be sent there at once."""

    def __init__(
        self,
        settings: Settings,
        port: int,
        certificate: Path | None = None,
        key: Path | None = None,
    ) -> None:
        if key and not certificate:
            raise InputError("--tls-key goes with a certificate. Give --tls-certificate too.")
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
                f"{certificate} and its key cannot be loaded: {error}. Give a matching pair in PEM."
            ) from None
        host = settings.host
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self._socket = socket.create_server((host, port), family=family)
        except OSError as error:
            raise InputError(
                f"Port {port} of {host} cannot be used: {error.strerror}. Give another --port."
            ) from None
        name = {"0.0.0.0": socket.gethostname(), "::": socket.gethostname()}.get(host, host)
        name = f"[{name}]" if ":" in name else name
        self.url = f"http{'s' * bool(certificate)}://{name}:{self._socket.getsockname()[1]}/"
        self._server = uvicorn.Server(config)

    def run(self) -> None:
        with self._socket, suppress(KeyboardInterrupt):
            self._server.run([self._socket])

    def stop(self) -> None:
        self._server.should_exit = True
