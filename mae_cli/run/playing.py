"""Playing a run's network, under the settings that may change after learning."""

from collections.abc import Sequence
from dataclasses import replace

from mae_cli._util.messages import InputError, log
from mae_cli._util.workers import Workers
from mae_cli.config import components, uses
from mae_cli.config.circuit import AUTO
from mae_cli.config.document import Settings, flat, with_values
from mae_cli.config.experiment import Config
from mae_cli.config.origins import changed
from mae_cli.model.clock.passes import dial_of
from mae_cli.model.network import Network
from mae_cli.model.play import check_play, play_with_controls
from mae_cli.run.advice import WeightJudge, advise
from mae_cli.run.settling import (
    packages_of,
    refuse_recording_keys,
    require_installed,
    warn_of_other_code,
    with_tempo_read,
    with_weight,
)
from mae_cli.storage.run import Run, turned_to_cue


def play_run(
    run: Run, settings: Settings, workers: Workers, judge_weight: WeightJudge | None = None
) -> Run:
    """Play the network as it was learned, but for `settings`."""
    turned, config = playback_config(run, settings)
    warn_of_other_code(run)
    played = with_playback(turned, config, workers)
    advise(played, judge_weight)
    return played


def playback_config(run: Run, settings: Settings) -> tuple[Run, Config]:
    """Return the run, turned to the sequence that is asked for, and the config to play it with."""
    require_installed(run.learned_config, run.packages)
    run = turned_to_cue(run, _cue_to_score(run, settings))
    learned = run.learned_config
    config = changed_for_playback(learned, settings)
    weighed = "synapses.weight" in flat(settings)
    if run.auto_weight and not weighed and uses.differing(uses.CIRCUIT, config, learned):
        config = with_values(config, {"synapses.weight": AUTO})
    return run, config


def changed_for_playback(learned: Config, settings: Settings) -> Config:
    """A config with some settings changed, none of which learning may have fixed."""
    config = with_tempo_read(changed(learned, settings)).model_copy(update={"cue": learned.cue})
    for key in uses.differing(uses.FIXED_BY_LEARNING, config, learned):
        cure = "learn again to change it"
        if key == "seed":
            cure = "give the playback a seed of its own for fresh noise"
        raise InputError(f"{key} was fixed when the network was learned; {cure}")
    if config.clock.recording is None:
        now, before = config.clock.recorded, learned.clock.recorded
        refuse_recording_keys(name for name, value in now if value != getattr(before, name))
    return config


def _cue_to_score(run: Run, settings: Settings) -> str | None:
    """A control that replaces the cue can take one that was never learned."""
    if settings.get("cue") is None:
        return None
    config = changed(run.learned_config, settings)
    if config.cue in run.cues or config.playback.control is None:
        return config.cue
    if components.CONTROL.make(config.without_sequence()).recalled_cue(config.cue) == config.cue:
        return config.cue
    scored = turned_to_cue(run, None).learned_config.cue
    name = "the sequence with no name" if scored is None else f"'{scored}'"
    log.info(f"No sequence is called '{config.cue}', so the replay is scored against {name}.")
    return None


def with_playback(run: Run, config: Config, workers: Workers) -> Run:
    """Play a run's wiring under a config that learning could have had. What was learned stays."""
    return with_controls(run, config, (), workers)[0]


def with_controls(run: Run, config: Config, controls: Sequence[str], workers: Workers) -> list[Run]:
    """The played run, and then the same under each of some controls."""
    packages = {**run.packages, **packages_of(config)}
    playbacks = play_with_controls(_under(run, config), controls, workers)
    return [replace(run, playback=playback, packages=packages) for playback in playbacks]


def check_playing(run: Run, config: Config) -> None:
    """Refuse now what playback would refuse later."""
    check_play(_under(run, with_values(config, {"synapses.weight": run.config.synapses.weight})))


def as_if_learned(run: Run, config: Config) -> Run:
    """The run that learning under `config` would give, which must have the same wiring."""
    network, auto = _under(run, config), config.synapses.weight == AUTO
    learned = config.model_copy(update=dict(network.config))
    # The further sequences of `sequence.others` were learned under the same config.
    repertoire = []
    for sequence in run.repertoire:
        own = with_values(learned, {"cue": sequence.cue, "sequence": sequence.config.sequence})
        repertoire.append(replace(sequence, config=own, auto_weight=auto))
    run = replace(run, learned_config=learned, network=network, auto_weight=auto)
    return replace(run, repertoire=tuple(repertoire))


def _under(run: Run, config: Config) -> Network:
    """The run's network with another config, which is given the clock that was learned on."""
    clock = run.learned_config.clock
    room = {"clock.length_s": clock.length_s, "clock.max_rings": clock.max_rings}
    config = with_weight(run.learned_config, with_values(config, room), dial_of(run.network))
    return replace(run.network, config=config.without_sequence())
