"""The config that a search leaves."""

import os
from pathlib import Path
from typing import Any

import yaml

from mae_cli.analysis.scoring.results_file import PLAY
from mae_cli.config.keys import dotted, nested
from mae_cli.config.loading import FILE_KEYS
from mae_cli.studies.sweep.design import Chosen
from mae_cli.studies.sweep.plan import Plan

TEXT_KEYS = (*FILE_KEYS, "cue", "sequence.events", "sequence.select", "sequence.channels")


def best_config(plan: Plan, values: Chosen, folder: Path) -> str:
    """The base with the best values, as YAML for a file in `folder`. The grid is not in it."""
    settings = dotted(plan.base.data) | values
    presets = {point.config.preset for point in plan.checked.values() if point.config}
    if len(presets) == 1:  # a file in the grid may have chosen it
        settings = {"preset": presets.pop()} | settings
    for key in settings.keys() & FILE_KEYS:
        if isinstance(settings[key], str) and os.path.exists(settings[key]):
            settings[key] = os.path.relpath(os.path.realpath(settings[key]), folder.resolve())
    head = [f"# The best point of a search of {plan.document.name!r}, for `mae learn`."]
    if at_playback := [key for key in settings if key.startswith(PLAY)]:
        options = (f"--set {key.removeprefix(PLAY)}={settings.pop(key)!r}" for key in at_playback)
        head.append(f"# Then `mae play {' '.join(options)}`.")
    typed = {key: value if key in TEXT_KEYS else _typed(value) for key, value in settings.items()}
    return "\n".join([*head, yaml.safe_dump(nested(typed), sort_keys=False, allow_unicode=True)])


def _typed(value: Any) -> Any:
    """A config's values are text until they are checked. A number or a flag needs no quotes."""
    if isinstance(value, list):
        return list(map(_typed, value))
    if isinstance(value, str) and value in ("true", "false"):
        return value == "true"
    for kind in (int, float) if isinstance(value, str) else ():
        try:
            if str(kind(value)) == value:
                return kind(value)
        except ValueError:
            continue
    return value
