"""What a worker does: learn once, then play and score each point that shares the wiring."""

from dataclasses import asdict, dataclass
from typing import Any

from mae_cli.analysis.scores import score
from mae_cli.config.experiment import Config
from mae_cli.model.workers import Workers
from mae_cli.recordings.clock_fit import RecordedRates
from mae_cli.sequences.events import Events
from mae_cli.steps import learn_run, play_as
from mae_cli.storage.run_file import run_bytes


@dataclass(frozen=True)
class Task:
    configs: dict[str, Config]  # by run key
    target: Events | None
    recorded: RecordedRates | None  # fitted by the sweep, so that workers need no files
    keep_runs: bool
    threads: int


@dataclass(frozen=True)
class Outcome:
    key: str
    scores: list[dict[str, Any]]  # one for each trial; none if the run failed
    error: str = ""
    file: bytes | None = None  # sent back, so that workers need no shared disk


def perform(task: Task) -> list[Outcome]:
    workers, learned, outcomes = Workers(task.threads), None, []
    for key, config in task.configs.items():
        try:
            learned = learned or learn_run(config, workers, task.target, task.recorded)
            run = play_as(learned, config, workers)
            trials = range(config.playback.trials)
            scores = [asdict(score(run.played(), run.target, trial)) for trial in trials]
            outcomes.append(Outcome(key, scores, file=run_bytes(run) if task.keep_runs else None))
        except Exception as error:  # one point's failure must not stop the others
            outcomes.append(Outcome(key, [], f"{type(error).__name__}: {error}"))
    return outcomes


def failure(task: Task, cause: str) -> list[Outcome]:
    return [Outcome(key, [], cause) for key in task.configs]
