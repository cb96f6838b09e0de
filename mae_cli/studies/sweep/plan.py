"""From a study's config to its points, which are checked before any of them runs."""

import difflib
import hashlib
import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import Any

from mae_cli._util.messages import InputError, log, warnings_collected
from mae_cli._util.seeds import Stream
from mae_cli._util.workers import lazy
from mae_cli.analysis.results_file import PLAY
from mae_cli.analysis.sensitivity import FEWEST_SAMPLES
from mae_cli.config import components, plugins
from mae_cli.config.base import FrozenValues
from mae_cli.config.circuit import AUTO
from mae_cli.config.document import (
    FILE_KEYS,
    Document,
    Settings,
    anchor_files,
    anchored,
    dotted,
    flat,
    merged,
    place_of,
    read_document,
    value_at,
    with_settings,
    with_values,
)
from mae_cli.config.experiment import Config
from mae_cli.config.loading import resolve, validate
from mae_cli.config.protocol import Source
from mae_cli.config.uses import DEFAULTS, REPLAY_CONDITIONS, SECTIONS_AFTER_LEARNING
from mae_cli.inputs.sequence import Reading
from mae_cli.inputs.sources import read_target
from mae_cli.model import source
from mae_cli.run.learning import check_experiment
from mae_cli.run.playing import changed_for_playback, check_playing, playback_config
from mae_cli.run.settling import with_tempo_read
from mae_cli.storage.run import Run
from mae_cli.storage.run_file import is_run_file, read_run
from mae_cli.studies.sweep import digests
from mae_cli.studies.sweep.design import Design, Sweep, design_of, with_dotted_keys

CHECKED_WHOLE = 1000  # points. Of a larger design, only a spread is checked beforehand.
SPREAD = 100  # points along each axis
TARGETS_HELD = 256
WEIGHT = "synapses.weight"


@dataclass(frozen=True, slots=True)
class Point:
    values: tuple[Any, ...]  # of the design's keys
    root_seed: int  # from which the seeds of its runs are drawn
    config: Config | None = None  # to play with; None if the point cannot run
    learned_config: Config | None = None  # None for a stored network
    target: Reading | None = None  # read here so that workers need no files; None for a pattern
    learning: str = ""  # a digest of all that learning depends on
    digest: str = ""  # and of all that the scores depend on
    warnings: tuple[str, ...] = ()
    error: str = ""

    def seed(self, repeat: int) -> int:
        """A run's seed. Every point has the same ones, so differences between points are paired."""
        return _seed(self.root_seed, repeat)

    def key(self, repeat: int) -> str:
        return f"{self.digest}-{repeat}"


@lru_cache(maxsize=4096)
def _seed(root: int, repeat: int) -> int:
    return Stream(root).child("sweep", repeat).integer()


