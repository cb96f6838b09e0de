from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from mae_cli.cli import options as o
from mae_cli.cli.runs import store
from mae_cli.cli.terminal import say_written


@o.config_options(o.PRESET | o.SEED)
def init(
    name: Annotated[Path | None, Argument(help="The new config. Default: mae.yaml.")] = None,
    out: o.Out = None,
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """Write a config with every parameter and its meaning. Only --out replaces a file."""
    from mae_cli.config.loading import load_config
    from mae_cli.config.reference import commented_config

    text = commented_config(load_config(None, settings))
    say_written(store(text, out, name or Path("mae.yaml")), as_json)
