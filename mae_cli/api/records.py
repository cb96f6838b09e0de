"""Finding, comparing, repeating and extracting stored runs."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mae_cli._util.messages import InputError
from mae_cli.storage.listing import Summary, listed

if TYPE_CHECKING:
    from mae_cli._util.workers import Progress
    from mae_cli.analysis.tables import ArrayTable
    from mae_cli.api.arguments import FileName
    from mae_cli.storage.run import Run

# Listing should not wait for the model, so the rest is imported late.


def runs(folder: "FileName" = "runs", *, where: Mapping[str, Any] | None = None) -> "ArrayTable":
    """The runs in a folder and its subfolders, newest first, as `mae runs` lists them.

    Args:
        folder: A damaged or foreign file in it gets a warning.
        where: Config keys, or `id` or `kind`, with the values that a run must have.

    Returns:
        A table of each run's `file`, `id`, `created` and `kind`; the keys that differ among them;
        and the mean `f1` or, for signals, `r2`.

    Examples:
        >>> import mae_cli as mae
        >>> for speed in (1, 3):
        ...     mae.save(mae.play(mae.learn(), speed=speed), f"mine/{speed}x.h5")
        >>> mae.runs("mine")["playback.speed"].tolist()
        [3.0, 1.0]
    """
    if not isinstance(folder, str | Path) or not isinstance(where, Mapping | None):
        raise InputError("folder should be the name of a folder, and where a dict of config keys")
    return _table(listed(Path(folder), where or {}, summarised))


def summarised(path: Path) -> Summary:
    """Of a file that is too old to hold its summary."""
    from mae_cli.run.records import main_scores
    from mae_cli.storage.run_file import read_run, summary_of, time_created

    run = read_run(path)
    return summary_of(run, time_created(path), main_scores(run))


def diff(one: "Run | FileName", other: "Run | FileName") -> "ArrayTable":
    """What differs between two runs, as `mae runs diff` shows it.

    Args:
        one: A run, or its file.
        other: Another.

    Returns:
        A table with a row for each difference: `what` it is in ("key", "input", "code", "record"
        or "score"), its `name`, and its values in `one` and in the `other`.

    Examples:
        >>> import mae_cli as mae
        >>> mae.diff(mae.learn(seed=1), mae.learn(seed=2))["name"].tolist()
        ['seed']
    """
    from mae_cli.analysis.differences import differences

    rows = differences(_opened(one), _opened(other))
    return _rows_table(("what", "name", "one", "other"), rows)


def repeat(
    run: "Run | FileName", *, threads: int | None = None, progress: "Progress | None" = None
) -> "ArrayTable":
    """Learn and play a run again from what it has stored, and compare the spikes.

    Args:
        run: A run, or its file. Any components of your own must be registered.
        threads: By default, one a core.
        progress: As in `learn`.

    Returns:
        A table of `what` was compared, whether it is the `same`, and a `detail`. The first row
        says whether all the spikes are.

    Examples:
        >>> import mae_cli as mae
        >>> bool(mae.repeat(mae.play(mae.learn()))["same"][0])
        True
    """
    from mae_cli._util.workers import Workers
    from mae_cli.run import repeating

    findings = repeating.repeat(_opened(run), Workers.of(threads, progress))
    return _rows_table(repeating.Agreement._fields, findings)


def extract(run: "Run | FileName", out: "FileName") -> "ArrayTable":
    """Write out a run's configs, inputs and code. Nothing is replaced, and no code is run.

    Args:
        run: A run, or its file.
        out: The folder.

    Returns:
        A table of `what` and `text`: each "file" that was written, anything else that is "needed",
        and each "command" that makes the run again.

    Examples:
        >>> import mae_cli as mae
        >>> mae.extract(mae.learn(), "again")["what"].tolist()
        ['file', 'command']
    """
    from mae_cli.api.arguments import checked_path
    from mae_cli.run import extracting

    return _rows_table(("what", "text"), extracting.extract(_opened(run), checked_path(out, "out")))


def _opened(run: "Run | FileName") -> "Run":
    from mae_cli.api.arguments import checked_path
    from mae_cli.storage.run import Run
    from mae_cli.storage.run_file import read_run

    return run if isinstance(run, Run) else read_run(checked_path(run, "run"))


def _rows_table(header: tuple[str, ...], rows: Any) -> "ArrayTable":
    return _table({name: [row[number] for row in rows] for number, name in enumerate(header)})


def _table(columns: dict[str, list[Any]]) -> "ArrayTable":
    """A column of mixed values, or of lists, holds them as they are."""
    table = {}
    for name, values in columns.items():
        is_plain = len(kinds := set(map(type, values))) == 1 and kinds <= {str, int, float, bool}
        table[name] = np.array(values) if is_plain else np.fromiter(values, object, len(values))
    return table
