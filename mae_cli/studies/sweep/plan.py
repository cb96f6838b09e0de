"""From a sweep's config to its points, every one of them checked."""

import difflib
import hashlib
import itertools
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Literal

from pydantic import Field
from pydantic_core import to_json

from mae_cli import __version__
from mae_cli._util import limits
from mae_cli._util.errors import InputError
from mae_cli._util.seeds import Stream
from mae_cli.config import components, slots
from mae_cli.config.base import Section
from mae_cli.config.experiment import Config
from mae_cli.config.keys import dotted, merged, value_at
from mae_cli.config.loading import (
    FILE_KEYS,
    Settings,
    anchor_files,
    anchored,
    place_of,
    read_document,
    resolve,
    validate,
    with_settings,
)
from mae_cli.config.reference import DEFAULTS
from mae_cli.config.upgrade import ADDED_AFTER, as_in_release
from mae_cli.config.uses import REPLAY_CONDITIONS, SECTIONS_AFTER_LEARNING
from mae_cli.config.yaml_text import Document
from mae_cli.inputs.sequence import Reading
from mae_cli.inputs.sources import read_target
from mae_cli.inputs.spikes.reading import files_version
from mae_cli.model.engine import edits
from mae_cli.run.learning import check_experiment
from mae_cli.run.playing import playback_config
from mae_cli.run.settling import with_tempo_read
from mae_cli.storage.run import Run
from mae_cli.storage.run_file import is_run_file, read_run


class Sweep(Section):
    """The keys that a sweep adds to a config."""

    base: Any = None
    grid: dict[str, list[Any]] = Field(default_factory=dict)
    seeds: int = Field(1, ge=1, le=limits.SWEEP_RUNS)
    keep: Literal["runs", "scores"] = "runs"


@dataclass(frozen=True, slots=True)
class Point:
    values: tuple[Any, ...]  # of the grid's keys
    config: Config
    root_seed: int  # from which the seeds of its runs are drawn
    target: Reading | None  # read here so that workers need no files; None for a pattern
    learning: str  # a digest of all that learning depends on
    digest: str  # and of all that the scores depend on

    def seed(self, repeat: int) -> int:
        """Every point has the same seeds, so differences between points are paired."""
        return Stream(self.root_seed).child("sweep", repeat).integer()

    def key(self, repeat: int) -> str:
        return f"{self.digest}-{repeat}"


@dataclass(frozen=True)
class Plan:
    keys: tuple[str, ...]
    points: list[Point]
    seeds: int
    keep_runs: bool
    network: Run | None = None  # if the base is a stored run, which every point only plays
    # The default for each condition of playback that the grid varies. A run's file has these as
    # learned, so that playing it again does not bring back that point's speed or damage.
    conditions: dict[str, Any] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return len(self.points) * self.seeds

    def local_components(self) -> list[str]:
        """The components in use that are registered in this process alone."""
        used = {(slot.family, name) for p in self.points for slot, name in slots.filled(p.config)}
        return [name for family, name in sorted(used) if components.is_local(family, name)]

    def runs(self) -> Iterator[tuple[int, Point, int]]:
        """Point number, point and repeat, in the order of the results."""
        return ((n, point, r) for n, point in enumerate(self.points) for r in range(self.seeds))


def load_plan(path: Path, settings: Settings, scores_only: bool = False) -> Plan:
    return plan_of(read_document(path), path.parent, settings, scores_only)


def plan_of(document: Document, folder: Path, settings: Settings, scores_only: bool) -> Plan:
    """Paths in the document are relative to `folder`."""
    of_sweep = {key: value for key, value in settings.items() if key in ("seeds", "keep")}
    document = with_settings(document, of_sweep, place_of(settings))
    fields = {k: v for k, v in document.data.items() if k in Sweep.model_fields and v is not None}
    sweep = validate(Sweep, Document(document.name, fields, document.places))
    network, stamp = None, ""
    if isinstance(sweep.base, str) and is_run_file(folder / sweep.base):
        network = read_run(folder / sweep.base)
        with (folder / sweep.base).open("rb") as file:
            stamp = hashlib.file_digest(file, "sha256").hexdigest()
    base = _base(folder, document, None if network else sweep.base)
    others = {key: value for key, value in settings.items() if key not in of_sweep}
    base = with_settings(base, others, place_of(settings))
    _check_grid(sweep, document)
    read, points = cache(read_target), []
    for values in itertools.product(*sweep.grid.values()):
        chosen, laid = dict(zip(sweep.grid, values, strict=True)), base
        for key, value in chosen.items():
            if key in FILE_KEYS and isinstance(value, str):
                value = anchored(key, value, folder)
            laid = with_settings(laid, {key: value}, document.place(("grid", key)))
        try:
            if network:
                points.append(_played_point(network, stamp, laid, chosen))
                continue
            config = with_tempo_read(resolve(laid))
            drawn = config.sequence.file is None and config.sequence.events is None
            target = read(config.sequence, config.seed if drawn else 0)
            check_experiment(config, target)
        except InputError as error:
            where = ", ".join(f"{key}={value}" for key, value in chosen.items())
            raise InputError(
                f"{error}\n(in {document.name}, at the point {where or 'of the base'})"
            ) from None
        points.append(_point(config, None if drawn else target, chosen))
    keep_runs = sweep.keep == "runs" and not scores_only
    conditions = {key: DEFAULTS[key] for key in _varied_conditions(sweep.grid)}
    return Plan(tuple(sweep.grid), points, sweep.seeds, keep_runs, network, conditions)


