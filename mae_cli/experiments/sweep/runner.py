"""Do the runs that are missing, then write the table."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from mae_cli.analysis.comparison import RESULTS
from mae_cli.analysis.scores import TITLES
from mae_cli.errors import InputError
from mae_cli.experiments.sweep.executors import Executor
from mae_cli.experiments.sweep.ledger import Ledger, open_ledger
from mae_cli.experiments.sweep.plan import Plan
from mae_cli.experiments.sweep.tasks import Task
from mae_cli.files import PARTIAL_SUFFIX, whole_file, write_whole
from mae_cli.model.workers import Progress
from mae_cli.sequences.csv_text import csv_row
from mae_cli.steps import recorded_rates

MOST_FAILURES_SHOWN = 20
log = logging.getLogger("mae")


@dataclass(frozen=True)
class Tally:
    results: Path
    runs: int
    reused: int
    ran: int
    failed: int


def run_sweep(
    plan: Plan, folder: Path, executor: Executor, threads: int, progress: Progress
) -> Tally:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out {folder}: is a file; a sweep needs a folder")
    folder.mkdir(parents=True, exist_ok=True)
    total = len(plan.points) * plan.seeds
    with open_ledger(folder) as ledger:
        for pattern in (f".{RESULTS}.*", "runs/*/.*"):  # what a kill left behind
            for leftover in folder.glob(pattern + PARTIAL_SUFFIX):
                leftover.unlink()

        def is_done(key: str) -> bool:
            found = ledger.get(key)
            return bool(found and found.scores) and (
                not plan.keep_runs or (folder / _file(key)).exists()
            )

        reused = done = sum(is_done(point.key(repeat)) for _, point, repeat in plan.runs())
        if reused < total:
            with closing(executor(_missing(plan, is_done, threads))) as results:
                for outcomes in results:
                    for outcome in outcomes:
                        if outcome.file is not None:
                            write_whole(folder / _file(outcome.key), outcome.file)
                    ledger.add(outcomes)
                    done += len(outcomes)
                    progress(done / total)
        failed = _write_results(plan, ledger, folder / RESULTS)
    return Tally(folder / RESULTS, total, reused, total - reused - failed, failed)


def _file(key: str) -> str:
    """A folder for each point keeps folders small."""
    return "runs/{}/{}.h5".format(*key.split("-"))


def _missing(plan: Plan, is_done: Callable[[str], bool], threads: int) -> Iterator[Task]:
    sharing = defaultdict(list)
    for point in plan.points:
        sharing[point.learning].append(point)
    for points in sharing.values():
        for repeat in range(plan.seeds):
            configs = {
                point.key(repeat): point.config.model_copy(update={"seed": point.seed(repeat)})
                for point in points
                if not is_done(point.key(repeat))
            }
            if configs:
                recorded = recorded_rates(next(iter(configs.values())))
                yield Task(configs, points[0].target, recorded, plan.keep_runs, threads)


def _write_results(plan: Plan, ledger: Ledger, path: Path) -> int:
    """Report the runs that failed, and return how many there are."""
    failed = 0
    with whole_file(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        file.write(
            csv_row(("point", *plan.keys, "seed", "trial", "status", *TITLES, "file", "error"))
        )
        for number, point, repeat in plan.runs():
            outcome, seed = ledger.get(point.key(repeat)), point.seed(repeat)
            assert outcome is not None
            status = "ok" if outcome.scores else "failed"
            kept = _file(outcome.key) if plan.keep_runs and outcome.scores else ""
            for trial, scores in enumerate(outcome.scores or [{}]):
                cells = (_rounded(scores.get(name)) for name in TITLES)
                file.write(
                    csv_row(
                        (number, *point.values, seed, trial, status, *cells, kept, outcome.error)
                    )
                )
            failed += not outcome.scores
            if not outcome.scores and failed <= MOST_FAILURES_SHOWN:
                where = "".join(f"{k}={v}, " for k, v in zip(plan.keys, point.values, strict=True))
                log.warning(f"point {number} ({where}seed {seed}) failed: {outcome.error}")
    return failed


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 6)
