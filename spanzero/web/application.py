"""The web application: its routes, its guard and its handling of errors."""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException

from calib.errors import InputError
from calib.messages import Message, Place
from spanzero.version import SOFTWARE
from spanzero.web import api
from spanzero.web.errors import RequestError
from spanzero.web.guard import Guard
from spanzero.web.pages import checks, documents, entries, fleet, results, runs, signing_in
from spanzero.web.rendering import error_response
from spanzero.web.workbench import Settings, Workbench

PAGES = (fleet, entries, checks, runs, results, documents, signing_in)


def application(settings: Settings) -> FastAPI:
    """Create a workbench and the ASGI application that serves it."""
    workbench = Workbench(settings)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        try:
            yield
        finally:
            await run_in_threadpool(workbench.close)

    # The interactive API pages would load scripts from the network.
    app = FastAPI(
        title="Spanzero",
        version="1",
        openapi_url="/api/v1/openapi.json",
        docs_url=None,
        redoc_url=None,
        lifespan=lifespan,
    )
    app.state.workbench = workbench
    app.add_middleware(Guard, workbench=workbench)
    app.mount("/static", StaticFiles(directory=Path(__file__).parent / "static"))
    for module in PAGES:
        app.include_router(module.router, include_in_schema=False)
    app.include_router(api.router)
    for error_type in (InputError, RequestError, HTTPException, RequestValidationError, Exception):
        app.add_exception_handler(error_type, _handle)
    return app


def _handle(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestError):
        return error_response(request, error.status, error.messages)
    if isinstance(error, InputError):
        return error_response(request, 422, error.messages)
    if isinstance(error, RequestValidationError):
        return error_response(request, 422, [_wrong_parameter(one) for one in error.errors()])
    if isinstance(error, HTTPException):
        return error_response(request, error.status_code, [_wrong_request(error)])
    internal = Message(
        code="internal.error",
        cause=f"An internal error occurred in {SOFTWARE}. This is not a verdict.",
        remedy="Please report the error.",
    )
    return error_response(request, 500, [internal])


def _wrong_parameter(details: Mapping[str, Any]) -> Message:
    return Message(
        code="request.wrong-parameter",
        cause=f"This parameter of the address is missing or wrong: {details['msg']}.",
        remedy="Correct the address.",
        place=Place(key=str(details["loc"][-1])),
    )


def _wrong_request(error: HTTPException) -> Message:
    """For the errors that the web framework raises."""
    if error.status_code == 404:
        return Message(
            code="request.unknown-address",
            cause="The workbench has nothing at this address.",
            remedy="Check the address.",
        )
    return Message(
        code="request.malformed",
        cause=f"The request is not valid: {error.detail.rstrip('.')}.",
        remedy="Check the method and the content of the request.",
    )
