"""Sweeps from Python."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mae_cli._util.errors import InputError
from mae_cli._util.workers import Workers, no_progress
from mae_cli.analysis.inside.tables import ArrayTable
from mae_cli.analysis.scoring.comparison import results_table
from mae_cli.api.arguments import FileName, checked_path, checked_settings
from mae_cli.config.loading import NO_SETTINGS, Settings
from mae_cli.config.yaml_text import Document
from mae_cli.studies.sweep.executors import executor_for
from mae_cli.studies.sweep.plan import load_plan, plan_of
from mae_cli.studies.sweep.runner import run_sweep


def sweep(
    source: FileName | Mapping[str, Any],
    out: FileName,
    *,
    workers: int | None = None,
    threads: int = 1,
    scheduler: str | None = None,
    scores_only: bool = False,
    settings: Settings = NO_SETTINGS,
) -> ArrayTable:
    """Run a grid of experiments, or finish one that was stopped, as `mae sweep` does.

    Args:
        source: A sweep's config: its file, or a dict with the same keys.
        out: The sweep's folder.
        workers: Local processes. By default, one a core. Components that are registered but not
            installed exist in this process only, so a sweep that uses one runs here.
        threads: Threads in each worker.
        scheduler: The address of a Dask scheduler, to use in place of local processes.
        scores_only: Keep no run files.
        settings: Config keys and their values, laid over the sweep's base.

    Returns:
        A table of the rows of `results.csv`: one for each run and trial. A run that failed has
        the `status` "failed", and NaN for its scores.

    Examples:
        >>> import mae_cli as mae
        >>> table = mae.sweep({"grid": {"playback.speed": [1, 3]}}, out="results", workers=1)
        >>> table["playback.speed"].tolist()
        [1, 3]
    """
    folder, settings = checked_path(out, "out"), checked_settings(settings)
    if isinstance(source, Mapping):
        plan = plan_of(Document("sweep", _as_written(source)), Path(), settings, scores_only)
    else:
        plan = load_plan(checked_path(source, "source"), settings, scores_only)
    threads = Workers.of(threads).threads
    executor = executor_for(workers, threads, scheduler, plan.local_components())
    return results_table(run_sweep(plan, folder, executor, threads, no_progress).results)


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
