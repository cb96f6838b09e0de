"""Which run goes next. Runs that share a learning wait for the first of them, then spread out."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import replace

from mae_cli.config.keys import with_values
from mae_cli.run.learning import recorded_rates
from mae_cli.storage.repertoire import turned_to_cue
from mae_cli.studies.sweep.plan import Plan
from mae_cli.studies.sweep.tasks import Outcome, Task


class Schedule:
    def __init__(self, plan: Plan, is_done: Callable[[str], bool], threads: int) -> None:
        self._unstarted = (_playbacks if plan.network else _groups)(plan, is_done, threads)
        self._waiting: dict[str, list[Task]] = {}  # by the key of the run that learns for them
        self._ready: deque[Task] = deque()

    def take(self) -> Task | None:
        """The next task, or None if none can start now. A learned network is used up first."""
        if not self._ready:
            self._begin(next(self._unstarted, []))
        return self._ready.popleft() if self._ready else None

    def finished(self, outcome: Outcome) -> None:
        waiting = self._waiting.pop(outcome.key, [])
        if outcome.learned is None:
            self._begin(waiting)  # if the first run failed before it had learned, the next tries
        else:
            self._ready.extend(replace(task, learned=outcome.learned) for task in waiting)

    def _begin(self, group: list[Task]) -> None:
        if group:
            first, *others = group
            self._ready.append(replace(first, share=bool(others)))
            self._waiting[first.key] = others


def _playbacks(plan: Plan, is_done: Callable[[str], bool], threads: int) -> Iterator[list[Task]]:
    """The network is there already, so a seed is that of the playback."""
    assert plan.network is not None
    for _, point, repeat in plan.runs():
        if not is_done(point.key(repeat)):
            config = with_values(point.config, {"playback.seed": point.seed(repeat)})
            learned = turned_to_cue(plan.network, config.cue)
            yield [
                Task(point.key(repeat), config, None, None, None, plan.keep_runs, threads, learned)
            ]


def _groups(plan: Plan, is_done: Callable[[str], bool], threads: int) -> Iterator[list[Task]]:
    """The runs that are missing, in groups that share one learning."""
    sharing = defaultdict(list)
    for point in plan.points:
        sharing[point.learning].append(point)
    for points in sharing.values():
        for repeat in range(plan.seeds):
            missing = {
                point.key(repeat): point for point in points if not is_done(point.key(repeat))
            }
            if not missing:
                continue
            seeded = {"seed": points[0].seed(repeat)}
            shared = (points[0].target, recorded_rates(with_values(points[0].config, seeded)))
            yield [
                Task(
                    key,
                    with_values(point.config, seeded),
                    with_values(point.config, seeded | plan.conditions),
                    *shared,
                    plan.keep_runs,
                    threads,
                )
                for key, point in missing.items()
            ]
