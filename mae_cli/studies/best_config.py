"""The config that a search leaves."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from mae_cli._util.shell import command_line
from mae_cli.analysis.results_file import PLAY
from mae_cli.config.document import (
    FILE_KEYS,
    anchored,
    as_typed,
    changed_values,
    dotted,
    nested,
    plain_values,
)
from mae_cli.config.uses import SECTIONS_AFTER_LEARNING
from mae_cli.run.extracting import with_own_events
from mae_cli.run.playing import playback_config
from mae_cli.storage.run import Run
from mae_cli.studies.sweep.design import Chosen
from mae_cli.studies.sweep.plan import Plan

TEXT_KEYS = (*FILE_KEYS, "cue", "sequence.events", "sequence.select", "sequence.channels")


def best_config(plan: Plan, values: Chosen, folder: Path) -> str:
    """The base with the best values, as YAML for a file in `folder`."""
    settings = dotted(plan.base.data)
    averaged: list[str] = []
    for axis in plan.design.axes:
        if axis.section != "ranges" and len(axis.choices) == 1:
            settings |= _anchored(dotted(axis.choices[0]), plan.folder)
        elif axis.section != "ranges":
            averaged += axis.keys
    settings |= values
    head = [f"# The best point of a search of {plan.document.name!r}, for `mae learn`."]
    if averaged:
        head.append(
            f"# It is best on average over {', '.join(averaged)}, whose values are not here."
        )
    if plan.network:
        head.append(f"# The search played {plan.sweep.base!r}, and this learns its sequence anew.")
        settings = _from_stored(plan.network, settings)
    elif len(presets := {p.config.preset for p in plan.checked.values() if p.config}) == 1:
        settings = {"preset": presets.pop()} | settings  # a file in the grid may have chosen it
    if at_playback := [key for key in settings if key.startswith(PLAY)]:
        changes = (f"{key.removeprefix(PLAY)}={as_typed(settings.pop(key))}" for key in at_playback)
        words = (word for change in changes for word in ("--set", change))
        head.append(f"# Then `{command_line('mae', 'play', *words)}`.")
    for key in settings.keys() & FILE_KEYS:
        if isinstance(settings[key], str) and os.path.exists(settings[key]):
            settings[key] = os.path.realpath(settings[key])
            with suppress(ValueError):  # no relative path leads to another drive
                settings[key] = Path(os.path.relpath(settings[key], folder.resolve())).as_posix()
    typed = {key: value if key in TEXT_KEYS else _typed(value) for key, value in settings.items()}
    return "\n".join([*head, yaml.safe_dump(nested(typed), sort_keys=False, allow_unicode=True)])


def _anchored(settings: Chosen, folder: Path) -> Chosen:
    return settings | {
        key: anchored(key.removeprefix(PLAY), value, folder)
        for key, value in settings.items()
        if key.removeprefix(PLAY) in FILE_KEYS and isinstance(value, str)
    }


def _from_stored(network: Run, settings: Chosen) -> Chosen:
    """A stored network's config, with the changes that the search made when it played it."""
    changes = {key.removeprefix(PLAY): value for key, value in settings.items()}
    for key in ("seed", "playback.seed"):  # they were those of the playbacks
        changes.pop(key, None)
    run, played = playback_config(network, changes)
    learned = run.learned_config
    if not (learned.sequence.file and os.path.exists(learned.sequence.file)):
        learned = with_own_events(next(one for one in run.sequences if one.cue == learned.cue))
    found = plain_values(learned)
    for key, value in changed_values(run.learned_config, played).items():
        found[key if key.partition(".")[0] in SECTIONS_AFTER_LEARNING else PLAY + key] = value
    return found


def _typed(value: Any) -> Any:
    """A config's values are text until they are checked. A number or a flag needs no quotes."""
    if isinstance(value, list):
        return list(map(_typed, value))
    if value in ("true", "false"):
        return value == "true"
    for kind in (int, float):
        with suppress(ValueError, TypeError, OverflowError):
            if str(kind(value)) == value:
                return kind(value)
    return value