@dataclass(frozen=True)
class Plan:
    sweep: Sweep
    design: Design
    document: Document  # as it was written
    base: Document
    folder: Path  # to which its paths are relative
    network: Run | None  # if the base is a stored run, which every point only plays
    stamp: str  # of that run's file
    added_code: list[str]
    read: Callable[[Source, int], Reading]
    skips_invalid: bool = False
    command: str = ""  # that runs the study, for its record
    checked: dict[int, Point] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return self.design.size * self.sweep.seeds

    def points(self) -> Iterator[tuple[int, Point]]:
        for number in range(self.design.size):
            yield number, self.checked.get(number) or self.point(number)

    def point(self, number: int) -> Point:
        """One that cannot run holds its reason."""
        laid, chosen = self.base, {}
        for key, value, path in self.design.settings(number):
            chosen[key] = value
            if key.removeprefix(PLAY) in FILE_KEYS and isinstance(value, str):
                value = anchored(key.removeprefix(PLAY), value, self.folder)
            laid = with_settings(laid, {key: value}, self.document.place(path))
        with warnings_collected() as warnings:
            try:
                point = self._played_point(laid) if self.network else self._learned_point(laid)
                self._check_controls(point)
            except InputError as error:
                values = tuple(_as_typed(chosen.get(key, "")) for key in self.design.keys)
                return Point(values, 0, error=str(error))
        if added := [*self.sweep.controls, *self.added_code, *self._local_code(point)]:
            point = replace(point, digest=digests.digest(point.digest, *added))
        values = tuple(_shown(point, key, chosen) for key in self.design.keys)
        return replace(point, values=values, warnings=tuple(warnings))

    def _local_code(self, point: Point) -> list[str]:
        """Digests of the components that no plug-in gives, such as those of a notebook."""
        used = [own for own in self._used([point]) if not plugins.registrars.get(own)]
        return [script.digest for script in source.scripts_behind(used)]

    def _used(self, points: Iterable[Point]) -> list[tuple[str, str]]:
        configs = (config for p in points for config in (p.config, p.learned_config) if config)
        used = {(slot.family, name) for own in configs for slot, name in components.filled(own)}
        used |= {("control", name) for name in self.sweep.controls}
        return sorted(used | {(components.SCORE, name) for name in components.added_scores})

    def _learned_point(self, laid: Document) -> Point:
        data, at_playback = _parted(laid)
        learned = with_tempo_read(resolve(replace(laid, data=data)))
        drawn = learned.sequence.file is None and learned.sequence.events is None
        target = self.read(learned.sequence, learned.seed if drawn else 0)
        if str(at_playback.get("cue", learned.cue)) != str(learned.cue):
            raise InputError(
                f"{laid.place(('play', 'cue'))}: play.cue chooses among the sequences of a stored "
                "network, so the study's `base` must be a run file"
            )
        played = _changed(learned, at_playback, laid) if at_playback else learned
        check_experiment(played, target)
        learning, digest = digests.learned_digests(learned, None if drawn else target)
        if at_playback:
            digest = digests.played_digest(digest, with_values(played, {"sequence": Source()}))
        return Point((), learned.seed, played, learned, None if drawn else target, learning, digest)

    def _played_point(self, laid: Document) -> Point:
        """The network keeps its own seed, so a seed that is given is that of the playbacks."""
        assert self.network is not None
        data, at_playback = _parted(laid)
        settings = dotted(data) | at_playback
        seeds = {key: settings.pop(key) for key in ("seed", "playback.seed") if key in settings}
        if any(key.endswith("playback.seed") for key in self.design.keys) or len(seeds) > 1:
            raise InputError(
                "on a stored network, `seeds` gives the playbacks their seeds; leave out "
                "playback.seed"
            )
        run, config = playback_config(self.network, settings)
        check_playing(run, config)
        root_seed = config.seed
        for seed in seeds.values():
            root_seed = validate(Config, Document(laid.name, {"seed": seed}, laid.places)).seed
        other_seed = [] if root_seed == config.seed else [str(root_seed)]
        digest = digests.played_digest(self.stamp, config, *other_seed)
        return Point((), root_seed, config, learning=self.stamp, digest=digest)

    def _check_controls(self, point: Point) -> None:
        assert point.config is not None
        place = self.document.place(("controls",))
        if self.sweep.controls and point.config.playback.control:
            raise InputError(f"{place}: `controls` cannot be laid over playback.control as well")
        for control in self.sweep.controls:
            try:
                components.make("control", control, FrozenValues(), point.config.without_sequence())
            except ValueError as error:
                raise InputError(f"{place}: {error}") from None

    def with_checks(self) -> "Plan":
        """Check the points, and raise for an invalid one unless those are skipped."""
        size = self.design.size
        numbers = range(size) if size <= CHECKED_WHOLE else self.design.spread(SPREAD)
        checked = {}
        for number in numbers:
            point = checked[number] = self.point(number)
            if point.error and not self.skips_invalid:
                self.refuse(number, point)
        if all(point.error for point in checked.values()):
            self.refuse(0, checked[0])
        return replace(self, checked=checked)

    def refuse(self, number: int, point: Point) -> None:
        where = ", ".join(f"{key}={value}" for key, value, _ in self.design.settings(number))
        raise InputError(
            f"{point.error}\n(in {self.document.name}, at the point {where or 'of the base'})"
        )

    def derived_keys(self) -> tuple[str, ...]:
        """The keys that differ between points, although the design does not name them."""
        configs = [point.config for point in self.checked.values() if point.config]
        named = tuple(f"{key.removeprefix(PLAY)}." for key in self.design.keys)
        first, varying = dotted(configs[0].model_dump()), set[str]()
        for config in configs[1:]:
            values = dotted(config.model_dump())
            varying.update(key for key, value in values.items() if first.get(key) != value)
        if self.network:  # each cue has its own sequence, which nobody needs to be told
            named += ("sequence.",)
        if any(config.synapses.weight == AUTO for config in configs):
            named = tuple(key for key in named if key != f"{WEIGHT}.")
            varying.add(WEIGHT)
        return tuple(key for key in DEFAULTS if key in varying and not f"{key}.".startswith(named))

    @lazy
    def default_conditions(self) -> dict[str, Any]:
        """The default for each condition of playback that the design varies.

        A run's file has these as learned, so that playing it again does not bring back that
        point's speed or damage.
        """
        choices = (choice for axis in self.design.axes for choice in axis.choices[:SPREAD])
        varied = {f"{key}." for choice in choices for key in dotted(choice)}
        if "playback.control." in varied:
            varied.add("playback.parameters.")
        keys = (key for key in REPLAY_CONDITIONS if any(v.startswith(f"{key}.") for v in varied))
        return {key: DEFAULTS[key] for key in keys}

    def local_components(self) -> list[str]:
        """The scores and components in use that are registered in this process alone."""
        used = self._used(self.checked.values())
        return [name for family, name in used if components.is_local(family, name)]


