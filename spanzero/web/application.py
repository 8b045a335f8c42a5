"""The web application, put together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException

from calib.errors import InputError
from spanzero.version import SOFTWARE
from spanzero.web import api
from spanzero.web.guard import Guard
from spanzero.web.pages import checks, documents, entries, fleet, results, runs, signing_in
from spanzero.web.rendering import refusal
from spanzero.web.workbench import Settings, Workbench

PAGES = (fleet, entries, checks, runs, results, documents, signing_in)


def application(settings: Settings) -> FastAPI:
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
    for kind in (InputError, HTTPException, RequestValidationError, Exception):
        app.add_exception_handler(kind, _refuse)
    return app


def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return refusal(request, error.status_code, error.detail)
    if isinstance(error, RequestValidationError):
        lines = (f"{found['loc'][-1]}: {found['msg']}." for found in error.errors())
        return refusal(request, 422, " ".join(lines))
    if isinstance(error, InputError):
        return refusal(request, 422, str(error))
    return refusal(
        request, 500, f"This is a fault in {SOFTWARE}, and no verdict. Please report it."
    )
