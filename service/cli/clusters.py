"""Commands that hand a study to a cluster, and follow it there."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from heatsweep.service.cli import options
from heatsweep.service.cli.printing import note, print_json, print_record, print_table, write_file
from heatsweep.service.cli.studies import parse, report_state
from heatsweep.storage.errors import HeatsweepError

if TYPE_CHECKING:
    from heatsweep.service.submit.submission import Submission
    from heatsweep.storage.store import Store

JobName = Annotated[str | None, Argument(metavar="[JOB]", help="A job's id or a study's name. Default: the latest.")]

_ONLY_FOR = {
    "nodes": ("slurm", "kubernetes"),
    "cpus": ("slurm", "kubernetes"),
    "output": ("slurm", "kubernetes"),
    "time": ("slurm",),
    "sbatch": ("slurm",),
    "image": ("kubernetes",),
    "secret": ("kubernetes",),
    "wait": ("ray", "slurm"),
}


def submit(
    context: typer.Context,
    study: options.Study,
    ray: Annotated[str | None, Option(metavar="URL", help="To Ray's Jobs API, such as http://HOST:8265.")] = None,
    slurm: Annotated[bool, Option("--slurm", help="To SLURM, with sbatch.")] = False,
    kubernetes: Annotated[bool, Option("--kubernetes", help="Write a RayJob for KubeRay.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Print what would be submitted, and write nothing.")] = False,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Stage the study and write this, but do not submit.")
    ] = None,
    wait: Annotated[bool, Option("--wait", help="Show the log until the job ends; exit 3 if incomplete.")] = False,
    nodes: Annotated[int | None, Option(min=1, metavar="N", help="Default: 1 on SLURM, up to 8 pods.")] = None,
    cpus: Annotated[
        int | None, Option(min=1, metavar="N", help="On each node. Default: all on SLURM, 8 a pod.")
    ] = None,
    time: Annotated[str | None, Option(metavar="HH:MM:SS", help="SLURM's time limit, after which it resumes.")] = None,
    sbatch: Annotated[
        list[str] | None, Option(metavar="OPTION", help="Such as --sbatch=--partition=short. May be repeated.")
    ] = None,
    image: Annotated[str | None, Option(metavar="NAME", help="The pods' image. Default: heatsweep:VERSION.")] = None,
    secret: Annotated[str | None, Option(metavar="NAME", help="The pods' environment. Default: heatsweep.")] = None,
    changes: options.Changes = None,
    store: options.Store = None,
    workers: options.Workers = None,
    task_seconds: options.TaskSeconds = None,
    json: options.Json = False,
) -> None:
    """Run a study on a Ray cluster, SLURM or Kubernetes."""
    from heatsweep.service.compute.engine import Options
    from heatsweep.service.studies.planning import read_study
    from heatsweep.service.submit import ray_jobs, tracking
    from heatsweep.service.submit.handover import Parcel
    from heatsweep.service.submit.kubernetes import ray_job
    from heatsweep.service.submit.slurm import SlurmJob, require_slurm, script
    from heatsweep.storage.store import Store

    target = _target(context.params)
    opened = Store(store)
    if ray:
        ray_jobs.check_address(ray)
    if slurm and not (dry_run or output):
        require_slurm()
    if kubernetes and opened.is_local:
        unreachable = f"pods cannot reach the store {opened}; name one such as s3://BUCKET/FOLDER with --store"
        if not dry_run:
            raise HeatsweepError(unreachable)
        note(f"warning: {unreachable}")
    document = read_study(study, parse(changes), opened)
    parcel = Parcel.pack(opened, document, target, Options(workers, None, task_seconds))
    submission = parcel.submission
    if ray:
        submission.address = ray
        text = ray_jobs.entrypoint(submission, opened) + "\n"
    elif slurm:
        submission.address = str(Path(f"{submission.title}.log").absolute())
        text = script(submission, opened, nodes or 1, cpus, time, sbatch or [])
    else:
        image = image or f"heatsweep:{submission.versions['heatsweep']}"
        text = ray_job(submission, opened, image, secret or "heatsweep", nodes or 8, cpus or 8)
    if dry_run:
        print(text, end="")
        note("Nothing was staged, so this cannot run as it is" + ("." if ray else "; -o FILE writes one that can."))
        return
    job = ray_jobs.RayJob(submission) if ray else None
    parcel.stage()
    where = f" --store {shlex.quote(store)}" if store else ""
    next_step = f"heatsweep jobs status {submission.job_id}{where}"
    if job:
        note(f"Staged as job {submission.job_id}; waiting for the cluster to check its versions and the store.")
        if not job.start(opened):
            note("The cluster has not started the job yet; it stays queued.")
    else:
        file = output or Path(f"{submission.title}.{'sbatch' if slurm else 'yaml'}")
        write_file(file, text.encode())
        if slurm and not output:
            SlurmJob(submission).start(opened, text)
        else:
            next_step = f"{'sbatch' if slurm else 'kubectl apply -f'} {shlex.quote(str(file))}"
    if wait:
        for piece in filter(None, tracking.following(tracking.job_of(submission))):
            note(piece.removesuffix("\n"))
    if json:
        print_json(tracking.status(opened, submission))
    else:
        print(submission.job_id)
    if not wait:
        note(f"Next: {next_step}")
    elif not ((run := tracking.run_of(opened, submission)) and run.is_complete):
        raise typer.Exit(3)


def _target(given: dict[str, object]) -> str:
    targets = [name for name in ("ray", "slurm", "kubernetes") if given[name]]
    if len(targets) != 1:
        raise HeatsweepError("say where to run with one of --ray URL, --slurm and --kubernetes")
    if stray := [f"--{name}" for name, valid in _ONLY_FOR.items() if given[name] and targets[0] not in valid]:
        raise HeatsweepError(f"{', '.join(stray)} cannot be used with --{targets[0]}")
    if given["wait"] and given["output"]:
        raise HeatsweepError("--wait cannot be used with --output, which submits nothing")
    return targets[0]


jobs = typer.Typer(name="jobs", help="List, follow and cancel submitted jobs.", rich_markup_mode=None)


def _find(store: str | None, job: str | None) -> "tuple[Store, Submission]":
    from heatsweep.service.submit.submission import find_submission
    from heatsweep.storage.store import Store

    opened = Store(store)
    return opened, find_submission(opened, job)


@jobs.callback(invoke_without_command=True)
def list_jobs(context: typer.Context, store: options.Store = None, json: options.Json = False) -> None:
    if context.invoked_subcommand:
        context.default_map = {context.invoked_subcommand: {"store": store, "json": json}}
        return
    import pyarrow as pa

    from heatsweep.service.submit.submission import list_submissions
    from heatsweep.service.submit.tracking import run_of
    from heatsweep.storage.store import Store

    opened = Store(store).require()
    rows = []
    for submission in list_submissions(opened):
        run = run_of(opened, submission)
        identity = {name: getattr(submission, name) for name in ("job_id", "name", "target")}
        ran = {"run_id": run and run.run_id, "run_state": run.state if run else "not started"}
        rows.append(identity | {"submitted": f"{submission.submitted[:19]}Z"} | ran)
    if json:
        print_json(rows)
    elif rows:
        print_table(pa.Table.from_pylist(rows))
    else:
        note(f"No job has been submitted with the store {opened}.")


@jobs.command()
def status(job: JobName = None, store: options.Store = None, json: options.Json = False) -> None:
    """Show what the scheduler says of a job, and how far its run is."""
    from heatsweep.service.submit import tracking

    found = tracking.status(*_find(store, job))
    if json:
        print_json(found)
        return
    run = found.pop("run")
    if run:
        found["run"] = f"{run['run_id']}: {run['state']}, {run['progress']:.0%}"
        for name, stage in run["stages"].items():
            found[name] = "{done:,} of {tasks:,} tasks done, {failed:,} failed".format(**stage)
    print_record({name: value for name, value in found.items() if value})


@jobs.command()
def logs(
    job: JobName = None,
    follow: Annotated[bool, Option("--follow", "-f", help="Go on until the job ends.")] = False,
    store: options.Store = None,
) -> None:
    """Print a job's log."""
    from heatsweep.service.submit.tracking import following, job_of

    found = job_of(_find(store, job)[1])
    for piece in following(found) if follow else [found.log()]:
        print(piece, end="", flush=True)


@jobs.command()
def cancel(
    job: Annotated[str, Argument(metavar="JOB", help="A job's id or a study's name.")], store: options.Store = None
) -> None:
    """Stop a job. Its finished tasks are kept."""
    from heatsweep.service.submit.tracking import job_of

    submission = _find(store, job)[1]
    job_of(submission).cancel()
    note(f"Job {submission.job_id} is being stopped. Finished tasks are kept; submitting the study again resumes it.")


@jobs.command()
def run(
    job: Annotated[str, Argument(metavar="JOB", help="A job's id.")],
    store: options.Store = None,
    ray: options.Ray = None,
) -> None:
    """Run or resume a staged job here. This is what a cluster calls."""
    from heatsweep.service.compute.progress import showing_progress
    from heatsweep.service.submit.handover import run_submitted
    from heatsweep.storage.store import Store

    with showing_progress() as watch:
        state = run_submitted(Store(store), job, ray, watch)
    report_state(state, json=False)
    if not state.is_complete:
        raise typer.Exit(3)


COMMANDS = (submit, jobs)
