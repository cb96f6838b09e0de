"""The HDF5 run file. docs/run-files.md describes the format."""

import io
import json
import platform
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from itertools import count, pairwise
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from pydantic import TypeAdapter

from mae_cli import __version__
from mae_cli._util import limits
from mae_cli._util.arrays import Array, starts_of
from mae_cli._util.exclusive import in_turn
from mae_cli._util.files import require_file, write_whole
from mae_cli._util.messages import InputError, log
from mae_cli.config.experiment import Config, ModelConfig
from mae_cli.config.protocol import Source
from mae_cli.inputs.sequence import Event, Events, Signals, length
from mae_cli.inputs.spikes.clock_fit import RecordedRates
from mae_cli.model.clock.path import ClockPath
from mae_cli.model.network import Network, Playback, RateCurve, Trial
from mae_cli.model.recognition.layer import Recognition
from mae_cli.model.spikes import Spikes
from mae_cli.model.wiring import Wiring
from mae_cli.storage.datasets import narrowest, put, put_for_sonata
from mae_cli.storage.listing import SUMMARY, Summary
from mae_cli.storage.record import Step, published
from mae_cli.storage.run import LearnedSequence, Run, id_of, named_after, ranges_of

FORMAT, FORMAT_VERSION = "mae-run", 5
BANDS_TIMED_FROM = 4  # the format from which a part of a sequence is found in the played band
SORTING = {"none": 0, "by_id": 1, "by_time": 2}  # SONATA's enumeration
TARGET_UNITS = {"onset": "s", "duration": "s", "intensity": "1"}
NODE_FIELDS = ("node_label", "node_column", "node_pool")
TRIAL_ATTRIBUTES = ("lead_in_ms", "duration_ms", "asked_speed", "clock_speed")
# For each file that this process has loaded: the cues that it knows the file to have had.
_known_cues: dict[Path, set[str | None]] = {}


def run_bytes(run: Run, scores: Mapping[str, float | None] | None = None) -> bytes:
    """The file is built in memory, since HDF5 does not recover well from a full disk."""
    buffer, created = io.BytesIO(), datetime.now(UTC).isoformat(timespec="seconds")
    with h5py.File(buffer, "w") as file:
        file.attrs.update(
            format=FORMAT,
            format_version=FORMAT_VERSION,
            kind="playback" if run.playback else "network",
            created=created,
            versions=_versions(),
            seed=run.config.seed,
            packages=json.dumps(dict(run.packages)),
        )
        _put_record(file, run, created, scores or {})
        file["config"] = published(run.learned_config).model_dump_json()
        file["config"].attrs["auto_weight"] = run.auto_weight
        _put_target(file.create_group("target"), run.target)
        _put_texts(file, "wiring/labels", run.network.labels)
        file["wiring"].attrs["extent_s"] = run.network.extent_s
        _put_wiring(file["wiring"], run.network.wiring)
        _put_signals(file, run.signals)
        if run.repertoire:
            _put_repertoire(file.create_group("repertoire"), run)
        if run.recognition:
            _put_recognition(file.create_group("recognition"), run.recognition)
        if recorded := run.network.recorded:
            rate = "1" if run.config.clock.recorded.pooled else "Hz"
            group = file.create_group("clock")
            _put_arrays(group, recorded, times_s="s", learning=rate, playback=rate, lengths_s="s")
        _put_trial(file.create_group("learning"), run.learning, sonata=not run.playback)
        if run.playback:
            _put_playback(file.create_group("playback"), run.playback)
        file["spikes"] = file["playback/trials/0/spikes" if run.playback else "learning/spikes"]
    return buffer.getvalue()


def summary_of(run: Run, created: str, scores: Mapping[str, float | None]) -> Summary:
    config = published(run.config).model_dump(mode="json", exclude={"sequence": {"events"}})
    kind = "playback" if run.playback else "network"
    return {"id": id_of(run), "created": created, "kind": kind, **scores, "config": config}


def plain_record(steps: tuple[Step, ...]) -> list[dict[str, Any]]:
    """A record for JSON, with each file's key in place of its content."""
    return [
        vars(step) | {"files": [vars(file) | {"content": file.key} for file in step.files]}
        for step in steps
    ]


