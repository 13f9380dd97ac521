"""Which stored results a run takes as they are, and what a user must know of those that are provisional."""

from collections.abc import Collection, Mapping, Sequence

from heatsweep.storage.results import Origin, Receipt
from heatsweep.tasks.plan import Task


def reusable(
    tasks: Sequence[Task], stored: Mapping[str, Receipt], limit_seconds: float | None, retry_failed: bool
) -> dict[str, Receipt]:
    """The stored results without those that this run could better, and without all that was computed from those."""
    kept: dict[str, Receipt] = {}
    redone: set[str] = set()
    for task in tasks:
        receipt = stored.get(task.key)
        if not redone.isdisjoint(task.needs):
            redone.add(task.key)
        elif receipt is None:
            continue
        elif can_better(receipt.origin, limit_seconds, retry_failed) or _is_outdated(receipt.origin, kept):
            redone.add(task.key)
        else:
            kept[task.key] = receipt
    return kept


def can_better(origin: Origin, limit_seconds: float | None, retry_failed: bool) -> bool:
    if origin.untracked:
        return True
    if retry_failed and (origin.cut_short or origin.failed_points):
        return True
    if origin.limit_seconds is None:
        return False
    return limit_seconds is None or limit_seconds > origin.limit_seconds


def _is_outdated(origin: Origin, kept: Mapping[str, Receipt]) -> bool:
    """Whether a provisional result that it read has been replaced since, perhaps by another study's run."""
    return any(key not in kept or kept[key].digest != digest for key, digest in origin.rests_on.items())


def warnings(receipts: Collection[Receipt]) -> list[str]:
    found = []
    if cut_short := [receipt.origin for receipt in receipts if receipt.origin.cut_short]:
        limits = [origin.limit_seconds for origin in cut_short if origin.limit_seconds]
        remedy = f"a run with --task-seconds above {min(limits):g}, or without it," if limits else "--retry-failed"
        found.append(
            f"{len(cut_short):,} of the tasks ran out of time and kept the best that they had found; "
            f"{remedy} computes them again"
        )
    if untracked := sorted({name for receipt in receipts for name in receipt.origin.untracked}):
        found.append(
            f"every run computes results again that may depend on {', '.join(untracked)}, which their keys do not "
            "cover; to have them reused, name each such module in an import statement"
        )
    return found
