"""Routes that read runs."""

import time
from collections.abc import Callable
from dataclasses import asdict
from typing import Annotated, Any

import anyio
import fastapi
from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from heatsweep.service.http import questions, work
from heatsweep.service.http.answers import MEDIA_TYPES, answer
from heatsweep.service.http.bodies import MOST_POINTS, AtPrices, Ceilings, Format, Page, Query, Question
from heatsweep.service.http.config import Config
from heatsweep.service.http.open_runs import OpenRun, opened, to_read
from heatsweep.service.http.pool import Pool
from heatsweep.storage import manifest
from heatsweep.storage.errors import HeatsweepError
from heatsweep.storage.manifest import State

RunName = Annotated[str, fastapi.Path(description="A run's id, a study's name, or `latest`.", examples=["latest"])]
Rows = list[dict[str, Any]]

_TABLE: dict[int | str, Any] = {200: {"content": {kind: {} for name, kind in MEDIA_TYPES.items() if name != "html"}}}
_RECHECK_SECONDS = 1.0
_SMALL_BATCH = 200


class Reader:
    """Keeps the event loop free: what reads the store goes to a thread, and what a user's SQL decides to the pool."""

    def __init__(self, config: Config, pool: Pool, drawer: Pool) -> None:
        self.store = config.store
        self.pool = pool
        self.drawer = drawer
        self._one_thread = anyio.CapacityLimiter(1)
        self._recent: dict[str, tuple[float, OpenRun]] = {}

    async def find(self, wanted: str) -> OpenRun:
        return await run_in_threadpool(to_read, self.store, wanted)

    async def work(self, run: OpenRun, function: Callable[..., Any], *arguments: Any) -> Any:
        return await self.pool.call(work.on_run, self.store, run.state, function, *arguments)

    async def on_surfaces(self, function: Callable[..., Any], run: OpenRun, asked: Any) -> Any:
        """In one thread, so that requests which come together read a surface once."""
        return await anyio.to_thread.run_sync(function, run, asked, limiter=self._one_thread)

    async def draw(self, run: OpenRun, function: Callable[[OpenRun], bytes]) -> bytes:
        return await self.drawer.call(work.on_run, self.store, run.state, function)

    async def page(self, wanted: str, function: Callable[[OpenRun], bytes]) -> Response:
        run = await self.find(wanted)
        if function not in run.pages:
            run.pages[function] = await self.draw(run, function)
        return answer(run.pages[function], run.state)

    async def respond(self, wanted: str, asked: Question) -> Response:
        """Surfaces that are in memory answer faster than a thread could be woken."""
        until, run = self._recent.get(wanted, (0, None))
        if not run or time.monotonic() > until:
            run = await self.find(wanted)
            now = time.monotonic()
            self._recent = {name: kept for name, kept in self._recent.items() if kept[0] > now}
            if run.complete:
                self._recent[wanted] = now + _RECHECK_SECONDS, run
        if (choice := (asked.point, asked.regulation, asked.building)) in run.warm:
            return answer(work.respond(run, asked)[0], run.state)
        rows = await self.on_surfaces(work.respond, run, asked)
        run.warm = {other for other in run.warm if other[0] == asked.point} | {choice}
        return answer(rows[0], run.state)