def _put_record(file: h5py.File, run: Run, created: str, scores: Mapping[str, Any]) -> None:
    group, steps = file.create_group("record"), run.record
    file[SUMMARY] = json.dumps(summary_of(run, created, scores))
    group["steps"] = json.dumps(plain_record(steps))
    for key, content in {f.key: f.content for step in steps for f in step.files if f.key}.items():
        put(group, f"file-{key}", np.frombuffer(content or b"", np.uint8), "byte")


def _get_record(file: h5py.File) -> tuple[Step, ...]:
    @cache
    def content(key: str | None) -> bytes | None:
        return None if key is None else file["record"][f"file-{key}"][()].tobytes()

    steps = json.loads(file["record/steps"][()]) if "record" in file else []
    for kept in (kept for step in steps for kept in step["files"]):
        kept["content"] = content(kept["content"])
    return _steps().validate_python(steps)


@cache
def _steps() -> TypeAdapter[tuple[Step, ...]]:
    return TypeAdapter(tuple[Step, ...])


@cache
def _versions() -> str:
    others = {name: metadata.version(name) for name in ("numpy", "numba", "h5py", "pydantic")}
    return json.dumps({"mae": __version__, "python": platform.python_version(), **others})


def _put_arrays(group: h5py.Group, holder: Any, **units: str) -> None:
    """Write the attributes that are named, each with its unit, unless it is None."""
    for name, unit in units.items():
        if (values := getattr(holder, name)) is not None:
            put(group, name, values, unit)


def _put_texts(group: h5py.Group, name: str, texts: Iterable[str]) -> None:
    group[name] = np.array(list(texts), h5py.string_dtype())


def _put_playback(group: h5py.Group, playback: Playback) -> None:
    config = playback.network.config
    group["config"] = published(config).model_dump_json()
    group.attrs["seed"] = config.seed if config.playback.seed is None else config.playback.seed
    if curve := playback.network.curve:
        _put_arrays(group.create_group("rate_curve"), curve, currents="1", intervals_ms="ms")
        group["rate_curve"].attrs["silent_below"] = curve.silent_below
    for number, trial in enumerate(playback.trials):
        _put_trial(group.create_group(f"trials/{number}"), trial, sonata=number == 0)


def _put_target(group: h5py.Group, events: Events) -> None:
    _put_texts(group, "label", (event.label for event in events))
    for name, units in TARGET_UNITS.items():
        put(group, name, [float(getattr(event, name)) for event in events], units)


def _get_target(group: h5py.Group) -> Events:
    columns = (group[name][()].tolist() for name in TARGET_UNITS)
    return tuple(map(Event, group["label"].asstr()[()], *columns))


def _put_signals(parent: h5py.Group, signals: Signals | None) -> None:
    if signals:
        group = parent.create_group("signals")
        _put_texts(group, "channels", signals.channels)
        _put_arrays(group, signals, times_s="s", values="each channel's own")


def _get_signals(parent: h5py.Group | None, labels: tuple[str, ...]) -> Signals | None:
    if parent is None or "signals" not in parent:
        return None
    group = parent["signals"]
    channels = tuple(group["channels"].asstr()[()]) if "channels" in group else labels
    return Signals(channels, group["times_s"][()], group["values"][()])


def _put_repertoire(group: h5py.Group, run: Run) -> None:
    """Write the sequences. Their targets lie end to end, as many small groups are slow to read."""
    sequences, shared = run.repertoire, published(run.learned_config)
    configs = [published(sequence.config) for sequence in sequences]
    _put_texts(group, "cue", (sequence.cue or "" for sequence in sequences))
    _put_texts(group, "sequence", (config.sequence.model_dump_json() for config in configs))
    _put_texts(group, "settings", (_own_sections(config, shared) for config in configs))
    put(group, "auto_weight", [int(sequence.auto_weight) for sequence in sequences], "1")
    put(group, "events", [len(sequence.target) for sequence in sequences], "1")
    _put_target(group.create_group("target"), tuple(e for own in sequences for e in own.target))
    for number, sequence in enumerate(sequences):
        if sequence.signals:
            _put_signals(group.create_group(str(number)), sequence.signals)


