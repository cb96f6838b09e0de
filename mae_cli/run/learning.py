"""Learning a sequence or a folder of them, as a new run or into an earlier one."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from mae_cli._util.files import printable
from mae_cli._util.messages import InputError, log, some
from mae_cli._util.seeds import Stream
from mae_cli._util.workers import Workers
from mae_cli.config import components, uses
from mae_cli.config.circuit import AUTO
from mae_cli.config.defaults import fits
from mae_cli.config.document import Document, dotted, merged, value_at, with_values
from mae_cli.config.experiment import Config
from mae_cli.config.loading import announce, load_config, resolve
from mae_cli.config.protocol import Source
from mae_cli.inputs.sequence import Reading, length
from mae_cli.inputs.sources import read_target
from mae_cli.inputs.spikes.clock_fit import RecordedRates, check_fits, fit_clock
from mae_cli.inputs.spikes.recording import Recording
from mae_cli.model.budget import check_learning, check_playback, heard_share
from mae_cli.model.clock.kinds import RingClock
from mae_cli.model.clock.passes import clock_of, dial_for, drift_room_s
from mae_cli.model.learn import learn
from mae_cli.run import settling
from mae_cli.run.advice import remark_on_wiring
from mae_cli.run.recalling import rehearsal_of
from mae_cli.storage.record import published
from mae_cli.storage.run import Run, check_addition, joined, turned_to_cue

LONGEST_IN_ONE_RING_S = 52.8  # what `paper` held in the release whose fields were widest
COUNTS_SHOWN = 10  # at most, while a folder is learned


def check_experiment(config: Config, target: Reading) -> None:
    """Refuse now what learning or playback would refuse later."""
    _check_source(config, target, _recording(config))
    config, extent_s = with_clock_room(config, target), length(target.events)
    dial = dial_for(config, extent_s)
    synapses = check_learning(config, dial, target.events)
    check_playback(config, dial, extent_s, synapses, heard_share(config, dial, target.events))


def with_clock_room(config: Config, target: Reading) -> Config:
    """Lengthen the clock for the other sequences, and for drift."""
    config, room_s = settling.with_tempo_read(config), length(target.events)
    if not config.clock.length_s and (config.clock.drift or config.sequence.others):
        if config.sequence.others:
            room_s = max(room_s, length(read_target(_other_source(config), 0).events))
        config = with_values(config, {"clock.length_s": room_s + drift_room_s(config, room_s)})
    return _with_enough_rings(config, config.clock.length_s or room_s)


def _with_enough_rings(config: Config, room_s: float) -> Config:
    """A sequence that once fitted in `paper`'s one ring gets more, unless the user set that."""
    chosen = config.preset != "paper" or "max_rings" in config.clock.model_fields_set
    if chosen or room_s > LONGEST_IN_ONE_RING_S:
        return config
    clock = clock_of(config)
    rings = clock.rings_for(room_s) if isinstance(clock, RingClock) else 1
    if rings == 1:
        return config
    log.warning(f"clock.max_rings is {rings} in place of 1, to fit a sequence of {room_s:.3g} s")
    return with_values(config, {"clock.max_rings": rings})


def _check_source(config: Config, target: Reading, recording: Recording | None) -> None:
    if recording:
        check_fits(recording, config.clock.recorded, length(target.events))
    else:
        settling.refuse_recording_keys(config.clock.recorded.model_dump(exclude_defaults=True))
    _check_rule(config, target)


def _check_rule(config: Config, target: Reading) -> None:
    if target.signals and not components.RULE.make(config).needs_synchrony():
        raise InputError("continuous signals are learned by spike timing, and cannot be designed")


def _recording(config: Config) -> Recording | None:
    if config.clock.recording is None:
        return None
    from mae_cli.inputs.spikes.reading import read_spikes  # readers are slow to import

    return read_spikes(Path(config.clock.recording), config.clock.recorded)


def recorded_rates(config: Config) -> RecordedRates | None:
    recording = _recording(config)
    return fit_clock(recording, config.clock.recorded, config.seed) if recording else None


def target_of(config: Config) -> Reading:
    """Read the sequence that a config names. A pattern is drawn anew for each cue."""
    seed = config.seed if config.cue is None else Stream(config.seed).of_cue(config.cue).integer()
    return read_target(config.sequence, seed)


def learn_run(
    config: Config,
    workers: Workers,
    target: Reading | None = None,
    recorded: Recording | RecordedRates | None = None,
) -> Run:
    """The target and the recorded clock are read from the config's files, unless they are given."""
    target = target or target_of(config)
    if not isinstance(recorded, RecordedRates):
        recording = recorded or _recording(config)
        _check_source(config, target, recording)
        recorded = fit_clock(recording, config.clock.recorded, config.seed) if recording else None
    return _with_others(rehearsed(learn_one(config, target, recorded, workers), workers), workers)


def learn_one(
    config: Config, target: Reading, recorded: RecordedRates | None, workers: Workers
) -> Run:
    config, auto = with_clock_room(config, target), config.synapses.weight == AUTO
    config = settling.with_weight(config, config, dial_for(config, length(target.events), recorded))
    model = config.without_sequence()
    network, learning = learn(model, target.events, workers, recorded, target.signals)
    remark_on_wiring(network, learning)
    packages = settling.packages_of(config)
    return Run(config, target.events, network, learning, None, packages, target.signals, auto)


def rehearsed(run: Run, workers: Workers) -> Run:
    """With `sequence.others`, rehearsing would take most of the time, so it waits for a recall."""
    if run.learned_config.sequence.others:
        return run
    return replace(run, recognition=rehearsal_of(run.sequences[0], workers))


