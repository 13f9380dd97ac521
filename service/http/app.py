"""Puts the server together and runs it."""

import gc
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from typing import Any

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError

from heatsweep.service.http import job_routes, pages, run_routes
from heatsweep.service.http.answers import Refusal
from heatsweep.service.http.background import Background
from heatsweep.service.http.bodies import Problem
from heatsweep.service.http.config import Config
from heatsweep.service.http.guard import Guard
from heatsweep.service.http.limited import query_pool
from heatsweep.service.http.pool import Pool
from heatsweep.service.http.protocol import TOKEN, is_loopback
from heatsweep.storage.errors import HeatsweepError

BODY_BYTES = 2_000_000
"""For all but uploads."""

"""DuckDB stops a query itself at the limit; a process that has not answered this much later is ended."""
_CHECK_SECONDS = 60
_DRAW_SECONDS = 600
_OWN_MB = 4000
"""For checking an upload, and for a run's summary, figures and report."""


def create_app(config: Config) -> FastAPI:
    pool = query_pool(config.query_workers, config.limits)
    checker = Pool(1, _CHECK_SECONDS, _OWN_MB)
    drawer = Pool(1, _DRAW_SECONDS, _OWN_MB)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        pool.warm()
        with Background(config).running():
            yield
            for processes in (pool, checker, drawer):
                processes.close()

    app = FastAPI(
        title="heatsweep",
        version=version("heatsweep"),
        summary="Query stored runs, ask for responses at any prices, and submit studies.",
        docs_url=None,
        redoc_url=None,
        lifespan=lifespan,
        max_body_size=BODY_BYTES,
        strict_content_type=False,  # `curl -d` works as it is; the guard turns away other sites' forms
        telemetry={"tracing": False, "metrics": False, "logs": False},
        generate_unique_id_function=lambda route: route.name,
        exception_handlers=dict.fromkeys((Refusal, HeatsweepError, RequestValidationError), _refuse),
    )
    refused: dict[int | str, Any] = {"4XX": {"model": Problem, "description": "Refused"}}
    app.include_router(run_routes.routes(config, pool, drawer), prefix="/v1", responses=refused)
    app.include_router(job_routes.routes(config, checker), prefix="/v1", responses=refused)
    app.include_router(pages.routes(config))
    for path, files in pages.assets().items():
        app.mount(path, files)

    @app.get("/healthz", tags=["server"], openapi_extra={"security": []})
    async def health() -> dict[str, str]:
        """Answers as long as the server does. It needs no token."""
        return {"status": "ok"}

    if config.token:
        schema = app.openapi()
        schema["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        schema["security"] = [{"token": []}]
    app.add_middleware(Guard, config=config)
    return app


async def _refuse(request: Request, error: Any) -> Response:
    if isinstance(error, RequestValidationError):
        faults = [f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}" for fault in error.errors()[:20]]
        error = Refusal(422, "\n".join(faults))
    return (error if isinstance(error, Refusal) else Refusal.of(error)).response()


def listen(config: Config, host: str, port: int) -> socket.socket:
    if not config.token and not is_loopback(host):
        raise HeatsweepError(f"others could reach a server on {host or 'all interfaces'}; set {TOKEN} to allow that")
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise HeatsweepError(f"cannot listen on {host}:{port}: {error.strerror or error}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def serve(config: Config, listener: socket.socket, access_log: bool) -> None:
    """Until SIGINT or SIGTERM."""
    level = "info" if access_log else "warning"
    settings = uvicorn.Config(
        create_app(config), log_level=level, access_log=access_log, ws="none", timeout_graceful_shutdown=5
    )
    gc.freeze()  # or each full collection walks all that was imported, and stalls every request
    uvicorn.Server(settings).run([listener])