def _put_recognition(group: h5py.Group, recognition: Recognition) -> None:
    _put_texts(group, "cue", recognition.cues)
    put(group, "start_s", recognition.starts_s, "s")
    put(group, "s_cell", recognition.s_cells, "index")


def _get_recognition(file: h5py.File) -> Recognition | None:
    if "recognition" not in file:
        return None
    group = file["recognition"]
    cues, cells = tuple(group["cue"].asstr()[()]), group["s_cell"].astype(np.int16)[()]
    return Recognition(cues, group["start_s"][()], cells)


def _own_sections(config: Config, shared: Config) -> str:
    """The sections in which one sequence's config differs from the file's, as JSON."""
    names = {name for name in ModelConfig.model_fields if name != "cue"}
    differing = {name for name in names if getattr(config, name) != getattr(shared, name)}
    return config.model_dump_json(include=differing)


def _get_repertoire(
    file: h5py.File, shared: Config, auto_weight: bool
) -> tuple[LearnedSequence, ...]:
    if "repertoire" not in file:
        return ()
    group = file["repertoire"]
    events, spans = _get_target(group["target"]), pairwise(starts_of(group["events"][()]))
    cues = group["cue"].asstr()[()]
    # In format 3, all sequences have the file's settings.
    settings = group["settings"][()] if "settings" in group else [b"{}"] * len(cues)
    autos = group["auto_weight"][()] if "auto_weight" in group else [auto_weight] * len(cues)

    @cache
    def config_with(sections: bytes) -> Config:
        return Config.model_validate(shared.model_dump() | json.loads(sections))

    sequences = []
    rows = zip(cues, group["sequence"][()], settings, autos, spans, strict=True)
    for number, (cue, source, sections, auto, (first, end)) in enumerate(rows):
        identity = {"cue": cue or None, "sequence": Source.model_validate_json(source)}
        config = config_with(sections).model_copy(update=identity)
        signals = _get_signals(group.get(str(number)), ())
        sequences.append(LearnedSequence(config, events[first:end], signals, bool(auto)))
    return tuple(sequences)


def _timed_by_its_band(path: Path, playback: Playback) -> Playback:
    """Older files count playback time from the wrong place, if the band was not the learned one."""
    network, settings = playback.network, playback.network.config.playback
    moved_s = ClockPath.asked(settings, network.extent_s).start_s - playback.path.start_s
    if not moved_s:
        return playback
    log.warning(
        f"{path}: an earlier mae began this playback {abs(moved_s):.2g} s from the right place in "
        "the recording, so notes at its ends may be lost; play it again"
    )
    shift_ms = 1000 * moved_s / playback.path.run_up
    trials = (replace(trial, lead_in_ms=trial.lead_in_ms - shift_ms) for trial in playback.trials)
    return Playback(network, tuple(trials))


def _put_wiring(group: h5py.Group, wiring: Wiring) -> None:
    """A node's S cells lie close together, so the steps between them are small."""
    steps, sizes = np.diff(wiring.s_cell, prepend=np.int32(0)), np.diff(wiring.node_start)
    firsts = wiring.node_start[:-1][sizes > 0]
    steps[firsts] = 0
    put(group, "first_s_cell", wiring.s_cell[firsts], "index")
    put(group, "s_cell_step", narrowest(steps), "1")
    put(group, "node_size", narrowest(sizes), "1")
    for name in NODE_FIELDS:
        put(group, name, narrowest(getattr(wiring, name)), "index")


