"""What a worker does: one run. It learns, unless it is handed a network that was learned."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from typing import Any

from mae_cli._util.messages import warnings_collected
from mae_cli._util.workers import Workers
from mae_cli.analysis.added_scores import added_scores
from mae_cli.analysis.results_file import FOUND_WEIGHT, WARNINGS, means_of, prefixes
from mae_cli.analysis.scores import score
from mae_cli.config import components
from mae_cli.config.document import with_values
from mae_cli.config.experiment import Config
from mae_cli.config.plugins import Plugin, load
from mae_cli.inputs.sequence import Reading
from mae_cli.inputs.spikes.clock_fit import RecordedRates
from mae_cli.run import records
from mae_cli.run.advice import advise, idle_and_changed, remark_on_wiring
from mae_cli.run.learning import learn_run
from mae_cli.run.playing import as_if_learned, with_controls
from mae_cli.run.weight_check import JITTER, Replayed, Replays, checked, fault_of, is_as_checked
from mae_cli.storage.record import KeptFile
from mae_cli.storage.run import Run
from mae_cli.storage.run_file import run_bytes


@dataclass(frozen=True)
class Orders:
    """What is done with every run of a study."""

    keep_run: bool
    threads: int
    controls: tuple[str, ...]
    plugins: tuple[Plugin, ...]
    command: str = ""


@dataclass(frozen=True)
class RunTask:
    """One run for a worker. It holds all that the run needs, so workers need no shared disk."""

    key: str
    config: Config  # to play with
    learning: Config | None  # to learn with, and to keep in the file; None for a stored network
    target: Reading | None
    recorded: RecordedRates | None
    orders: Orders
    learned: Run | None = None
    inputs: tuple[KeptFile, ...] = ()  # for the record of its file
    share: bool = False  # whether other runs wait for the network that this one learns


@dataclass(frozen=True)
class Measurement:
    """Any other work that gives some named values, such as one seed of the paper's claims."""

    key: str
    measure: Callable[[], dict[str, Any]]  # it must be one that can be pickled
    plugins: tuple[Plugin, ...]
    share: bool = False


Task = RunTask | Measurement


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
    learned = None
    try:
        for plugin in task.plugins if isinstance(task, Measurement) else task.orders.plugins:
            load(plugin)
        if isinstance(task, Measurement):
            with warnings_collected():
                return Outcome(task.key, [task.measure()])
        with warnings_collected() as warnings:
            learned = _learned(task)
            run, trials = _played(task, learned)
        facts = {WARNINGS: " | ".join(warnings), FOUND_WEIGHT: run.config.synapses.weight}
        file = file_of(task, run, trials) if task.orders.keep_run else None
        outcome = Outcome(task.key, [scores | facts for scores in trials], "", file)
    except Exception as error:  # one run's failure must not stop the others
        outcome = failure(task, f"{type(error).__name__}: {error}")
    return replace(outcome, learned=learned if task.share else None)


def file_of(task: RunTask, run: Run, trials: list[dict[str, Any]]) -> bytes:
    command, stored = task.orders.command, None if task.learning else task.learned
    if task.learning:
        learned = records.as_learned(replace(run, playback=None), command, task.inputs)
        run = replace(run, record=learned.record)
    main_score = means_of(trials, ["r2" if run.signals else "f1"])
    return run_bytes(records.as_played(run, command, stored), main_score)


def _learned(task: RunTask) -> Run:
    if task.learning is None:
        assert task.learned is not None
        return task.learned
    # The S spikes of learning are much of a run's size. Only its file or a user's score wants them.
    is_wanted = task.orders.keep_run or components.added_scores
    config = with_values(task.learning, {} if is_wanted else {"record.s_cells": "none"})
    if task.learned is None:
        return learn_run(config, Workers(task.orders.threads), task.target, task.recorded)
    learned = as_if_learned(task.learned, config)
    remark_on_wiring(learned.network, learned.learning)
    return learned


def _played(task: RunTask, learned: Run) -> tuple[Run, list[dict[str, Any]]]:
    """The run, and each trial's scores beside those of its controls."""
    controls, threads = list(task.orders.controls), task.orders.threads
    # A changed circuit is judged by this very playback if it can be, which costs the least.
    judges_itself = is_as_checked(task.config) and idle_and_changed(task.config, task.config)[1]
    extra = [JITTER] if judges_itself and JITTER not in controls else []
    runs = with_controls(learned, task.config, controls + extra, Workers(threads))
    scores = [[score(run, trial) for trial in range(run.trials)] for run in runs]

    def judge_weight(run: Run, changed: list[str]) -> str | None:
        if judges_itself:
            jittered = scores[1 + (controls + extra).index(JITTER)]
            found = Replays(Replayed.of(scores[0]), Replayed.of(jittered))
        else:
            found = checked(run, float(run.config.synapses.weight), 1, threads)
        return None if found.works else fault_of(run, found, changed)

    advise(runs[0], judge_weight)
    trials: list[dict[str, Any]] = [{} for _ in scores[0]]
    for prefix, run, its_scores in zip(prefixes(controls), runs, scores, strict=False):
        for trial, row in enumerate(trials):
            found = vars(its_scores[trial]) | added_scores(run, trial)
            row |= {prefix + name: value for name, value in found.items()}
    return runs[0], trials


def warm_up() -> None:
    """Load the kernels, by doing a run that nobody reads."""
    config = Config.model_validate({})
    perform(RunTask("", config, config, None, None, Orders(False, 1, (), ())))


def failure(task: Task, cause: str) -> Outcome:
    return Outcome(task.key, [], cause)
