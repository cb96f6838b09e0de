"""What a worker does: one run. It learns, unless it is handed a network that was learned."""

from collections.abc import Callable, Generator
from dataclasses import asdict, dataclass
from typing import Any

from mae_cli._util.workers import Workers
from mae_cli.analysis.scoring.scores import score
from mae_cli.config.experiment import Config
from mae_cli.config.keys import with_values
from mae_cli.inputs.sequence import Reading
from mae_cli.inputs.spikes.clock_fit import RecordedRates
from mae_cli.run.learning import learn_run
from mae_cli.run.playing import as_if_learned, with_playback
from mae_cli.storage.run import Run
from mae_cli.storage.run_file import run_bytes


@dataclass(frozen=True)
class Task:
    """One run for a worker. It holds all that the run needs, so workers need no shared disk."""

    key: str
    config: Config  # to play with
    learning: Config | None  # to learn with, and to keep in the file; None for a stored network
    target: Reading | None
    recorded: RecordedRates | None
    keep_run: bool
    threads: int
    learned: Run | None = None
    share: bool = False  # whether other runs wait for the network that this one learns


@dataclass(frozen=True)
class Outcome:
    key: str
    scores: list[dict[str, Any]]  # one for each trial; none if the run failed
    error: str = ""
    file: bytes | None = None
    learned: Run | None = None  # if it was to be shared


Take = Callable[[], Task | None]  # gives None while no task can start
Outcomes = Generator[Outcome, None, None]
TASKS_A_WORKER = 2  # in flight, so that a worker never waits for its next


def perform(task: Task) -> Outcome:
    workers, learned, shared = Workers(task.threads), task.learned, None
    # S spikes are most of a run's size, and only its file wants them.
    unrecorded = {} if task.keep_run else {"record.s_cells": "none"}
    config = with_values(task.config, unrecorded)
    try:
        if task.learning:
            learning = with_values(task.learning, unrecorded)
            if learned is None:
                learned = learn_run(learning, workers, task.target, task.recorded)
            else:
                learned = as_if_learned(learned, learning)
        assert learned is not None
        if task.share:
            shared = learned
        run = with_playback(learned, config, workers)
        scores = [asdict(score(run, trial)) for trial in range(run.trials)]
        return Outcome(task.key, scores, "", run_bytes(run) if task.keep_run else None, shared)
    except Exception as error:  # one run's failure must not stop the others
        return Outcome(task.key, [], f"{type(error).__name__}: {error}", learned=shared)


def failure(task: Task, cause: str) -> Outcome:
    return Outcome(task.key, [], cause)
