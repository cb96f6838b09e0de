"""Whole-run steps, shared by the Python API, the commands and the experiments."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from mae_cli import components
from mae_cli.advice import advise, remark_on_wiring
from mae_cli.config import slots, uses
from mae_cli.config.changing import changed
from mae_cli.config.circuit import AUTO
from mae_cli.config.experiment import Config
from mae_cli.config.fitting import fits
from mae_cli.config.keys import dotted, merged, nested, value_at, with_values
from mae_cli.config.loading import Settings, announce, resolve
from mae_cli.config.source import Source
from mae_cli.config.yaml_text import Document
from mae_cli.errors import InputError
from mae_cli.model.budget import check_learning, check_playback, heard_share
from mae_cli.model.calibration import auto_weight
from mae_cli.model.clock.kinds.ring import RingClock
from mae_cli.model.clock.passes import clock_of, dial_for, dial_of, drift_room_s
from mae_cli.model.clock.trajectory import Dial
from mae_cli.model.learn import learn
from mae_cli.model.network import Network
from mae_cli.model.play import play
from mae_cli.recordings.clock_fit import RecordedRates, check_fits, fit_clock
from mae_cli.recordings.recording import Recording
from mae_cli.seeds import Stream
from mae_cli.sequences.events import length
from mae_cli.sequences.reading import read_target
from mae_cli.sequences.source_reading import Reading
from mae_cli.storage.repertoire import check_addition, joined, recalled
from mae_cli.storage.run import Run
from mae_cli.workers import Workers

LONGEST_IN_ONE_RING_S = 52.8  # what `paper` held in the release whose fields were widest
log = logging.getLogger("mae")


def check_experiment(config: Config, target: Reading) -> None:
    """Refuse now what learning or playback would refuse later."""
    _check_source(config, target, _recording(config))
    config, extent_s = with_clock_room(config, target), length(target.events)
    dial = dial_for(config, extent_s)
    synapses = check_learning(config, dial, target.events)
    check_playback(config, dial, extent_s, synapses, heard_share(config, dial, target.events))


def with_clock_room(config: Config, target: Reading) -> Config:
    """Lengthen the clock for the other sequences, and for drift."""
    config, room_s = with_tempo_read(config), length(target.events)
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


def with_tempo_read(config: Config) -> Config:
    """The numbers take the place of a file's name, so that a run does not depend on the file."""
    if not isinstance(config.playback.tempo, str):
        return config
    from mae_cli.sequences.tempo import read_tempo

    return with_values(config, {"playback.tempo": read_tempo(Path(config.playback.tempo))})


def _check_source(config: Config, target: Reading, recording: Recording | None) -> None:
    if recording:
        check_fits(recording, config.clock.recorded, length(target.events))
    else:
        _refuse_recording_keys(config.clock.recorded.model_dump(exclude_defaults=True))
    _check_rule(config, target)


def _refuse_recording_keys(names: Iterable[str]) -> None:
    """With no recording, none can be read or replayed. `advise` warns of the other keys."""
    for name in names:
        if name in uses.RECORDING_OPTIONS or f"clock.recorded.{name}" in uses.REPLAY_CONDITIONS:
            raise InputError(
                f"clock.recorded.{name} is for a recording; name one with `mae learn --clock`"
            )


def _check_rule(config: Config, target: Reading) -> None:
    if target.signals and not slots.RULE.make(config).needs_synchrony():
        raise InputError("continuous signals are learned by spike timing, and cannot be designed")


def _recording(config: Config) -> Recording | None:
    if config.clock.recording is None:
        return None
    from mae_cli.recordings.reading import read_spikes  # readers are slow to import

    return read_spikes(Path(config.clock.recording), config.clock.recorded)


def recorded_rates(config: Config) -> RecordedRates | None:
    recording = _recording(config)
    return fit_clock(recording, config.clock.recorded, config.seed) if recording else None


def target_of(config: Config) -> Reading:
    """A pattern is drawn anew for each cue."""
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
    return _with_others(_learn_one(config, target, recorded, workers), workers)


def _learn_one(
    config: Config, target: Reading, recorded: RecordedRates | None, workers: Workers
) -> Run:
    config, auto = with_clock_room(config, target), config.synapses.weight == AUTO
    config = _weighed(config, config, dial_for(config, length(target.events), recorded))
    network, learning = learn(
        config.without_sequence(), target.events, workers, recorded, target.signals
    )
    remark_on_wiring(network, learning)
    packages = _packages(config)
    return Run(config, target.events, network, learning, None, packages, target.signals, auto)


def _with_others(run: Run, workers: Workers) -> Run:
    first, source = run.learned_config, _other_source(run.learned_config)
    for _ in range(first.sequence.others):
        update = {"cue": f"other {len(run.cues)}", "sequence": source}
        run = add_run(run, first.model_copy(update=update), workers)
    return recalled(run, first.cue) if first.sequence.others else run


def _other_source(config: Config) -> Source:
    return Source(pattern=config.sequence.pattern.model_copy(update={"shuffle": True}))