def _get_wiring(group: h5py.Group) -> Wiring:
    labels, *others = (group[name][()].astype(np.int64) for name in NODE_FIELDS)
    if "s_cell" in group:  # formats 1 and 2 give each synapse's cell and node
        node = group["node"][()]
        if (np.diff(node, prepend=0) < 0).any():
            raise ValueError("its synapses are out of order")
        starts = np.searchsorted(node, np.arange(labels.size + 1))
        # HDF5 clips what does not fit, so a damaged index is still refused.
        return Wiring(group["s_cell"].astype(np.int32)[()], starts, labels, *others)
    sizes = group["node_size"][()].astype(np.int64)
    cells = group["s_cell_step"].astype(np.int32)[()]
    starts, firsts = starts_of(sizes), group["first_s_cell"].astype(np.int32)[()]
    if starts[-1] != cells.size or sizes.min(initial=0) < 0:
        raise ValueError("its nodes and synapses do not agree")
    if cells.size:
        places = starts[:-1][sizes > 0]
        lasts = firsts + np.add.reduceat(cells, places, dtype=np.int32)
        cells[places] = firsts - np.append(0, lasts[:-1])
    return Wiring(np.cumsum(cells, dtype=np.int32, out=cells), starts, labels, *others)


def _put_trial(group: h5py.Group, trial: Trial, sonata: bool) -> None:
    """Write a trial. `sonata` is true for the one that `/spikes` will link to."""
    group.attrs.update({name: getattr(trial, name) for name in TRIAL_ATTRIBUTES})
    put(group, "theta", trial.theta_ms, "ms")
    for name, spikes in (("gamma", trial.gamma), ("s", trial.s)):
        population = group.create_group(f"spikes/{name}")
        population.attrs.create("sorting", SORTING["by_time"], dtype=h5py.enum_dtype(SORTING, "u1"))
        write = put_for_sonata if sonata else put
        write(population, "timestamps", narrowest(spikes.times_ms), "ms")
        write(population, "node_ids", spikes.ids.astype(np.uint32), "index")


@contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    try:
        # Through a Python file, HDF5 takes no lock, so a run that is open elsewhere still reads.
        with path.open("rb") as raw:
            if raw.read(8) != b"\x89HDF\r\n\x1a\n":
                raise InputError(f"{path}: not a mae run file (not HDF5); `mae learn` writes one")
            with h5py.File(raw, "r") as file:
                if str(file.attrs.get("format")) != FORMAT:
                    raise InputError(f"{path}: an HDF5 file, but not a mae run file")
                if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
                    raise InputError(
                        f"{path}: written by a newer mae, in format {version}; this one reads up "
                        f"to format {FORMAT_VERSION}. Upgrade mae"
                    )
                yield file
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"{path}: the run file is truncated or damaged ({cause})") from None


def is_run_file(path: Path) -> bool:
    """Another program's HDF5 is not. One of ours that is damaged, or missing, is taken to be."""
    if not path.is_file() or not h5py.is_hdf5(path):
        return path.suffix.lower() == ".h5"
    try:
        with path.open("rb") as raw, h5py.File(raw, "r") as file:
            return str(file.attrs.get("format")) == FORMAT
    except OSError:
        return path.suffix.lower() == ".h5"


def kind_of_run(path: Path) -> str:
    """Whether a file holds a `network` or a `playback`. The rest of it is not read."""
    with _opened(path) as file:
        return str(file.attrs["kind"])


def time_created(path: Path) -> str:
    with _opened(path) as file:
        return str(file.attrs["created"])


def read_run(path: Path) -> Run:
    require_file(path)
    with _opened(path) as file:
        config = Config.model_validate_json(file["config"][()])
        target, group = _get_target(file["target"]), file["wiring"]
        labels = tuple(group["labels"].asstr()[()])
        signals, extent_s = _get_signals(file, labels), float(group.attrs["extent_s"])
        auto = bool(file["config"].attrs.get("auto_weight"))
        repertoire = _get_repertoire(file, config, auto)
        wiring, recorded = _get_wiring(group), _get_recorded(file)
        ranges = ranges_of(signals, repertoire, labels)
        network = Network(config.without_sequence(), wiring, extent_s, labels, recorded, ranges)
        playback = None
        if file.attrs["kind"] == "playback":
            played = ModelConfig.model_validate_json(file["playback/config"][()])
            trials = (file[f"playback/trials/{n}"] for n in range(played.playback.trials))
            as_played = replace(network, config=played, curve=_get_curve(file))
            playback = Playback(as_played, tuple(map(_get_trial, trials, count())))
            if file.attrs["format_version"] < BANDS_TIMED_FROM:
                playback = _timed_by_its_band(path, playback)
        packages = dict(json.loads(file.attrs.get("packages", "{}")))  # not in format 1
        learning = _get_trial(file["learning"])
        run = Run(config, target, network, learning, playback, packages, signals, auto, repertoire)
        run = replace(run, recognition=_get_recognition(file), record=_get_record(file))
        _check(run)
        return named_after(run, path)


