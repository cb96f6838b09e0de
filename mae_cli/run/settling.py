"""What a config leaves open until it is run: its tempo, its weight and its components."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from mae_cli._util.messages import InputError, log
from mae_cli.analysis.same_code import differing_code
from mae_cli.config import components, uses
from mae_cli.config.circuit import AUTO
from mae_cli.config.document import with_values
from mae_cli.config.experiment import Config
from mae_cli.model.calibration import auto_weight
from mae_cli.model.clock.base import Dial
from mae_cli.storage.record import LEARN
from mae_cli.storage.run import Run


def with_tempo_read(config: Config) -> Config:
    """The numbers take the place of a file's name, so that a run does not depend on the file."""
    if not isinstance(config.playback.tempo, str):
        return config
    from mae_cli.inputs.tempo import read_tempo

    return with_values(config, {"playback.tempo": read_tempo(Path(config.playback.tempo))})


def refuse_recording_keys(names: Iterable[str]) -> None:
    """Refuse keys that read or replay a recording, when there is none."""
    for name in names:
        if name in uses.RECORDING_OPTIONS or f"clock.recorded.{name}" in uses.REPLAY_CONDITIONS:
            raise InputError(
                f"clock.recorded.{name} is for a recording; name one with `mae learn --clock`"
            )


def with_weight(learned: Config, played: Config, dial: Dial) -> Config:
    """The config to play with, with a number in place of `auto`."""
    if played.synapses.weight != AUTO:
        return played
    return with_values(played, {"synapses.weight": auto_weight(learned, played, dial)})


def require_components(run: Run) -> None:
    """Refuse to simulate a run again if one of its components is missing."""
    require_installed(run.config, run.packages)


def warn_of_other_code(run: Run) -> None:
    """Before a stored network plays, or learns more."""
    for remark in differing_code(run, LEARN):
        log.warning(remark)


def require_installed(config: Config, packages: Mapping[str, str]) -> None:
    for slot, name in components.filled(config):
        try:
            components.find(slot.family, name)
        except components.NotInstalledError:
            package = packages.get(f"{slot.family}:{name}")
            cure = "import the code that registers it, or give --plugin FILE.py"
            if package:
                cure = f"install the package '{package}'"
            raise components.NotInstalledError(
                f"this run uses the {slot.family} '{name}', which is not installed. It can be "
                f"analyzed; to simulate it again, {cure}"
            ) from None


def packages_of(config: Config) -> dict[str, str]:
    """The packages that provide a config's added components."""
    found = {}
    for slot, name in components.filled(config):
        if package := components.package_of(slot.family, name):
            found[f"{slot.family}:{name}"] = package
    return found
