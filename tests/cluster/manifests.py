"""Checks of Kubernetes manifests."""

import warnings

import pytest

from heatsweep.service.compute.cluster import QUIET


def sections(written):
    if isinstance(written, dict):
        yield written
    if isinstance(written, dict | list):
        for part in written.values() if isinstance(written, dict) else written:
            yield from sections(part)


def assert_valid(manifest):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        validator = pytest.importorskip("kubernetes_validate")
        validator.validate(manifest, "1.32", strict=True)


def assert_valid_pods(manifest):
    """There is no schema for KubeRay's kinds, so each template is checked as a Pod. Returns how many there are."""
    specs = [section for section in sections(manifest) if "containers" in section]
    for spec in specs:
        assert_valid({"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "pod"}, "spec": spec})
    return len(specs)


def assert_quiet(ray_cluster):
    containers = [section for section in sections(ray_cluster) if "image" in section]
    for container in (*containers, ray_cluster["autoscalerOptions"]):
        assert QUIET.items() <= {variable["name"]: variable["value"] for variable in container["env"]}.items()
