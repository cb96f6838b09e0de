from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from mae_cli._util.files import require_file
from mae_cli._util.messages import InputError, log
from mae_cli.cli import options as o
from mae_cli.cli.routing import routed
from mae_cli.cli.terminal import say, say_json

if TYPE_CHECKING:
    from mae_cli.config.experiment import Config
    from mae_cli.storage.run import Run


@o.config_options(o.PLAYING | o.LEARNING | o.SEED | o.READING)
def config(
    source: Annotated[
        Path | None, Argument(help="What `mae learn` takes, or a run file. Default: the ten notes.")
    ] = None,
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """Show every key's value, and where it came from."""
    from mae_cli.config.document import value_at
    from mae_cli.config.loading import FILE_KEYS, document_for, resolve
    from mae_cli.config.origins import origins, stored_origins
    from mae_cli.config.reference import as_yaml
    from mae_cli.config.uses import DEFAULTS
    from mae_cli.storage.run_file import is_run_file, read_run

    if source and is_run_file(source):
        if settings:
            raise InputError(f"{source}: is a run, so {', '.join(settings)} cannot be set here")
        run = read_run(source)
        resolved, found = run.config, stored_origins(run.config)
        if run.auto_weight and resolved.synapses == run.learned_config.synapses:
            found["synapses.weight"] = "found by auto"
        if not as_json:
            resolved = _to_learn_again(run, found)
    else:
        document = document_for(source, routed(source, settings))
        resolved, found = resolve(document), origins(document)
        if source:
            require_file(source)
        for key in FILE_KEYS:
            _warn_if_missing(key, value_at(resolved, key))
    values = resolved.model_dump(mode="json")
    if as_json:
        say_json({key: {"value": value_at(values, key), "origin": found[key]} for key in DEFAULTS})
        return
    for key in DEFAULTS:
        say(f"{f'{key}: {as_yaml(value_at(values, key))}':<48}  # {found[key]}")


def _to_learn_again(run: "Run", origins: dict[str, str]) -> "Config":
    """A run's config, which needs no file of notes. The origins say what that has changed."""
    from mae_cli.config.document import value_at, with_values
    from mae_cli.config.uses import SHARED_BY_SEQUENCES, differing
    from mae_cli.run.extracting import with_own_events

    sequence = next(own for own in run.sequences if own.cue == run.learned_config.cue)
    values = {"sequence": with_own_events(sequence).sequence}
    if values["sequence"] != run.config.sequence:
        origins["sequence.events"] = f"as read from {run.config.sequence.file!r}"
    for key in differing(SHARED_BY_SEQUENCES, run.config, run.learned_config):
        values[key], played = value_at(run.learned_config, key), value_at(run.config, key)
        origins[key] = f"as learned; it was played with {played!r}"
    return with_values(run.config, values)


def _warn_if_missing(key: str, name: object) -> None:
    """Warn of a file that a config names, if it does not exist.

    A name with no suffix may be that of a table within an NWB file.
    """
    if isinstance(name, str) and Path(name).suffix and not Path(name).exists():
        log.warning(f"{key} is {name}, and there is no such file")
