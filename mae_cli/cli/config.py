import json
import logging
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from mae_cli._util.errors import InputError
from mae_cli._util.files import require_file
from mae_cli.cli import options as o
from mae_cli.cli.routing import experiment_document
from mae_cli.cli.terminal import say, say_json

LONGEST_VALUE = 60  # characters; a list of events is cut short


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
    from mae_cli.config.keys import value_at
    from mae_cli.config.loading import FILE_KEYS, resolve
    from mae_cli.config.origins import origins, stored_origins
    from mae_cli.config.reference import DEFAULTS
    from mae_cli.storage.run_file import is_run_file, read_run

    if source and is_run_file(source):
        if settings:
            raise InputError(f"{source}: is a run, so {', '.join(settings)} cannot be set here")
        run = read_run(source)
        resolved, found = run.config, stored_origins(run.config)
        if run.auto_weight and resolved.synapses == run.learned_config.synapses:
            found["synapses.weight"] = "found by auto"
    else:
        document = experiment_document(source, settings)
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
        text = json.dumps(value_at(values, key), ensure_ascii=False)
        if len(text) > LONGEST_VALUE and not text.startswith('"'):
            text = f"{text[:LONGEST_VALUE]}…"
        say(f"{f'{key}: {text}':<48}  # {found[key]}")


def _warn_if_missing(key: str, name: object) -> None:
    """Warn of a file that a config names, if it does not exist.

    A name with no suffix may be that of a table within an NWB file.
    """
    if isinstance(name, str) and Path(name).suffix and not Path(name).exists():
        logging.getLogger("mae").warning(f"{key} is {name}, and there is no such file")
