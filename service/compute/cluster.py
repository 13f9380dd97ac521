"""Starts a Ray of our own, which stays on this machine, or joins the user's."""

import atexit
import logging
import os
import secrets
import shutil
import signal
import site
import socket
import tempfile
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Any
from unittest import mock

from heatsweep.service.compute import worker
from heatsweep.service.compute.worker import REAL_HOME
from heatsweep.storage.errors import HeatsweepError, require
from heatsweep.storage.store import Store, without_credentials

QUIET = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_USAGE_STATS_REPORT_URL": "disabled://"}
"""Without these, Ray reports its use to its makers."""

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")

ONE_MACHINE = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"
"""Set to 0, it keeps Ray on loopback on any system."""

OBJECT_STORE_BYTES = 200 * 2**20
"""Results go straight to the store, so Ray only carries the tasks' inputs."""

_joined: tuple[str | None, int | None] | None = None
_folder: str | None = None


def connect(address: str | None, workers: int | None) -> Any:
    """The `ray` module, ready for tasks. A Ray that the caller has started is used as it is.

    Ours stays up until the process ends, as starting it takes several seconds.
    """
    global _joined
    with environment(QUIET | {"RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import ray

        if _joined and (_joined[0] != address or (not address and (workers or 0) > (_joined[1] or 0))):
            disconnect()
        if not ray.is_initialized():
            if address:
                _join(ray, address)
            else:
                _embed(ray, workers)
            _joined = address, int(ray.cluster_resources().get("CPU", 0))
            atexit.register(disconnect)
            _tidy_output(ray)
    return ray


def _tidy_output(ray: Any) -> None:
    """Ray prints its warnings to standard output, which is for results, and SIGTERM as if it were a crash."""
    printing = ray._private.worker.print_to_stdstream
    if not hasattr(printing, "__wrapped__"):
        to_stderr = wraps(printing)(lambda data, **options: printing(data | {"is_err": True}, **options))
        ray._private.worker.print_to_stdstream = to_stderr
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.getsignal(signal.SIGTERM) or signal.SIG_DFL)


def is_embedded() -> bool:
    return _folder is not None


def disconnect() -> None:
    global _joined, _folder
    if _joined:
        import ray

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            ray.shutdown()
    if _folder:
        shutil.rmtree(_folder, ignore_errors=True)
    _joined = _folder = None


def private_home(folder: Path) -> dict[str, str]:
    """An environment in which Ray finds a cluster configuration, so that it does not ask clouds where it runs."""
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    real = os.environ.get(REAL_HOME) or str(Path.home())
    return {"HOME": str(folder), REAL_HOME: real, "PYTHONUSERBASE": site.getuserbase()}


def _embed(ray: Any, workers: int | None) -> None:
    global _folder
    # Ray's sockets go below this folder, and their paths have to be short.
    base = tempfile.gettempdir() if len(os.fsencode(tempfile.gettempdir())) <= 28 else "/tmp"
    _folder = tempfile.mkdtemp(prefix="hs-", dir=base)
    loopback = {ONE_MACHINE: "0"}
    ray._private.ray_constants.ENABLE_RAY_CLUSTER = False  # the same switch, which this process read on import
    token = {"RAY_AUTH_TOKEN": secrets.token_hex(32)}
    # Where the dashboard's packages are installed, Ray's agents would load them and export metrics for nobody.
    minimal = mock.patch.object(ray._private.utils, "get_dashboard_dependency_error", ImportError)
    with environment(private_home(Path(_folder)) | loopback | token | ONE_THREAD), minimal:
        _reload_token(ray)
        try:
            ray.init(
                address="local",
                num_cpus=workers,
                num_gpus=0,
                include_dashboard=False,
                object_store_memory=OBJECT_STORE_BYTES,
                log_to_driver=False,
                logging_level=logging.ERROR,
                _temp_dir=_folder,
            )
        except Exception as error:
            logs = f"{_folder}/session_latest/logs"
            _folder = None
            raise HeatsweepError(
                f"Ray did not start, as happens on a very busy machine; try again. Its logs are in {logs} ({error})"
            ) from None


def _join(ray: Any, address: str) -> None:
    if address.startswith(("http://", "https://")):
        shown = without_credentials(address)
        raise HeatsweepError(f"{shown} is the address of a Jobs API; use `heatsweep submit --ray {shown}`")
    if address.startswith("ray://"):
        require("grpc", "cluster")
    try:
        if address == "auto":
            address = ray._private.services.get_ray_address_from_environment(address, None)
        host, _, port = address.removeprefix("ray://").rpartition(":")
        if not host or not port.isdecimal():
            raise ValueError("an address is auto, HOST:PORT or ray://HOST:PORT")
        # Ray learns its own address by aiming a socket at a public resolver, unless it is told to stay on loopback.
        on_loopback = host.startswith(("127.", "localhost", "[::1]"))
        ray._private.ray_constants.ENABLE_RAY_CLUSTER = not on_loopback and os.environ.get(ONE_MACHINE) != "0"
        require_listener(host, int(port))
        _reload_token(ray)
        ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
    except Exception as error:
        raise HeatsweepError(f"the Ray cluster at {address} cannot be joined: {error}") from None


def require_listener(host: str, port: int) -> None:
    """Ray itself keeps trying for minutes."""
    socket.create_connection((host.strip("[]"), port), timeout=10).close()


def _reload_token(ray: Any) -> None:
    """A process reads Ray's token only once, but our own Ray and the user's have different ones."""
    ray._raylet.AuthenticationTokenLoader.instance().reset_cache()


def check_nodes(ray: Any, store: Store, path: str) -> None:
    """Refuse a cluster with a node that has other versions, or cannot read this file of the store."""
    from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

    probe = ray.remote(worker.unfitness)
    versions = worker.deciding_versions()
    nodes = [node for node in ray.nodes() if node["Alive"] and node["Resources"].get("CPU")]
    places = [NodeAffinitySchedulingStrategy(node["NodeID"], soft=True) for node in nodes]
    probes = [probe.options(num_cpus=0, scheduling_strategy=at).remote(versions, store.url, path) for at in places]
    faults = []
    for node, reference in zip(nodes, probes, strict=True):
        try:
            cause = ray.get(reference)
        except ray.exceptions.RayError as error:
            cause = f"cannot run heatsweep; install the same version there ({str(error).strip().splitlines()[-1]})"
        if cause:
            faults.append(f"the cluster's node {node['NodeManagerHostname']} {cause}")
    if faults:
        raise HeatsweepError("\n".join(dict.fromkeys(faults)))


@contextmanager
def environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
