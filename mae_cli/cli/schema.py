import json
from pathlib import Path

from mae_cli.cli import options as o
from mae_cli.cli.runs import store
from mae_cli.cli.terminal import say_json, say_written


def schema(out: o.Out = None, as_json: o.Json = False) -> None:
    """Print the config's JSON Schema, for editors."""
    from mae_cli.config.experiment import Config

    document = Config.model_json_schema()
    if out is None:
        say_json(document)
    else:
        say_written(store(json.dumps(document, indent=2), out, Path("mae.schema.json")), as_json)
