"""Which run goes next. Runs that share a learning wait for the first of them, then spread out."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

from mae_cli.config.document import with_values
from mae_cli.config.experiment import Config
from mae_cli.run.learning import recorded_rates
from mae_cli.run.records import inputs_of
from mae_cli.storage.record import KeptFile
from mae_cli.storage.run import turned_to_cue
from mae_cli.studies.sweep.plan import Plan, Point
from mae_cli.studies.sweep.tasks import Orders, Outcome, RunTask, Task

# Each group shares one learning. None in place of a group waits until every earlier run is done.
TaskGroups = Iterator[list[Task] | None]


class Schedule:
    def __init__(self, groups: TaskGroups) -> None:
        self._unstarted = groups
        self._waiting: dict[str, list[Task]] = {}  # by the key of the run that learns for them
        self._ready: deque[Task] = deque()
        self._unfinished, self._is_held = 0, False

    def take(self) -> Task | None:
        """The next task, or None if none can start now. A learned network is used up first."""
        while not self._ready and not (self._is_held and self._unfinished):
            group = next(self._unstarted, [])
            self._is_held = group is None
            if group == []:
                break
            self._unfinished += len(group or ())
            self._begin(group or [])
        return self._ready.popleft() if self._ready else None

    def finished(self, outcome: Outcome) -> None:
        self._unfinished -= 1
        waiting = self._waiting.pop(outcome.key, [])
        if outcome.learned is None:
            self._begin(waiting)  # if the first run failed before it had learned, the next tries
        else:
            runs = (task for task in waiting if isinstance(task, RunTask))
            self._ready.extend(replace(task, learned=outcome.learned) for task in runs)

    def _begin(self, group: list[Task]) -> None:
        if group:
            first, *others = group
            self._ready.append(replace(first, share=bool(others)))
            self._waiting[first.key] = others


def sharing_a_learning(points: Iterable[tuple[int, Point]]) -> list[list[tuple[int, Point]]]:
    groups = defaultdict(list)
    for number, point in points:
        groups[point.learning].append((number, point))
    return list(groups.values())


def tasks_of(plan: Plan, points: list[Point], repeat: int, orders: Orders) -> TaskGroups:
    """The runs of some points that share a learning, under one seed."""
    seed = points[0].seed(repeat)
    if plan.network:  # it is there already, so the seed is that of the playback
        for point in points:
            assert point.config is not None
            config = with_values(point.config, {"playback.seed": seed})
            learned = turned_to_cue(plan.network, config.cue)
            yield [RunTask(point.key(repeat), config, None, None, None, orders, learned)]
        return
    tasks: list[Task] = []
    recorded = None
    for point in points:
        assert point.config is not None and point.learned_config is not None
        learning = with_values(point.learned_config, {"seed": seed} | plan.default_conditions)
        recorded = recorded or recorded_rates(learning)
        config = with_values(point.config, {"seed": seed})
        task = RunTask(point.key(repeat), config, learning, point.target, recorded, orders)
        tasks.append(replace(task, inputs=_inputs(plan, learning)) if orders.keep_run else task)
    yield tasks


def _inputs(plan: Plan, config: Config) -> tuple[KeptFile, ...]:
    """Their digests alone, since the study's own record has them once."""
    return tuple(replace(file, content=None) for file in inputs_of([config], plan.document.name))
