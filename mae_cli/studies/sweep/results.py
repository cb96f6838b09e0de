"""A sweep's table: the whole of it at the end, and what is done so far while it runs."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mae_cli._util.files import whole_file
from mae_cli.analysis.scoring.comparison import NETWORK, PLANNED, SO_FAR
from mae_cli.analysis.scoring.scores import TITLES
from mae_cli.inputs.tables.csv_text import csv_row
from mae_cli.storage.ledger import Entry, Ledger, run_name
from mae_cli.studies.sweep.plan import Plan

MOST_FAILURES_SHOWN = 20
DECIMALS = 6
log = logging.getLogger("mae")


def write_results(plan: Plan, ledger: Ledger, path: Path) -> int:
    """Report the runs that failed, and return how many there are."""
    failed = 0
    with whole_file(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        file.write(_header(plan))
        for number, point, repeat in plan.runs():
            entry = ledger.get(point.key(repeat))
            assert entry is not None
            file.write(_rows(plan, number, repeat, entry))
            if entry.scores:
                continue
            failed += 1
            if failed <= MOST_FAILURES_SHOWN:
                where = "".join(f"{k}={v}, " for k, v in zip(plan.keys, point.values, strict=True))
                log.warning(
                    f"point {number} ({where}seed {point.seed(repeat)}) failed: {entry.error}"
                )
    return failed


@contextmanager
def so_far(
    plan: Plan, ledger: Ledger, folder: Path, is_done: Callable[[str], bool]
) -> Iterator[Callable[[Entry], None]]:
    """Yields a function that adds a run's rows. The file goes once the sweep is whole.

    It only grows, so `analyze compare` can read it at any moment without a lock.
    """
    path, numbers = folder / SO_FAR, defaultdict(list)
    for number, point in enumerate(plan.points):
        numbers[point.digest].append(number)
    with whole_file(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        file.write(f"{PLANNED}{plan.size}\n{_header(plan)}")
        for number, point, repeat in plan.runs():
            if is_done(point.key(repeat)) and (entry := ledger.get(point.key(repeat))):
                file.write(_rows(plan, number, repeat, entry))
    with path.open("ab", buffering=0) as growing:

        def add(entry: Entry) -> None:
            digest, _, repeat = entry.key.partition("-")
            rows = (_rows(plan, number, int(repeat), entry) for number in numbers[digest])
            growing.write("".join(rows).encode())

        yield add
    path.unlink()


def _header(plan: Plan) -> str:
    return csv_row(
        ("point", *plan.keys, "seed", "trial", "status", *TITLES, "file", "error", NETWORK)
    )


def _rows(plan: Plan, number: int, repeat: int, entry: Entry) -> str:
    point, status = plan.points[number], "ok" if entry.scores else "failed"
    kept = run_name(entry.key) if plan.keep_runs and entry.scores else ""
    network = plan.network.config.seed if plan.network else point.seed(repeat)
    rows = []
    for trial, scores in enumerate(entry.scores or [{}]):
        cells = (_rounded(scores.get(name)) for name in TITLES)
        run = (number, *point.values, point.seed(repeat), trial, status)
        rows.append(csv_row((*run, *cells, kept, entry.error, network)))
    return "".join(rows)


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, DECIMALS)
