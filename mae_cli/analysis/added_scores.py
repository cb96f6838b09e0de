"""Scores that a user registers."""

import inspect
import math
from numbers import Real
from typing import Any

import numpy as np

from mae_cli._util.messages import InputError
from mae_cli.analysis.results_file import OTHER_COLUMNS
from mae_cli.analysis.scores import TITLES, without_control
from mae_cli.config import components
from mae_cli.config.experiment import Config
from mae_cli.storage.run import Run


def check_score(name: str, function: Any) -> None:
    """Refuse a score that would take another's column, or that cannot be called."""
    if without_control(name)[0] or name in (*TITLES, *OTHER_COLUMNS, *Config.model_fields):
        raise InputError(f"register: the column '{name}' is built in; choose another name")
    try:
        inspect.signature(function).bind("run", "trial")
    except TypeError:
        raise InputError(
            f"register: the score '{name}' should be a function of a run and a trial"
        ) from None


def added_scores(run: Run, trial: int) -> dict[str, float | None]:
    """Every registered score of one trial. One that is NaN or infinite counts as undefined."""
    scores: dict[str, float | None] = {}
    for name, function in components.added_scores.items():
        try:
            value = function(run, trial)
        except Exception as error:  # a user's function may fail in any way
            raise InputError(f"the score '{name}' failed: {error!r}") from error
        if not isinstance(value, Real | np.bool_ | None):
            raise InputError(f"the score '{name}' gave {value!r:.60}, which is not a number")
        scores[name] = float(value) if value is not None and math.isfinite(value) else None
    return scores
