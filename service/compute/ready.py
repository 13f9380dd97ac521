"""Which task to start next."""

import heapq
from collections.abc import Container, Sequence

from heatsweep.tasks.plan import Task


class ReadyQueue:
    """Hands out tasks whose needs are met; first the one with the longest chain of work still behind it."""

    def __init__(self, tasks: Sequence[Task], done: Container[str]) -> None:
        self._tasks = [task for task in tasks if task.key not in done]
        self._waiting_on: dict[str, list[int]] = {task.key: [] for task in self._tasks}
        self._unmet = [0] * len(self._tasks)
        self._chain = [task.effort for task in self._tasks]
        for number, task in enumerate(self._tasks):
            for key in set(task.needs) & self._waiting_on.keys():
                self._waiting_on[key].append(number)
                self._unmet[number] += 1
        for number in reversed(range(len(self._tasks))):
            later = self._waiting_on[self._tasks[number].key]
            self._chain[number] += max((self._chain[other] for other in later), default=0)
        self._ready = [(-self._chain[number], number) for number, unmet in enumerate(self._unmet) if not unmet]
        heapq.heapify(self._ready)

    def __len__(self) -> int:
        """How many are ready."""
        return len(self._ready)

    def pop(self) -> Task:
        return self._tasks[heapq.heappop(self._ready)[1]]

    def finish(self, task: Task) -> None:
        for number in self._waiting_on.pop(task.key):
            self._unmet[number] -= 1
            if not self._unmet[number]:
                heapq.heappush(self._ready, (-self._chain[number], number))

    def fail(self, task: Task) -> list[Task]:
        """The tasks that can now never start."""
        lost = []
        unvisited = self._waiting_on.pop(task.key)
        while unvisited:
            later = self._tasks[unvisited.pop()]
            if later.key in self._waiting_on:
                lost.append(later)
                unvisited += self._waiting_on.pop(later.key)
        return lost
