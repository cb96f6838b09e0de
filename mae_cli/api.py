"""The commands' steps as functions, for notebooks."""

import os
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

from mae_cli import steps
from mae_cli.analysis import notes, scores
from mae_cli.analysis.scores import Score
from mae_cli.config.experiment import Config
from mae_cli.config.loading import NO_SETTINGS, Settings, given, load_config
from mae_cli.errors import InputError
from mae_cli.files import write_whole
from mae_cli.model.workers import Workers
from mae_cli.sequences.events import Event
from mae_cli.sequences.reading import read_sequence
from mae_cli.storage.run import Run
from mae_cli.storage.run_file import read_run, run_bytes

__all__ = ["Event", "InputError", "Run", "Score"]
FileName = str | os.PathLike[str]


def read_events(
    source: FileName | None = None, *, settings: Settings = NO_SETTINGS
) -> tuple[Event, ...]:
    """The events of a sequence file or a config, as `mae inspect` gives them."""
    config = load_config(source, settings)
    return read_sequence(config.sequence, config.seed)


def learn(
    source: FileName | Iterable[Event] | None = None,
    *,
    preset: str | None = None,
    designed: bool | None = None,
    seed: int | None = None,
    settings: Settings = NO_SETTINGS,
    threads: int | None = None,
) -> Run:
    """Learn a config, a sequence file, some events or, with no source, the paper's ten notes.

    `settings` maps dotted config keys to values, like `--set`.
    """
    options = given({"preset": preset, "learning.designed": designed, "seed": seed})
    return steps.learn_run(_config(source, {**settings, **options}), Workers.of(threads))


def _config(source: FileName | Iterable[Event] | None, settings: Settings) -> Config:
    if source is None or isinstance(source, str | os.PathLike):
        return load_config(source, settings)
    events = [asdict(event) for event in source]
    return load_config(None, {"preset": "ensemble", "sequence.events": events, **settings})


def play(
    run: Run,
    *,
    speed: float | None = None,
    reverse: bool | None = None,
    trials: int | None = None,
    control: str | None = None,
    seed: int | None = None,
    settings: Settings = NO_SETTINGS,
    threads: int | None = None,
) -> Run:
    """Replay a run's network under fresh theta and noise. Defaults come from its config."""
    options = {
        "speed": speed,
        "reverse": reverse,
        "trials": trials,
        "control": control,
        "seed": seed,
    }
    return steps.play_run(run, {**settings, **given(options, "playback.")}, Workers.of(threads))


def decode(run: Run, *, trial: int = 0) -> tuple[Event, ...]:
    """The notes of a replay, in playback time."""
    return notes.decode(run.played(trial), trial)


def score(run: Run, *, trial: int = 0) -> Score:
    """A replay's scores against the target."""
    return scores.score(run.played(trial), run.target, trial)


def save(run: Run, path: FileName) -> None:
    """Write a run file. An existing file is replaced only once the new one is whole."""
    write_whole(Path(path), run_bytes(run))


def load(path: FileName) -> Run:
    """Read a run file."""
    return read_run(Path(path))
