"""Writing a study's tables, while it runs and at its end, with no loss of another study's."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO

from mae_cli._util.files import CLOSE_IT, unprotect, whole_file, write_whole
from mae_cli._util.messages import InputError, log, some
from mae_cli._util.workers import Progress
from mae_cli.analysis.results_file import (
    DERIVED,
    DESIGN,
    FOUND_WEIGHT,
    INVALID,
    NETWORK,
    PLANNED,
    RESULTS,
    SO_FAR,
    WARNINGS,
    design_in,
    open_results,
    prefixes,
)
from mae_cli.analysis.scores import TITLES
from mae_cli.config import components
from mae_cli.config.document import value_at
from mae_cli.inputs.tables.csv_text import csv_row
from mae_cli.storage.ledger import Entry, Ledger, run_name
from mae_cli.studies.sweep.design import log_keys
from mae_cli.studies.sweep.plan import WEIGHT, Plan, Point, as_cell
from mae_cli.studies.sweep.record import keep_record

MOST_FAILURES_SHOWN = 20
DECIMALS, DIGITS = 6, 9  # of a built-in score; significant ones of a user's, whose size is unknown
BEST, HELD_OUT = "best.yaml", "held-out.csv"
EARLIER = "earlier"  # the folder with a numbered one for each study that had to make room
GOAL = "goal"  # in the design of a search


@dataclass(frozen=True, slots=True)
class _Listed:
    """What the table needs of a point. It holds no config, since there may be 100,000."""

    point: Point
    derived: tuple[Any, ...]


class Results:
    """The rows of some points, each of which is run under the seeds `repeats`."""

    def __init__(self, plan: Plan, repeats: range, planned: int, progress: Progress) -> None:
        self.plan, self.repeats, self.planned, self._progress = plan, repeats, planned, progress
        self.derived = plan.derived_keys()
        names = (*TITLES, *components.added_scores)
        self.scores = [prefix + name for prefix in prefixes(plan.sweep.controls) for name in names]
        self._points: dict[int, _Listed] = {}
        self._growing: BinaryIO | None = None
        self._done = 0

    def describe(self, folder: Path) -> dict[str, Any]:
        """Say which derived values vary, and return what `analyze` needs to know of the design."""
        sweep = self.plan.sweep
        if self.derived:
            log.warning(
                f"these derived values also vary: {some(self.derived)}. The columns "
                f"{DERIVED}KEY have them. To hold one fixed, set it in the base"
            )
        return {
            "keys": list(self.plan.design.keys),
            "sampled": list(sweep.ranges),
            "log": log_keys(sweep, self.plan.document),
            "samples": sweep.samples,
            "seeds": sweep.seeds,
            "points": self.plan.design.size,
            "record": keep_record(self.plan, folder),
        }

    @contextmanager
    def growing(self, folder: Path) -> Iterator[None]:
        """Keep a table that only grows, so that it can be read at any moment without a lock."""
        write_whole(folder / SO_FAR, f"{PLANNED}{self.planned}\n{self._header()}")
        with (folder / SO_FAR).open("ab", buffering=0) as self._growing:
            yield
        with suppress(PermissionError):  # on Windows, while a spreadsheet has it open
            (folder / SO_FAR).unlink()

    def add_point(self, number: int, point: Point) -> None:
        values = [value_at(point.config, key) if point.config else "" for key in self.derived]
        light = replace(point, config=None, learned_config=None, target=None, learning="")
        self._points[number] = _Listed(light, tuple(as_cell(value, value) for value in values))
        if point.error:
            for repeat in self.repeats:
                self.add_run(number, Entry(point.key(repeat), [], point.error))

    def add_run(self, number: int, entry: Entry) -> None:
        if self._growing:
            self._growing.write(self._rows(number, entry).encode())
        self._done += 1
        self._progress(self._done / self.planned)

    def entries(self, ledger: Ledger, number: int) -> Iterator[Entry]:
        point = self._points[number].point
        for repeat in self.repeats:
            entry = None if point.error else ledger.get(point.key(repeat))
            yield entry or Entry(point.key(repeat), [], point.error)

    def write(self, ledger: Ledger, path: Path) -> tuple[int, int, int]:
        """Return how many runs failed, were invalid, and have a warning. Show the first few."""
        failed = invalid = warned = 0
        with (
            whole_file(path) as temporary,
            temporary.open("w", encoding="utf-8", newline="") as file,
        ):
            file.write(self._header())
            for number, listed in sorted(self._points.items()):
                for repeat, entry in zip(self.repeats, self.entries(ledger, number), strict=True):
                    file.write(self._rows(number, entry))
                    point = listed.point
                    if entry.scores:
                        warned += bool(_warnings(point, entry.scores[0]))
                    elif point.error and self.plan.skips_invalid:
                        invalid += 1
                    elif (failed := failed + 1) <= MOST_FAILURES_SHOWN:
                        self._warn_of_failure(number, repeat, entry)
        return failed, invalid, warned

    def _warn_of_failure(self, number: int, repeat: int, entry: Entry) -> None:
        point = self._points[number].point
        pairs = zip(self.plan.design.keys, point.values, strict=True)
        where = "".join(f"{key}={value}, " for key, value in pairs)
        log.warning(f"point {number} ({where}seed {point.seed(repeat)}) failed: {entry.error}")

    def _header(self) -> str:
        run = ("point", *self.plan.design.keys, "seed", "trial", "status")
        derived = (DERIVED + key for key in self.derived)
        return csv_row((*run, *self.scores, "file", "error", NETWORK, WARNINGS, *derived))

    def _rows(self, number: int, entry: Entry) -> str:
        plan, listed = self.plan, self._points[number]
        point, status = listed.point, "ok" if entry.scores else "failed"
        seed: int | None = point.seed(int(entry.key.rpartition("-")[2]))
        if point.error:
            status, seed = INVALID, None
        kept = run_name(entry.key) if plan.sweep.keep == "runs" and entry.scores else ""
        network = plan.network.config.seed if plan.network else seed
        rows = []
        for trial, scores in enumerate(entry.scores or [{}]):
            cells = (_rounded(name, scores.get(name)) for name in self.scores)
            derived = dict(zip(self.derived, listed.derived, strict=True))
            if WEIGHT in derived:
                derived[WEIGHT] = scores.get(FOUND_WEIGHT)
            notes = (kept, entry.error, network, _warnings(point, scores), *derived.values())
            rows.append(csv_row((number, *point.values, seed, trial, status, *cells, *notes)))
        return "".join(rows)


def _warnings(point: Point, scores: dict[str, Any]) -> str:
    return " | ".join(filter(None, (*point.warnings, scores.get(WARNINGS))))


def _rounded(name: str, value: float | None) -> float | None:
    if value is None:
        return None
    is_added = any(name.endswith(added) for added in components.added_scores)
    if is_added and name not in TITLES:
        return float(f"{value:.{DIGITS}g}")
    return round(value, DECIMALS)


def make_room(folder: Path, design: dict[str, Any]) -> Callable[[], None]:
    """Describe a study in its folder. Return what puts the folder back as it was."""
    files = (folder / name for name in (DESIGN, SO_FAR))
    before = {file: file.read_bytes() if file.is_file() else None for file in files}
    outputs = [name for name in (RESULTS, HELD_OUT, BEST) if (folder / name).is_file()]
    places = (folder / EARLIER / str(number) for number in count(1))
    aside = next(place for place in places if not place.exists())
    moved = outputs if outputs and not _goes_on(folder, design) else []
    unprotect(folder / RESULTS)  # it was read only to learn whose it is
    if moved:
        write_whole(aside / DESIGN, before[folder / DESIGN] or "{}")
        for name in moved:
            try:
                (folder / name).rename(aside / name)
            except PermissionError:
                raise InputError(f"{folder / name}: cannot be moved aside. {CLOSE_IT}") from None
        log.warning(f"{folder}: another study's {', '.join(moved)} moved to {aside}")
    write_whole(folder / DESIGN, json.dumps(design))

    def undo() -> None:
        for file, content in before.items():
            file.unlink(missing_ok=True)
            if content is not None:
                write_whole(file, content)
        for name in moved:
            (aside / name).rename(folder / name)
        if moved:
            (aside / DESIGN).unlink()
            with suppress(OSError):
                aside.rmdir()
                aside.parent.rmdir()
            log.warning(f"{folder}: {', '.join(moved)} moved back, and are of the earlier study")

    return undo


def _goes_on(folder: Path, design: dict[str, Any]) -> bool:
    """Whether the folder's tables are of this search, or of a sweep along the same keys."""
    earlier = design_in(folder)
    if GOAL in design:
        return all(earlier.get(name) == design[name] for name in (GOAL, "record"))
    if (folder / BEST).exists() or GOAL in earlier:
        return False
    with suppress(InputError), open_results(folder / RESULTS) as results:
        return list(results.keys) == design["keys"]
    return False