def _varied_conditions(grid: dict[str, list[Any]]) -> list[str]:
    varied = {
        dotted_key
        for key, values in grid.items()
        for v in values
        for dotted_key in dotted({key: v})
    }
    if "playback.control" in varied:
        varied.add("playback.parameters")
    return [
        key
        for key in REPLAY_CONDITIONS
        if any(f"{varied_key}.".startswith(f"{key}.") for varied_key in varied)
    ]


def _base(folder: Path, document: Document, base: Any) -> Document:
    """`base` is a config file or a config in place; config keys beside it are laid over it."""
    if isinstance(base, str):
        under, base_folder = read_document(folder / base), (folder / base).parent
    elif isinstance(base, dict | None):
        places = {key[1:]: place for key, place in document.places.items() if key[0] == "base"}
        under, base_folder = Document(document.name, base or {}, places), folder
    else:
        raise InputError(
            f"{document.place(('base',))}: base should be a config, or its file's name"
        )
    over = {key: value for key, value in document.data.items() if key not in Sweep.model_fields}
    for key in over.keys() - Config.model_fields.keys():
        for close in difflib.get_close_matches(key, Sweep.model_fields, 1):
            raise InputError(
                f"{document.place((key,))}: unknown key '{key}'. Did you mean '{close}'?"
            )
    anchor_files(under.data, base_folder)
    anchor_files(over, folder)
    return Document(document.name, merged(under.data, over), under.places | document.places)


def _check_grid(sweep: Sweep, document: Document) -> None:
    for key, values in sweep.grid.items():
        place = document.place(("grid", key))
        if key == "seed":
            raise InputError(f"{place}: seed cannot be in the grid; give a number of `seeds`")
        if not values:
            raise InputError(f"{place}: {key} has no values")
        if len({json.dumps(value) for value in values}) < len(values):
            raise InputError(f"{place}: {key} has a value twice")
    size = math.prod(map(len, sweep.grid.values()))
    if size > limits.GRID_POINTS or size * sweep.seeds > limits.SWEEP_RUNS:
        raise InputError(
            f"{document.place(('grid',))}: {size:,} points make {size * sweep.seeds:,} runs; the "
            f"limits are {limits.GRID_POINTS:,} points and {limits.SWEEP_RUNS:,} runs"
        )


def _point(config: Config, target: Reading | None, chosen: dict[str, Any]) -> Point:
    values, version = _as_first_released(config)
    source = values.pop("sequence")
    # A file counts by its events, so a moved file changes nothing and an edited one does.
    heard = _json(source) if target is None else _digest(repr(target.events))
    if target and config.sequence.others:
        heard += _json([source["others"], source["pattern"]])
    if target and target.signals:
        heard += _digest(
            target.signals.times_s.tobytes().hex(), target.signals.values.tobytes().hex()
        )
    if config.clock.recording:
        heard += files_version(Path(config.clock.recording), config.clock.recorded)
    playing = {name: values.pop(name) for name in list(values) if name in SECTIONS_AFTER_LEARNING}
    learning = _digest(version, heard, _json(values))
    shown = tuple(_shown(value_at(config, key), typed) for key, typed in chosen.items())
    return Point(shown, config, config.seed, target, learning, _digest(learning, _json(playing)))


def _played_point(network: Run, stamp: str, document: Document, chosen: dict[str, Any]) -> Point:
    """The network keeps its own seed, so a seed that is given is that of the playbacks."""
    settings = dotted(document.data)
    seeds = {key: settings.pop(key) for key in ("seed", "playback.seed") if key in settings}
    if "playback.seed" in chosen or len(seeds) > 1:
        raise InputError(
            "on a stored network, `seeds` gives the playbacks their seeds; leave out playback.seed"
        )
    config = playback_config(network, settings)[1]
    root_seed = config.seed
    for seed in seeds.values():
        root_seed = validate(Config, Document(document.name, {"seed": seed}, document.places)).seed
    shown = tuple(_shown(value_at(config, key), typed) for key, typed in chosen.items())
    values = as_in_release(config, "0.3")
    version, values = ("0.3.0", values) if values else (__version__, config.model_dump(mode="json"))
    parts = [stamp, version, _json(values)] + [str(root_seed)] * (root_seed != config.seed)
    return Point(shown, config, root_seed, None, stamp, _digest(*parts))


def _as_first_released(config: Config) -> tuple[dict[str, Any], str]:
    """Settings that an earlier release could run give the same spikes, and so keep its digests."""
    for release in reversed(ADDED_AFTER):  # from the oldest
        if values := as_in_release(config, release):
            return values, f"{release}.0"
    return config.model_dump(mode="json"), __version__


def _json(values: Any) -> str:
    return to_json(values).decode()


def _digest(*parts: str) -> str:
    """A sweep must not take up the runs that it made before an equation was edited."""
    return hashlib.sha256("\n".join([*parts, *edits.edited().values()]).encode()).hexdigest()[:20]


def _shown(value: Any, typed: Any) -> Any:
    if isinstance(value, bool | None):
        return str(value).lower()
    if isinstance(value, int | float):
        return int(value) if value == int(value) else value
    return typed if isinstance(typed, str) else json.dumps(typed).replace('"', "")
