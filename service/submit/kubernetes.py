"""Jobs on Kubernetes: a RayJob, for which KubeRay makes a cluster that grows from no workers and goes afterwards."""

import shlex
from typing import Any

import yaml

from heatsweep.service.compute import cluster
from heatsweep.service.submit.submission import Submission
from heatsweep.storage.errors import HeatsweepError
from heatsweep.storage.store import Store

_GIB_PER_CPU = 2


def ray_job(submission: Submission, store: Store, image: str, secret: str, nodes: int, cpus: int) -> str:
    """The Secret holds the store's credentials, and may be absent where the pods' role gives access."""
    quiet = [{"name": name, "value": value} for name, value in cluster.QUIET.items()]

    def pod(name: str, cores: int) -> dict[str, Any]:
        size = {"cpu": str(cores), "memory": f"{_GIB_PER_CPU * (cores + 1)}Gi"}
        container = {
            "name": name,
            "image": image,
            "env": [dict(variable) for variable in quiet],
            "envFrom": [{"secretRef": {"name": secret, "optional": True}}],
            "resources": {"requests": size, "limits": dict(size)},
            "securityContext": {"allowPrivilegeEscalation": False, "capabilities": {"drop": ["ALL"]}},
        }
        return {"spec": {"containers": [container]}}

    workers = {"groupName": "workers", "replicas": 0, "minReplicas": 0, "maxReplicas": nodes, "rayStartParams": {}}
    job = {
        "apiVersion": "ray.io/v1",
        "kind": "RayJob",
        "metadata": {"name": submission.title, "labels": {"app.kubernetes.io/name": "heatsweep"}},
        "spec": {
            "entrypoint": shlex.join(["python", *submission.arguments(store), "--ray", "auto"]),
            "backoffLimit": 2,
            "shutdownAfterJobFinishes": True,
            "ttlSecondsAfterFinished": 60,
            "rayClusterSpec": {
                "rayVersion": submission.versions["ray"],
                "authOptions": {"mode": "token"},
                "enableInTreeAutoscaling": True,
                "autoscalerOptions": {"idleTimeoutSeconds": 60, "env": quiet},
                "headGroupSpec": {"rayStartParams": {"num-cpus": "0"}, "template": pod("ray-head", 1)},
                "workerGroupSpecs": [workers | {"template": pod("ray-worker", cpus)}],
            },
        },
    }
    return yaml.safe_dump(job, sort_keys=False, width=1000)


class KubernetesJob:
    """heatsweep does not talk to Kubernetes; what it knows of such a job comes from the store."""

    def __init__(self, submission: Submission) -> None:
        self.name = submission.title

    def state(self) -> str:
        return "unknown"

    def log(self) -> str:
        raise HeatsweepError(f"this job's log is with Kubernetes: kubectl logs --follow job/{self.name}")

    def cancel(self) -> None:
        raise HeatsweepError(f"this job is cancelled through Kubernetes: kubectl delete rayjob {self.name}")
