"""Jobs on SLURM: a batch script that brings up a Ray of its own."""

import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from heatsweep.service.compute import cluster
from heatsweep.service.submit.submission import Submission
from heatsweep.storage.errors import HeatsweepError
from heatsweep.storage.store import Store

_WARNING_SECONDS = 60
"""How long before the time limit the job stops and goes back into the queue."""
_RESTARTS = 10

_STATES = {
    **dict.fromkeys(("PENDING", "CONFIGURING", "REQUEUED", "REQUEUE_HOLD", "SUSPENDED"), "pending"),
    **dict.fromkeys(("RUNNING", "COMPLETING", "SIGNALING"), "running"),
    "COMPLETED": "succeeded",
    "CANCELLED": "cancelled",
}


def script(
    submission: Submission, store: Store, nodes: int, cpus: int | None, time: str | None, further: Sequence[str]
) -> str:
    """Without `cpus`, it takes whole nodes. `further` options of sbatch come last, and so win."""
    if time and not re.fullmatch(r"(\d+-)?\d+(:\d+){0,2}", time):
        raise HeatsweepError(f'--time "{time}" must be as SLURM writes it: minutes, HH:MM:SS or DAYS-HH')
    for option in further:
        if not option.startswith("-") or not option.isprintable():
            raise HeatsweepError(f"--sbatch {option!r} must be one option of sbatch, as in --sbatch=--partition=short")
    options = [
        f"--job-name={submission.title}",
        f'--output="{submission.address.replace("%", "%%")}"',
        "--open-mode=append",
        f"--nodes={nodes}",
        "--ntasks-per-node=1",
        f"--cpus-per-task={cpus}" if cpus else "--exclusive",
        *([f"--time={time}"] if time else []),
        "--requeue",
        "--no-kill",
        f"--signal=B:USR1@{_WARNING_SECONDS}",
        *further,
    ]
    settings = cluster.QUIET | cluster.ONE_THREAD
    blanks = {
        "options": "\n".join(f"#SBATCH {option}" for option in options),
        "python": shlex.quote(sys.executable),
        "settings": "\n".join(f"export {name}={value}" for name, value in settings.items()),
        "one_machine": cluster.ONE_MACHINE,
        "object_store_bytes": cluster.OBJECT_STORE_BYTES,
        "restarts": _RESTARTS,
        "arguments": shlex.join(submission.arguments(store)),
    }
    template = files(__package__).joinpath("job.sbatch").read_text()
    return re.sub(r"@(\w+)@", lambda blank: str(blanks[blank[1]]), template)


def require_slurm() -> None:
    if not shutil.which("sbatch"):
        raise HeatsweepError("there is no sbatch here; submit from a login node, or see the script with --dry-run")


class SlurmJob:
    def __init__(self, submission: Submission) -> None:
        self.submission = submission

    def start(self, store: Store, text: str) -> None:
        self.submission.handle = _call("sbatch", "--parsable", stdin=text).splitlines()[-1].partition(";")[0]
        self.submission.save(store)

    def state(self) -> str:
        """By name, which also finds a script that was submitted by hand. SLURM forgets jobs soon after they end."""
        states = _call("squeue", "--noheader", "--states=all", "--sort=i", f"--name={self.submission.title}", "-o%T")
        return _STATES.get(states.split()[-1], "failed") if states else "unknown"

    def log(self) -> str:
        try:
            return Path(self.submission.address).read_text(errors="replace")
        except FileNotFoundError:
            return ""

    def cancel(self) -> None:
        _call("scancel", f"--name={self.submission.title}")


def _call(*command: str, stdin: str = "") -> str:
    require_slurm()
    done = subprocess.run(command, input=stdin, capture_output=True, text=True, check=False)
    if done.returncode:
        raise HeatsweepError(f"{command[0]} failed: {done.stderr.strip()}")
    return done.stdout.strip()