def config_for_adding(run: Run, document: Document) -> Config:
    """The config of the network's first sequence, with whatever the document gives.

    Settings for playback and reading are the new sequence's alone, and so is a step that they need.
    """
    first, given = run.memories[0].config, dotted(document.data)
    shared = first.model_dump(exclude={"sequence", "cue"})
    fitted = fits(given, (dotted(shared) | given).get)
    data = merged(shared | {fit.key: fit.value for fit in fitted}, document.data)
    config = resolve(Document(document.name, data, document.places))
    announce(fitted)
    for key in uses.differing(uses.SHARED_BY_SEQUENCES, config, first):
        if not (key == "dt_ms" and fitted):
            place, value = document.place(tuple(key.split("."))), value_at(first, key)
            raise InputError(
                f"{place}: {key} is {value} in the network, and its sequences share that"
            )
    if run.memories[0].auto_weight and "synapses.weight" not in given:
        return with_values(config, {"synapses.weight": AUTO})
    return config


def add_run(run: Run, config: Config, workers: Workers, target: Reading | None = None) -> Run:
    """One more sequence, on the same cells. `run` is left as it is."""
    _require(run.learned_config, run.packages)
    target = target or target_of(config)
    check_addition(run, config.cue, target)
    _check_rule(config, target)
    room_s = run.learned_config.clock.length_s or run.network.extent_s
    config = with_values(config, {"clock.length_s": room_s})
    return _with_others(
        joined(run, _learn_one(config, target, run.network.recorded, workers)), workers
    )


def _weighed(learned: Config, played: Config, dial: Dial) -> Config:
    """The config to play with, with a number in place of `auto`."""
    if played.synapses.weight != AUTO:
        return played
    return with_values(played, {"synapses.weight": auto_weight(learned, played, dial)})


def play_run(run: Run, settings: Settings, workers: Workers) -> Run:
    """Play the network as it was learned, but for `settings`."""
    played = play_as(*playing(run, settings), workers)
    advise(played)
    return played


def playing(run: Run, settings: Settings) -> tuple[Run, Config]:
    """The run, turned to the sequence that is asked for; and the config to play it with."""
    _require(run.learned_config, run.packages)
    run = recalled(run, _cue_to_score(run, settings))
    learned = run.learned_config
    config = with_tempo_read(changed(learned, settings)).model_copy(update={"cue": learned.cue})
    for key in uses.differing(uses.FIXED_BY_LEARNING, config, learned):
        cure = "learn again to change it"
        if key == "seed":
            cure = "give the playback a seed of its own for fresh noise"
        raise InputError(f"{key} was fixed when the network was learned; {cure}")
    if config.clock.recording is None:
        now, before = config.clock.recorded, learned.clock.recorded
        _refuse_recording_keys(name for name, value in now if value != getattr(before, name))
    weighed = "synapses.weight" in dotted(nested(settings))
    if run.auto_weight and not weighed and uses.differing(uses.CIRCUIT, config, learned):
        config = with_values(config, {"synapses.weight": AUTO})
    return run, config


def _cue_to_score(run: Run, settings: Settings) -> str | None:
    """A control that replaces the cue can take one that was never learned."""
    if settings.get("cue") is None:
        return None
    config = changed(run.learned_config, settings)
    if config.cue in run.cues or config.playback.control is None:
        return config.cue
    if slots.CONTROL.make(config.without_sequence()).recalled_cue(config.cue) == config.cue:
        return config.cue
    scored = recalled(run, None).learned_config.cue
    name = "the sequence with no name" if scored is None else f"'{scored}'"
    log.info(f"No sequence is called '{config.cue}', so the replay is scored against {name}.")
    return None


def play_as(run: Run, config: Config, workers: Workers) -> Run:
    """Play a run's wiring under a config that learning could have had. What was learned stays."""
    network = _under(run, config)
    packages = {**run.packages, **_packages(config)}
    return replace(run, playback=play(network, workers), packages=packages)


def as_if_learned(run: Run, config: Config) -> Run:
    """The run that learning under `config` would give, which must have the same wiring."""
    network, auto = _under(run, config), config.synapses.weight == AUTO
    learned = config.model_copy(update=dict(network.config))
    # The further sequences of `sequence.others` were learned under the same config.
    repertoire = tuple(
        replace(
            memory,
            config=with_values(learned, {"cue": memory.cue, "sequence": memory.config.sequence}),
            auto_weight=auto,
        )
        for memory in run.repertoire
    )
    return replace(
        run, learned_config=learned, network=network, auto_weight=auto, repertoire=repertoire
    )


def _under(run: Run, config: Config) -> Network:
    """The run's network with another config, which is given the clock that was learned on."""
    clock = run.learned_config.clock
    room = {"clock.length_s": clock.length_s, "clock.max_rings": clock.max_rings}
    config = _weighed(run.learned_config, with_values(config, room), dial_of(run.network))
    return replace(run.network, config=config.without_sequence())


def require_components(run: Run) -> None:
    """Refuse to simulate a run again if one of its components is missing."""
    _require(run.config, run.packages)


def _require(config: Config, packages: Mapping[str, str]) -> None:
    for slot, name in slots.filled(config):
        try:
            components.find(slot.family, name)
        except components.NotInstalledError:
            package = packages.get(f"{slot.family}:{name}")
            cure = "import the code that registers it with mae.register"
            if package:
                cure = f"install the package '{package}'"
            raise components.NotInstalledError(
                f"this run uses the {slot.family} '{name}', which is not installed. It can be "
                f"analyzed; to simulate it again, {cure}"
            ) from None


def _packages(config: Config) -> dict[str, str]:
    """The packages that provide a config's added components."""
    found = {}
    for slot, name in slots.filled(config):
        if package := components.package_of(slot.family, name):
            found[f"{slot.family}:{name}"] = package
    return found
