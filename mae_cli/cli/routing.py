"""Which file an option for tables is meant for: the sequence's, or the recording's."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from mae_cli._util.messages import InputError
from mae_cli.cli import options as o

if TYPE_CHECKING:
    from mae_cli.config.experiment import Config

TABLE_KEYS = {key for key, _ in o.TABLE.values()}
TRIALS_KEYS = {key for key, _ in o.TRIALS.values()}


def load_experiment(source: Path | None, settings: dict[str, Any]) -> "tuple[Config, str]":
    """The config, and why it has its preset."""
    from mae_cli.config.defaults import chosen
    from mae_cli.config.experiment import keys_of
    from mae_cli.config.loading import document_for, resolve

    document = document_for(source, routed(source, settings))
    return resolve(document), chosen(keys_of(document.data))[1]


def routed(source: Path | None, settings: dict[str, Any]) -> dict[str, Any]:
    """Options for tables are the sequence's if that is one, and otherwise any recorded clock's."""
    from mae_cli.config.loading import load_config
    from mae_cli.inputs.sources import takes_table_options

    if not TABLE_KEYS & settings.keys():
        return settings
    config = load_config(source, settings)
    if config.clock.recording is None or takes_table_options(config.sequence):
        return settings
    return _for_recording(settings)


def means_recording(path: Path | None, settings: dict[str, Any]) -> bool:
    """Whether the one file that a command is given holds spikes."""
    from mae_cli.inputs.spikes.reading import is_recording

    if path is None or settings.get("sequence.signals"):
        return False
    if TRIALS_KEYS & settings.keys():
        return True
    columns, select = (settings.get(f"sequence.{key}") for key in ("columns", "select"))
    return is_recording(path, columns and str(columns), select and str(select))


def recording_config(path: Path, settings: dict[str, Any]) -> "Config":
    """For a command that reads a recording, and no sequence."""
    from mae_cli.config.loading import load_config

    its_own = _for_recording(settings)
    for name, (key, _) in o.READING.items():
        if key in its_own:
            cure = "; give --window FROM..TO" if name in ("start", "duration") else ""
            raise InputError(f"{path}: holds spikes, and --{name} is for a sequence{cure}")
    return load_config(None, its_own)


def _for_recording(settings: dict[str, Any]) -> dict[str, Any]:
    from mae_cli.config.loading import CommandLine

    keys = (
        key.replace("sequence.", "clock.recorded.") if key in TABLE_KEYS else key
        for key in settings
    )
    return CommandLine(zip(keys, settings.values(), strict=True), getattr(settings, "words", ()))