def sweep_plan(
    document: Document, folder: Path, settings: Settings, scores_only: bool, skip_invalid: bool
) -> Plan:
    plan = plan_of(document, folder, settings)
    if plan.sweep.ranges and not plan.sweep.samples:
        raise InputError(
            f"{document.place(('ranges',))}: `ranges` need a number of `samples`, or `mae search`"
        )
    if plan.sweep.samples and plan.sweep.samples < FEWEST_SAMPLES:
        log.warning(
            f"{document.place(('samples',))}: `mae analyze sensitivity` needs at least "
            f"{FEWEST_SAMPLES} samples, and is rough below some hundreds"
        )
    _warn_of_clashes(plan, settings)
    sweep = plan.sweep.model_copy(update={"keep": "scores"} if scores_only else {})
    return replace(plan, sweep=sweep, skips_invalid=skip_invalid).with_checks()


def _warn_of_clashes(plan: Plan, settings: Settings) -> None:
    """Say which holds, where a setting is of a key that the design varies."""

    def meant(key: str) -> str:
        plain = key.removeprefix(PLAY)
        is_alike = plan.network or plain.partition(".")[0] in SECTIONS_AFTER_LEARNING
        return plain if is_alike else key

    varied = [(key, axis.section) for axis in plan.design.axes for key in axis.keys]
    given = flat(settings)
    at_playback = [k for k in (*dotted(plan.base.data), *plan.design.keys) if k.startswith(PLAY)]
    for key, (own, section) in product(dict.fromkeys([*given, *at_playback]), varied):
        if meant(key) != meant(own) or not (key in given or key == PLAY + own):
            continue
        outcome = f"the values in `{section}` are used, and the setting is not"
        if key == PLAY + own:
            outcome = f"every run is played with the setting, whatever `{section}` says"
        elif section == "points":
            outcome = "the setting is used only at any points that leave it out"
        place = plan.document.place((section, own))
        log.warning(f"{place}: {own} varies, and {key} is also set; {outcome}")


def plan_of(document: Document, folder: Path, settings: Settings) -> Plan:
    """A plan whose points are not yet checked. Paths in the document are relative to `folder`."""
    of_sweep = {k: v for k, v in settings.items() if k in ("seeds", "keep", "samples", "controls")}
    document = with_dotted_keys(with_settings(document, of_sweep, place_of(settings)))
    fields = {k: v for k, v in document.data.items() if k in Sweep.model_fields and v is not None}
    sweep = validate(Sweep, Document(document.name, fields, document.places))
    if len(set(sweep.controls)) < len(sweep.controls):
        raise InputError(f"{document.place(('controls',))}: a control is named twice")
    design, network, stamp = design_of(sweep, document, folder), None, ""
    if isinstance(sweep.base, str) and is_run_file(folder / sweep.base):
        network = read_run(folder / sweep.base)
        with (folder / sweep.base).open("rb") as file:
            stamp = hashlib.file_digest(file, "sha256").hexdigest()
    base = _base(folder, document, None if network else sweep.base)
    others = {key: value for key, value in settings.items() if key not in of_sweep}
    base = with_settings(base, others, place_of(settings))
    read = lru_cache(TARGETS_HELD)(read_target)
    return Plan(sweep, design, document, base, folder, network, stamp, digests.added_code(), read)


def _base(folder: Path, document: Document, base: Any) -> Document:
    """The base config, from its file or in place, with any keys beside it laid over it."""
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
        if close := difflib.get_close_matches(key, Sweep.model_fields, 1):
            place = document.place((key,))
            raise InputError(f"{place}: unknown key '{key}'. Did you mean '{close[0]}'?")
    anchor_files(under.data, base_folder)
    anchor_files(over, folder)
    return Document(document.name, merged(under.data, over), under.places | document.places)


def _parted(laid: Document) -> tuple[dict[str, Any], dict[str, Any]]:
    """A point's config, and the settings that are for playback only."""
    data = dict(laid.data)
    at_playback = data.pop(PLAY.rstrip("."), {})
    if not isinstance(at_playback, dict):
        raise InputError(f"{laid.place(('play',))}: write it as play.KEY, such as play.theta.peak")
    return data, dotted(at_playback)


def _changed(learned: Config, settings: Settings, laid: Document) -> Config:
    try:
        return changed_for_playback(learned, settings)
    except InputError as error:
        named = [key for key in settings if key in str(error)] or list(settings)
        place = laid.place(tuple((PLAY + named[0]).split(".")))
        raise InputError(f"{place}: {str(error).removeprefix('settings: ')}") from None


def _shown(point: Point, key: str, chosen: dict[str, Any]) -> Any:
    """A key's cell in the results. A listed point that leaves the key out has the base's value."""
    config = point.config if key.startswith(PLAY) else point.learned_config or point.config
    try:
        value = value_at(config, key.removeprefix(PLAY))
    except (KeyError, AttributeError):  # another point's parameter, or its misspelt key
        return ""
    return as_cell(value, chosen.get(key, value))


def as_cell(value: Any, typed: Any) -> Any:
    if isinstance(value, bool | None):
        return str(value).lower()
    if isinstance(value, int | float):
        return int(value) if value == int(value) else value
    return _as_typed(typed)


def _as_typed(typed: Any) -> Any:
    if isinstance(typed, int | float | None):
        return as_cell(typed, typed)
    return typed if isinstance(typed, str) else json.dumps(typed, default=dict).replace('"', "")