def _get_recorded(file: h5py.File) -> RecordedRates | None:
    if "clock" not in file:
        return None
    rates = RecordedRates(**{name: values[()] for name, values in file["clock"].items()})
    table = (rates.times_s.size, rates.learning.shape[-1])
    bands = () if rates.lengths_s is None else rates.lengths_s.shape[1:]
    if (rates.learning.shape, rates.playback.shape) != (table, (*bands, *table)):
        raise ValueError("its clock's rates and times do not agree")
    return rates


def _get_curve(file: h5py.File) -> RateCurve | None:
    if (group := file.get("playback/rate_curve")) is None:
        return None
    currents, intervals_ms = group["currents"][()], group["intervals_ms"][()]
    if currents.shape != intervals_ms.shape:
        raise ValueError("its rate curve's currents and intervals do not agree")
    return RateCurve(currents, intervals_ms, float(group.attrs["silent_below"]))


def _get_trial(group: h5py.Group, replay: int | None = None) -> Trial:
    gamma, s = (
        Spikes(cells["timestamps"][()].astype(float), cells["node_ids"][()].astype(np.int64))
        for cells in (group["spikes/gamma"], group["spikes/s"])
    )
    timing = {name: float(group.attrs[name]) for name in TRIAL_ATTRIBUTES}
    return Trial(gamma, s, group["theta"][()], **timing, replay=replay)


def _check(run: Run) -> None:
    """The kernels trust their indices, so the file's are checked here."""
    network, wiring = run.network, run.network.wiring
    nodes, trials = wiring.node_label.size, run.playback.trials if run.playback else ()
    ranges: list[tuple[Array, int]] = [
        (wiring.s_cell, limits.S_CELLS),
        (wiring.node_label, len(network.labels)),
        (wiring.node_column, run.config.s_cells.columns),
        (np.diff(wiring.node_start), wiring.s_cell.size + 1),
        (np.diff(wiring.node_column), run.config.s_cells.columns),
        *((trial.gamma.ids, nodes) for trial in trials),
    ]
    consistent = (
        all(values.min() >= 0 and values.max() < end for values, end in ranges if values.size)
        and (wiring.node_start.size, wiring.node_start[-1]) == (nodes + 1, wiring.s_cell.size)
        and all(sequence.target for sequence in run.sequences)
        and set(run.recognition.cues if run.recognition else ()) <= set(run.cues)
        and wiring.node_column.shape == wiring.node_pool.shape == (nodes,)
        and all(trial.gamma.ids.shape == trial.gamma.times_ms.shape for trial in trials)
        and 0 < network.extent_s == length(run.target)
    )
    if not consistent:
        raise ValueError("its wiring, target and spikes do not agree")


def load_run(path: Path) -> Run:
    run = read_run(path)
    _known_cues[path.resolve()] = set(run.cues)
    return run


def save_run(run: Run, content: bytes, path: Path) -> None:
    known = _known_cues.get(path.resolve())
    named_after(run, path)
    if known is None or not path.exists():
        write_whole(path, content)
        _known_cues.pop(path.resolve(), None)
        return
    with in_turn(path) as check_turn:
        if lost := sorted(map(repr, _cues_in(path) - known - set(run.cues))):
            raise InputError(
                f"{path}: not saved, as it has gained the sequence {', '.join(lost)} since it was "
                "loaded. Load it again and add yours to that, or choose another name"
            )
        check_turn()
        write_whole(path, content)
    known.update(run.cues)


def _cues_in(path: Path) -> set[str | None]:
    try:
        return set(read_run(path).cues)
    except InputError:  # it is no longer a run, so it has no sequence to lose
        return set()