def routes(config: Config, pool: Pool, drawer: Pool) -> APIRouter:
    router = APIRouter(tags=["runs"])
    reader = Reader(config, pool, drawer)
    limits = config.limits

    @router.post("/runs/{run}/psi", response_model=dict[str, Any] | Rows)
    async def psi(run: RunName, asked: Question | Annotated[list[Question], Field(max_length=1000)]) -> Response:
        """The response at any prices in the swept range, with the columns of `responses`.

        Lists of prices, or a list of questions, give a list of rows.
        """
        if isinstance(asked, Question) and not asked.is_batch:
            return await reader.respond(run, asked)
        batch = asked if isinstance(asked, list) else [asked]
        if (points := sum(question.points for question in batch)) > MOST_POINTS:
            raise HeatsweepError(f"a batch may hold {MOST_POINTS:,} points at most")
        found = await reader.find(run)
        if points <= _SMALL_BATCH:
            return answer(await reader.on_surfaces(work.respond_to_all, found, batch), found.state)
        return answer(await reader.work(found, work.respond_to_all, batch), found.state)

    @router.get("/runs", response_model=list[State])
    def list_runs() -> Response:
        """The stored runs with their progress, the latest first."""
        return answer(list(map(asdict, manifest.list_runs(config.store))))

    @router.get("/runs/{run}", response_model=State)
    def show_run(run: RunName) -> Response:
        """A run's state and progress, with its `tables`, `study`, `inputs`, `notes` and `versions`."""
        state = manifest.find_run(config.store, run)
        found = opened(config.store, state)
        frozen = {key: getattr(found.stored.manifest, key) for key in ("study", "inputs", "notes", "versions")}
        hints = {"next_query": found.kind.next_query, "headline": (found.kind.headline or [None])[0]}
        return answer(asdict(state) | {"tables": found.tables} | frozen | hints, state)

    @router.get("/runs/{run}/tables/{name}", response_model=Rows, responses=_TABLE)
    async def table(
        run: RunName,
        name: Annotated[str, fastapi.Path(examples=["provider"])],
        page: Annotated[Page, fastapi.Query()],
        request: Request,
    ) -> Response:
        """A page of a table. Where more rows follow, the header `Link` leads to them.

        Any other parameter names a column and the value that it must have: `?regulation=1&building=loc_7`.
        """
        found = await reader.find(run)
        content, has_more = await reader.work(found, work.page, name, page, limits)
        response = answer(content, found.state, page.format)
        if has_more:
            following = request.url.include_query_params(offset=page.offset + page.limit)
            response.headers["Link"] = (
                f'<{following.replace(path=f"/v1/runs/{found.run_id}/tables/{name}")}>; rel="next"'
            )
        return response

    @router.post("/runs/{run}/query", response_model=Rows, responses=_TABLE)
    async def query(run: RunName, asked: Query, format: Format = "json") -> Response:
        """One SELECT over the run's tables, within the server's limits on time, memory and rows."""
        found = await reader.find(run)
        format = asked.format or format
        return answer(await reader.work(found, work.query, asked, format, limits), found.state, format)

    @router.post("/runs/{run}/optimum", response_model=Rows)
    async def optimum(run: RunName, asked: Ceilings) -> Response:
        """The best grid point at or below the ceilings, for each regulation that has one."""
        found = await reader.find(run)
        return answer(await reader.work(found, work.optimum, asked, limits), found.state)

    @router.post("/runs/{run}/buildings", response_model=Rows)
    async def buildings(run: RunName, asked: AtPrices) -> Response:
        """Every building's response at one set of prices."""
        found = await reader.find(run)
        return answer(await reader.on_surfaces(work.each_building, found, asked), found.state)

    @router.get("/runs/{run}/district", response_model=dict[str, Any])
    def show_district(run: RunName, point: Annotated[int, fastapi.Query(ge=0, lt=2**31)] = 0) -> Response:
        """What a pricing run can be asked about: its swept prices, regulations, buildings and technologies."""
        found = to_read(config.store, run)
        return answer(questions.ask(found, "describe", point), found.state)

    @router.get("/runs/{run}/summary", response_model=dict[str, Any])
    async def summary(run: RunName) -> Response:
        """The `warnings` and `sections` that are printed after a run."""
        return await reader.page(run, work.summary)

    @router.get("/runs/{run}/figures", response_model=Rows)
    async def figures(run: RunName) -> Response:
        """The report's figures, as plotly's JSON."""
        return await reader.page(run, work.figures)

    @router.get("/runs/{run}/report", response_class=fastapi.responses.HTMLResponse)
    async def report(run: RunName) -> Response:
        """The report, as one HTML file that works offline."""
        found = await reader.find(run)
        return answer(await reader.draw(found, work.report), found.state, "html")

    return router
