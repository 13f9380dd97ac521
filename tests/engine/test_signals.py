"""A default local run, as a process that is stopped or watched from outside."""

import fcntl
import ipaddress
import os
import pty
import re
import signal
import struct
import subprocess
import termios
from contextlib import suppress

import psutil

import heatsweep
from engine.trials import Process, assert_same_rows, is_alive, require_root, wait_for
from support import HEATSWEEP


def resume(trial, store, clean):
    trial.steer({})
    assert [stage["reused"] for stage in heatsweep.run(trial.study, store).stages.values()] == [4, 0]
    assert_same_rows(store, clean)


def test_kill_9_keeps_finished_tasks_and_leaves_no_worker(trial, tmp_path, tiny_run):
    driver = trial.start_and_hold(tmp_path / "store")
    family = driver.family()
    # Ray's two agents idle for three more minutes, trying to report the death.
    agents = [process for process in family if "agent" in " ".join(process.cmdline()[:3]).lower()]
    driver.popen.kill()
    driver.ends_with(-signal.SIGKILL)
    wait_for(lambda: not any(is_alive(process) for process in family if process not in agents))
    for agent in agents:
        with suppress(psutil.NoSuchProcess):
            agent.kill()
    assert not heatsweep.open_run(tmp_path / "store").complete
    resume(trial, tmp_path / "store", tiny_run)


def test_ctrl_c_on_a_terminal_ends_cleanly(trial, tmp_path, tiny_run):
    trial.steer({"provider": "hold"})
    terminal, side = pty.openpty()
    fcntl.ioctl(side, termios.TIOCSWINSZ, struct.pack("4H", 24, 100, 0, 0))

    def take_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        os.login_tty(side)

    command = list(map(str, trial.command(tmp_path / "store")))
    with subprocess.Popen(command, preexec_fn=take_terminal, env=os.environ | {"TERM": "xterm"}) as driver:
        os.close(side)
        shown = b""
        while b"consumers 4/4, provider 0/4; about" not in shown:
            shown += os.read(terminal, 4096)
        family = psutil.Process(driver.pid).children(recursive=True)
        os.write(terminal, b"\x03")
        with suppress(OSError):
            while piece := os.read(terminal, 4096):
                shown += piece
    os.close(terminal)
    assert driver.returncode == 130
    assert "━" in shown.decode()
    after_the_bar = shown.decode().rpartition("\x1b[?25h")[2]
    assert re.sub(r"\x1b\[\d*[A-Z]|\^C", "", after_the_bar).strip() == (
        "Interrupted. Finished tasks are kept; the same command resumes the run."
    )
    wait_for(lambda: not any(map(is_alive, family)))
    assert heatsweep.open_run(tmp_path / "store").state.state == "interrupted"
    resume(trial, tmp_path / "store", tiny_run)


def test_a_default_run_binds_and_connects_only_on_loopback(tiny_study, tmp_path, tiny_run):
    """In a network of its own, so that even a failure of this test reaches nothing."""
    alone = ["unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "-"]
    strace = ["strace", "-f", "--seccomp-bpf", "-qq", "-e", "trace=connect,bind,sendto,sendmsg,sendmmsg", "-s", "0"]
    require_root(*alone, *strace, "true")
    command = [*alone, *strace, "-o", tmp_path / "calls", *HEATSWEEP, "run", tiny_study]
    printed = Process(command, tmp_path / "log").ends_with(0)
    assert re.search(r"(?m)^ +0%  consumers 0/4, provider 0/4$", printed)
    calls = [line for line in (tmp_path / "calls").read_text().splitlines() if "AF_INET" in line]
    assert sum("connect(" in call for call in calls) > 10
    assert [call for call in calls if not is_loopback(call)] == []
    assert_same_rows(tmp_path / "store", tiny_run)


def is_loopback(call):
    """A name looked up through a resolver on this machine would leave it too."""
    addresses = [ipaddress.ip_address(text) for text in re.findall(r'(?:inet_addr\(|AF_INET6, )"(.*?)"', call)]
    plain = [getattr(address, "ipv4_mapped", None) or address for address in addresses]
    return bool(plain) and all(address.is_loopback for address in plain) and "htons(53)" not in call
