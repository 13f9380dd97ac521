"""Routes for submitted studies and for schedules."""

from contextlib import suppress
from dataclasses import asdict
from typing import Annotated, Any

from fastapi import APIRouter, File, Form, Query, Response, UploadFile
from fastapi.concurrency import run_in_threadpool

from heatsweep.service.http import submitted
from heatsweep.service.http.answers import Refusal, answer
from heatsweep.service.http.config import Config
from heatsweep.service.http.jobs import Job, Queue
from heatsweep.service.http.pool import Pool
from heatsweep.service.schedules.passes import overview
from heatsweep.storage import manifest
from heatsweep.storage.errors import HeatsweepError
from heatsweep.storage.sql import LimitError


def routes(config: Config, checker: Pool) -> APIRouter:
    router = APIRouter(tags=["jobs"])
    store = config.store
    queue = Queue(config.store)

    def find(job_id: str) -> Job:
        if not (job := queue.find(job_id)):
            raise Refusal(404, f'there is no job "{job_id}"')
        return job

    def shown(job: Job) -> dict[str, Any]:
        state = manifest.read_state(store, job.run_id) if job.run_id else None
        return asdict(job) | {"run": state and asdict(state)}

    @router.post("/jobs", status_code=202, response_model=Job, max_body_size=config.upload_mb * 10**6)
    async def submit(
        study: Annotated[UploadFile, File(description="The study file.")],
        files: Annotated[list[UploadFile], File(default_factory=list, description="The files that it names.")],
        names: Annotated[
            list[str], Form(default_factory=list, description="What the study calls each file, if not its file name.")
        ],
        set: Annotated[list[str], Form(default_factory=list, description="KEY=VALUE, as for `--set`.")],
    ) -> Response:
        """Check a study and queue it. A study with faults is refused, with all of them."""
        names = names or [file.filename or "" for file in files]
        if not len(files) == len(names) == len(dict.fromkeys(names)):
            raise HeatsweepError("each uploaded file needs a name of its own")
        contents = {name: await file.read() for name, file in zip(names, files, strict=True)}
        upload = study.filename or "study.yaml", await study.read(), set, contents
        document, study_id = await checker.call(submitted.receive, store, config.data_folders, *upload)
        with suppress(LimitError):  # too large to check at the door: its job will tell
            await checker.call(submitted.check, store, study_id, config.data_folders, config.limits, document)
        job = await run_in_threadpool(queue.add, document.study_name, study_id)
        response = answer(shown(job), status=202)
        response.headers["Location"] = f"/v1/jobs/{job.job_id}"
        return response

    @router.get("/jobs", response_model=list[Job])
    def list_jobs(limit: Annotated[int, Query(ge=1, le=1000)] = 100) -> Response:
        """Submitted studies, the latest first."""
        return answer(list(map(asdict, queue.latest(limit))))

    @router.get("/jobs/{job}", response_model=Job)
    def show_job(job: str) -> Response:
        """A submitted study. Once it is planned, `run` holds its run's state and progress."""
        return answer(shown(find(job)))

    @router.delete("/jobs/{job}", status_code=202, response_model=Job)
    def cancel(job: str) -> Response:
        """Cancel a submitted study. Its finished tasks are kept, so submitting it again resumes it."""
        if (found := find(job)).ended:
            raise Refusal(409, f"job {job} has ended already: {found.state}")
        queue.cancel(found)
        return answer(shown(find(job)), status=202)

    @router.get("/schedules", response_model=list[dict[str, Any]], tags=["schedules"])
    def list_schedules() -> Response:
        """The schedules, each with its last pass and error."""
        return answer(overview(store))

    return router
