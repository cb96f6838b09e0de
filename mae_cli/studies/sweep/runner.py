"""Do the runs that are missing, saving each as it comes. Then write the table."""

import logging
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from mae_cli._util.errors import InputError
from mae_cli._util.exclusive import claimed
from mae_cli._util.files import PARTIAL_SUFFIX, write_whole
from mae_cli._util.workers import Progress
from mae_cli.analysis.scoring.comparison import RESULTS
from mae_cli.storage.ledger import Entry, Ledger, open_ledger, run_name
from mae_cli.studies.sweep.executors import Executor
from mae_cli.studies.sweep.plan import Plan
from mae_cli.studies.sweep.results import so_far, write_results
from mae_cli.studies.sweep.schedule import Schedule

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
    with claimed(folder) as check_claim, open_ledger(folder) as ledger:
        for pattern in (".*.csv.*", "runs/*/.*"):  # what a kill left behind
            for leftover in folder.glob(pattern + PARTIAL_SUFFIX):
                leftover.unlink()
        is_done = _done_test(plan, ledger, folder)
        reused = done = sum(is_done(point.key(repeat)) for _, point, repeat in plan.runs())
        if not reused and next(ledger.entries(), None):
            log.warning(
                f"{folder}: its runs were made with other settings or another mae, so none is "
                "reused. To go on with a sweep of an earlier release, add its version to the name "
                "of the preset, as in --set preset=ensemble-0.3"
            )
        with so_far(plan, ledger, folder, is_done) as note:
            schedule = Schedule(plan, is_done, threads)
            if reused < plan.size:
                with closing(executor(schedule.take)) as outcomes:
                    for outcome in outcomes:
                        check_claim()
                        if outcome.file is not None:
                            write_whole(folder / run_name(outcome.key), outcome.file)
                        entry = Entry(outcome.key, outcome.scores, outcome.error)
                        ledger.add(entry)
                        note(entry)
                        schedule.finished(outcome)
                        done += 1
                        progress(done / plan.size)
            failed = write_results(plan, ledger, folder / RESULTS)
    return Tally(folder / RESULTS, plan.size, reused, plan.size - reused - failed, failed)


def _done_test(plan: Plan, ledger: Ledger, folder: Path) -> Callable[[str], bool]:
    def is_done(key: str) -> bool:
        entry = ledger.get(key)
        if entry is None or not entry.scores:
            return False
        return not plan.keep_runs or (folder / run_name(key)).exists()

    return is_done