def _with_others(run: Run, workers: Workers) -> Run:
    first, source = run.learned_config, _other_source(run.learned_config)
    for _ in range(first.sequence.others):
        config = first.model_copy(update={"cue": f"other {len(run.cues)}", "sequence": source})
        run = joined(run, _learn_beside(run, config, target_of(config), workers))
    return turned_to_cue(run, first.cue) if first.sequence.others else run


def _other_source(config: Config) -> Source:
    return Source(pattern=config.sequence.pattern.model_copy(update={"shuffle": True}))


def config_for_adding(run: Run, document: Document) -> Config:
    """The config of the network's first sequence, with whatever the document gives.

    Settings for playback and reading are the new sequence's alone, and so is a step that they need.
    """
    first, given = run.sequences[0].config, dotted(document.data)
    shared = first.model_dump(exclude={"sequence", "cue"})
    fitted = fits(given, (dotted(shared) | given).get)
    data = merged(shared | {fit.key: fit.value for fit in fitted}, document.data)
    config = resolve(Document(document.name, data, document.places))
    announce(fitted)
    for key in uses.differing(uses.SHARED_BY_SEQUENCES, published(config), published(first)):
        if not (key == "dt_ms" and fitted):
            place, value = document.place(tuple(key.split("."))), value_at(first, key)
            raise InputError(
                f"{place}: {key} is {value} in the network, and its sequences share that"
            )
    if run.sequences[0].auto_weight and "synapses.weight" not in given:
        return with_values(config, {"synapses.weight": AUTO})
    return config


def add_run(run: Run, config: Config, workers: Workers, target: Reading | None = None) -> Run:
    """One more sequence, on the same cells. `run` is left as it is."""
    settling.require_installed(run.learned_config, run.packages)
    new = _learn_beside(run, config, target or target_of(config), workers)
    return _with_others(joined(run, rehearsed(new, workers)), workers)


def _learn_beside(run: Run, config: Config, target: Reading, workers: Workers) -> Run:
    check_addition(run, config.cue, target)
    _check_rule(config, target)
    room_s = run.learned_config.clock.length_s or run.network.extent_s
    config = with_values(config, {"clock.length_s": room_s})
    return learn_one(config, target, run.network.recorded, workers)


def learn_source(
    config: Config, workers: Workers, into: Run | None = None, recording: Recording | None = None
) -> Run:
    """Learn a config's sequence or, if its file is a folder, all that are in that."""
    if config.sequence.file and Path(config.sequence.file).is_dir():
        return _learn_folder(Path(config.sequence.file), config, workers, into, recording)
    if into:
        return add_run(into, config, workers)
    return learn_run(config, workers, recorded=recording)


def _learn_folder(
    folder: Path, config: Config, workers: Workers, into: Run | None, recording: Recording | None
) -> Run:
    if config.cue is not None:
        raise InputError(f"{folder}: each of its files is cued by its name, so leave out the cue")
    if config.sequence.others:
        raise InputError(f"{folder}: sequence.others is for one sequence, and not for a folder")
    files, sequences = _files_in(folder), {}
    cues: set[str | None] = set()
    for file in files:
        with _passed_over_if_bad(file):
            cue = _cue_of(file.relative_to(folder), cues)
            sequences[file] = _read(file, cue, config, is_checked=not (into or recording))
            cues.add(cue)
    run, learned = into, 0
    longest_s = max((length(target.events) for _, target in sequences.values()), default=0)
    room_s = config.clock.length_s or longest_s + drift_room_s(config, longest_s)
    for number, (file, (own, target)) in enumerate(sequences.items()):
        share = workers.during(number, len(sequences))
        with _passed_over_if_bad(file):
            if run:
                run = add_run(run, own, share, target)
            else:
                with_room = with_values(own, {"clock.length_s": room_s})
                run = learn_run(with_room, share, target, recording)
            learned += 1
        if (number + 1) % math.ceil(len(sequences) / COUNTS_SHOWN) == 0:
            log.info(f"{folder}: {number + 1} of {len(sequences)} sequences heard")
    if run is None or not learned:
        raise InputError(f"{folder}: holds no sequence that could be learned")
    if learned < len(files):
        log.warning(f"{folder}: {learned} of its {len(files)} files were learned")
    return run


def _files_in(folder: Path) -> list[Path]:
    """Those of subfolders too. A run file is never opened, so the network may lie among them."""
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    files, passed = [], []
    for path in paths:
        if path.suffix == ".h5" or (path.is_dir() and path.is_symlink()):  # a link may loop
            passed.append(path.name)
        elif path.is_dir():
            with _passed_over_if_bad(path):
                files += _files_in(path)
        else:
            files.append(path)
    if passed:
        log.info(f"{folder}: passing over run files and links to folders: {some(passed)}")
    return files


def _cue_of(file: Path, taken: set[str | None]) -> str | None:
    """A file's name within its folder. It keeps its suffix only if the rest has been taken."""
    short, whole = (printable(name.as_posix()) for name in (file.with_suffix(""), file))
    cue = load_config(None, {"cue": short}).cue
    return load_config(None, {"cue": whole}).cue if cue in taken else cue


def _read(file: Path, cue: str | None, config: Config, is_checked: bool) -> tuple[Config, Reading]:
    """A file that is too long is refused now, before the clock is made as long as it."""
    own = with_values(config, {"cue": cue, "sequence.file": str(file)})
    target = target_of(own)
    if is_checked:
        check_experiment(own, target)
    return own, target


@contextmanager
def _passed_over_if_bad(file: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        cause = str(error) if str(error).startswith(str(file)) else f"{file}: {error}"
        log.warning(f"not learned: {cause}")
