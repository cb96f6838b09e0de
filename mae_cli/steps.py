"""Whole-run steps, shared by the Python API, the commands and the experiments."""

from dataclasses import replace

from mae_cli.config.experiment import PLAYBACK_SECTIONS, Config
from mae_cli.config.loading import Settings, changed
from mae_cli.config.reference import parameters, value_at
from mae_cli.errors import InputError
from mae_cli.model.budget import check_learning, check_playback
from mae_cli.model.clock import dial_for
from mae_cli.model.learn import learn
from mae_cli.model.play import play
from mae_cli.model.workers import Workers
from mae_cli.sequences.events import Events, length
from mae_cli.sequences.reading import read_target
from mae_cli.storage.run import Run

# The wiring names S cells by number, so whatever decides which cell a number is must stay.
CHANGEABLE = (
    *(f"{section}." for section in (*PLAYBACK_SECTIONS, "theta", "gamma_rhythm", "record")),
    *(f"s_cells.{key}" for key in ("noise_mv", "bias_mv", "drive_mv", "rest_mv", "skip_silent")),
    *(f"s_cells.{key}" for key in ("tau_", "threshold_", "refractory_ms")),
    "mechanism",
    "dt_ms",
)


def check_experiment(config: Config, target: Events) -> None:
    """Refuse now what learning or playback would refuse later."""
    dial = dial_for(config, length(target))
    check_playback(config, dial, check_learning(config, dial, target))


def learn_run(config: Config, workers: Workers, target: Events | None = None) -> Run:
    target = target or read_target(config.sequence, config.seed)
    network, learning = learn(config.without_sequence(), target, workers)
    return Run(config, target, network, learning)


def play_run(run: Run, settings: Settings, workers: Workers) -> Run:
    """Play the network as it was learned, but for `settings`."""
    config = changed(run.config, settings)
    for key, _ in parameters(Config):
        if not key.startswith(CHANGEABLE) and value_at(config, key) != value_at(run.config, key):
            cure = "use --seed for fresh noise" if key == "seed" else "learn again to change it"
            raise InputError(f"{key} was fixed when the network was learned; {cure}")
    return replace(run, playback=play_as(run, config, workers).playback)


def play_as(run: Run, config: Config, workers: Workers) -> Run:
    """Play a run's wiring as if `config`, which must give the same wiring, had been learned."""
    network = replace(run.network, config=config.without_sequence())
    return replace(run, config=config, network=network, playback=play(network, workers))
