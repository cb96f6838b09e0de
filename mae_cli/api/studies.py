"""Studies from Python: sweeps, comparisons, sensitivity and searches."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mae_cli._util.messages import InputError, import_extra
from mae_cli._util.workers import Progress, Workers, no_progress
from mae_cli.analysis.comparison import Comparison, compare_sweep
from mae_cli.analysis.results_file import results_table, study_title, table_of
from mae_cli.analysis.sensitivity import Sensitivity, sensitivity_of
from mae_cli.analysis.tables import ArrayTable
from mae_cli.api.arguments import FileName, checked_path, checked_settings
from mae_cli.config.document import NO_SETTINGS, Document, Settings, read_document
from mae_cli.config.plugins import load_file
from mae_cli.run.records import command_of
from mae_cli.studies.goals import goal_of
from mae_cli.studies.search import run_search, search_plan
from mae_cli.studies.sweep import executors
from mae_cli.studies.sweep.plan import plan_of, sweep_plan
from mae_cli.studies.sweep.runner import Tally, run_sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class StudyTable(dict[str, Any]):
    """The table that `compare` or `sensitivity` returns, which can draw itself."""

    def __init__(self, found: Comparison | Sensitivity, folder: Path) -> None:
        super().__init__(table_of(found.rows()))
        self._found, self._title = found, study_title(folder)

    def remarks(self) -> list[str]:
        """What the command prints under the table, such as which runs were left out."""
        return self._found.remarks()

    def plot(
        self,
        *,
        x: str | None = None,
        y: str | None = None,
        hue: str | None = None,
        facet: str | None = None,
    ) -> "Figure":
        """The matplotlib figure that the command draws. It needs the `plot` extra.

        Args:
            x: A comparison's key along x. By default, the first.
            y: Its key along y, which makes a map.
            hue: A key that gets a curve for each value.
            facet: A key that gets a panel for each value.

        Examples:
            >>> import mae_cli as mae
            >>> _ = mae.sweep({"grid": {"playback.speed": [1, 3]}}, "styled", workers=1)
            >>> figure = mae.compare("styled", ["f1"]).plot()
            >>> _ = figure.axes[0].set_title("Faster is worse")
            >>> figure.savefig("speeds.pdf")
        """
        import_extra("matplotlib", "plot")
        from mae_cli.display.study_figures import study_figure

        figure = study_figure(self._found, {"x": x, "y": y, "hue": hue, "facet": facet})
        figure.set_label(self._title)
        return figure


def sweep(
    source: FileName | Mapping[str, Any],
    out: FileName,
    *,
    workers: int | None = None,
    threads: int = 1,
    scheduler: str | None = None,
    scores_only: bool = False,
    skip_invalid: bool = False,
    plugins: Sequence[FileName] = (),
    settings: Settings = NO_SETTINGS,
    progress: Progress | None = None,
) -> ArrayTable:
    """Run a grid of experiments, or finish one that was stopped, as `mae sweep` does.

    Args:
        source: A sweep's config: its file, or a dict with the same keys.
        out: The sweep's folder.
        workers: Local processes. By default, one a core. Scores and components that are
            registered in this process exist only here, so a sweep that uses one runs here.
        threads: Threads in each worker.
        scheduler: The address of a Dask scheduler, to use in place of local processes.
        scores_only: Keep no run files.
        skip_invalid: Give a point that cannot run a row with its reason, and run the rest.
        plugins: Scripts that register scores or components. The workers load them too.
        settings: Config keys and their values, laid over the sweep's base.
        progress: As in `learn`.

    Returns:
        A table of the rows of `results.csv`: one for each run and trial. A run that failed has
        the `status` "failed", and NaN for its scores.

    Examples:
        >>> import mae_cli as mae
        >>> table = mae.sweep({"grid": {"playback.speed": [1, 3]}}, out="results", workers=1)
        >>> table["playback.speed"].tolist()
        [1, 3]
    """
    tally = swept(
        source, out, workers=workers, threads=threads, scheduler=scheduler, scores_only=scores_only,
        skip_invalid=skip_invalid, plugins=plugins, settings=settings, progress=progress,
    )  # fmt: skip
    return results_table(tally.results)


def swept(source: Any, out: Any, *, settings: Any, progress: Progress | None, **how: Any) -> Tally:
    """As `sweep`, but it gives the counts of the runs, and does not read their table."""
    folder, settings = checked_path(out, "out"), checked_settings(settings)
    document, beside = _study(source, how["plugins"])
    plan = sweep_plan(document, beside, settings, how["scores_only"], how["skip_invalid"])
    plan = replace(plan, command=command_of("sweep", source, out, settings=settings))
    threads = Workers.of(how["threads"]).threads
    local = plan.local_components()
    executor = executors.executor_for(how["workers"], threads, how["scheduler"], local)
    return run_sweep(plan, folder, executor, threads, progress or no_progress)


def compare(
    folder: FileName,
    scores: Sequence[str] = (),
    *,
    over: Sequence[str] = (),
    baseline: str | None = None,
) -> StudyTable:
    """The numbers that `mae analyze compare` draws.

    Args:
        folder: A sweep's folder.
        scores: The scores to compare. By default, four of the usual ones.
        over: Keys to average over, within each seed.
        baseline: "KEY=VALUE", for differences from that value, paired by seed.

    Returns:
        A table with a row for each point: its keys, `n`, each score's mean with the `_low` and
        `_high` ends of its 95% interval, and whether the replay `survives_jitter`. Its
        `plot(x=, y=, hue=, facet=)` gives the matplotlib figure, and its `remarks()` the caption.

    Examples:
        >>> import mae_cli as mae
        >>> _ = mae.sweep({"grid": {"playback.speed": [1, 3]}, "seeds": 3}, "speeds", workers=1)
        >>> mae.compare("speeds", ["f1"], baseline="playback.speed=1")["n"].tolist()
        [3]
    """
    path = checked_path(folder, "folder")
    return StudyTable(compare_sweep(path, _names(scores), _names(over), baseline), path)


def sensitivity(folder: FileName, score: str = "f1") -> StudyTable:
    """The Sobol indices that `mae analyze sensitivity` draws. It needs the `study` extra.

    Args:
        folder: The folder of a sweep with `ranges` and `samples`.
        score: The score to explain.

    Returns:
        A table with a row for each `key`: its `first` and `total` index, each with the `_low` and
        `_high` ends of its 95% interval. Its `plot()` gives the matplotlib figure.

    Examples:
        >>> import mae_cli as mae
        >>> ranges = {"synapses.weight": {"from": 0.05, "to": 0.1}}
        >>> _ = mae.sweep({"ranges": ranges, "samples": 4}, "sample", workers=1)
        >>> mae.sensitivity("sample", "gamma_spikes")["key"].tolist()
        ['synapses.weight']
    """
    path = checked_path(folder, "folder")
    return StudyTable(sensitivity_of(path, score), path)


def search(
    source: FileName | Mapping[str, Any],
    out: FileName,
    *,
    maximize: str | None = None,
    minimize: str | None = None,
    require: Sequence[str] = (),
    budget: int = 60,
    workers: int | None = None,
    threads: int = 1,
    scheduler: str | None = None,
    plugins: Sequence[FileName] = (),
    settings: Settings = NO_SETTINGS,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Find the values that score best, as `mae search` does. It needs the `study` extra.

    Args:
        source: A config with `ranges`: its file, or a dict with the same keys.
        out: The search's folder.
        maximize: The score to raise.
        minimize: The score to lower, in its place.
        require: Bounds on mean scores, such as "jitter_f1<=0.3".
        budget: How many points to try.
        workers: As in `sweep`.
        threads: As in `sweep`.
        scheduler: As in `sweep`.
        plugins: As in `sweep`.
        settings: As in `sweep`.
        progress: As in `learn`.

    Returns:
        What `mae search --json` prints. `values` has the best point, and `best` and `base` have
        its scores and the base's, on seeds that were not tuned on.

    Examples:
        >>> import mae_cli as mae
        >>> ranges = {"synapses.weight": {"from": 0.05, "to": 0.1}}
        >>> found = mae.search({"ranges": ranges}, "found", maximize="f1", budget=4, workers=1)
        >>> list(found["values"])
        ['synapses.weight']
    """
    if not (isinstance(budget, int) and budget >= 1):
        raise InputError(f"budget is {budget!r}, but should be a whole number, at least 1")
    folder, threads = checked_path(out, "out"), Workers.of(threads).threads
    settings = checked_settings(settings)
    plan = plan_of(*_study(source, plugins), settings)
    goal = goal_of(maximize, minimize, _names(require))
    aims = {"maximize": maximize, "minimize": minimize, "require": _names(require)}
    command = command_of("search", source, out, **aims, budget=budget, settings=settings)
    plan = search_plan(replace(plan, command=command), goal, budget)
    executor = executors.executor_for(workers, threads, scheduler, plan.local_components())
    found = run_search(plan, goal, budget, folder, executor, threads, progress or no_progress)
    return asdict(found)


def _study(source: FileName | Mapping[str, Any], plugins: Any) -> tuple[Document, Path]:
    """Load the plugins. Return a study's config, and the folder to which its paths are relative."""
    for plugin in _names(plugins):
        load_file(checked_path(plugin, "plugins"))
    if isinstance(source, Mapping):
        return Document("sweep", _as_written(source)), Path()
    path = checked_path(source, "source")
    return read_document(path), path.parent


def _names(given: Any) -> list[Any]:
    """A list, also of one name that was given alone."""
    return [given] if isinstance(given, str | os.PathLike) else list(given or ())


def _as_written(source: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with ranges and arrays as lists, as a file would have them."""

    def plain(value: Any) -> Any:
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        return value.tolist() if hasattr(value, "tolist") else list(value)

    try:
        return json.loads(json.dumps(source, default=plain))
    except TypeError as error:
        raise InputError(
            f"sweep: only numbers, text, lists and dicts can be given ({error})"
        ) from None
