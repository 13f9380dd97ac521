"""Real runs of the tiny study, whose tasks a test can hold up or break. As a script, it is the command line."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd
import psutil
import pytest

import heatsweep
from heatsweep.service.cli import main
from heatsweep.tasks.kinds.pricing.kind import PricingKind

DEADLINE_SECONDS = 600


def wait_for(condition, *needed):
    """Fails at once if one of the `needed` processes ends."""
    deadline = time.monotonic() + DEADLINE_SECONDS
    while not (found := condition()):
        for process in needed:
            assert process.popen.poll() is None, process.printed
        assert time.monotonic() < deadline
        time.sleep(0.2)
    return found


def assert_same_rows(store, clean):
    run = heatsweep.open_run(store)
    assert run.complete
    for table in ("responses", "provider"):
        rows = run.query(f"FROM {table} ORDER BY ALL")
        assert len(rows)
        pd.testing.assert_frame_equal(rows, clean.query(f"FROM {table} ORDER BY ALL"), check_exact=True)


def require_root(*command):
    """Skips the test unless this command, which needs privileges, succeeds."""
    try:
        subprocess.run(command, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"`{' '.join(map(str, command))}` cannot be run here")


class Process:
    """A process in a group of its own, as a shell starts it."""

    def __init__(self, command, log, environment=None):
        self.log = Path(log)
        with self.log.open("ab") as file:
            self.popen = subprocess.Popen(
                list(map(str, command)),
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
                env=os.environ | (environment or {}),
                cwd=self.log.parent,
                start_new_session=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )

    @property
    def printed(self):
        return self.log.read_text(errors="replace")

    def family(self):
        if self.popen.poll() is not None:
            return []
        own = psutil.Process(self.popen.pid)
        return [own, *own.children(recursive=True)]

    def ends_with(self, code):
        assert self.popen.wait(DEADLINE_SECONDS) == code, self.printed
        return self.printed

    def kill_all(self):
        for member in self.family():
            with suppress(psutil.NoSuchProcess):
                member.kill()
        self.popen.wait()


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def steered_plan(folder, plan=PricingKind.plan):
    """Its functions are local ones, which travel to workers that cannot import this file."""

    def steered(task):
        def rule():
            rules = json.loads((folder / "rules.json").read_text())
            return next((rules[start] for start in rules if task.label.startswith(start)), None)

        def work(earlier):
            with (folder / "started").open("a") as file:
                file.write(f"{os.getpid()} {task.label}\n")
            if rule() == "bug":
                return 1 / 0
            if rule() == "crash":
                os._exit(1)
            if rule() == "deaf":  # as a solver is, which Python cannot interrupt
                signal.signal(signal.SIGALRM, signal.SIG_IGN)
            while rule() in ("hold", "deaf"):
                time.sleep(0.05)
            return task.work(earlier)

        return replace(task, work=work)

    def planning(kind, inputs):
        plain = plan(kind, inputs)
        return replace(plain, tasks=[steered(task) for task in plain.tasks])

    return planning


class Trial:
    def __init__(self, folder, study):
        self.folder, self.study, self.drivers = folder, study, []
        folder.mkdir()
        (folder / "started").touch()
        self.steer({})

    def steer(self, rules):
        """By the start of a task's label: hold, deaf, bug or crash."""
        (self.folder / "next.json").write_text(json.dumps(rules))
        (self.folder / "next.json").replace(self.folder / "rules.json")

    def started(self, label=""):
        """The process id of each try at the tasks whose labels start so."""
        lines = [line.split(" ", 1) for line in (self.folder / "started").read_text().splitlines()]
        return [int(pid) for pid, own in lines if own.startswith(label)]

    def command(self, store, *arguments):
        return [sys.executable, __file__, self.folder, "run", self.study, "--store", store, "--json", *arguments]

    def start(self, store, *arguments, environment=None):
        log = self.folder / f"driver-{len(self.drivers)}.log"
        self.drivers.append(Process(self.command(store, *arguments), log, environment))
        return self.drivers[-1]

    def start_and_hold(self, store, *arguments, environment=None):
        """A run whose buildings are stored, with two of the provider's tasks held up."""
        self.steer({"provider": "hold"})
        driver = self.start(store, "--workers", 2, *arguments, environment=environment)
        wait_for(lambda: len(self.started("provider")) == 2, driver)
        return driver

    def close(self):
        self.steer({})
        for driver in self.drivers:
            driver.kill_all()


@pytest.fixture
def trial(tmp_path, tiny_study):
    trial = Trial(tmp_path / "trial", tiny_study)
    yield trial
    trial.close()


if __name__ == "__main__":
    PricingKind.plan = steered_plan(Path(sys.argv.pop(1)))
    main()
