from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from mae_cli._util.files import write_whole
from mae_cli._util.messages import InputError
from mae_cli.cli import options as o
from mae_cli.cli.runs import store
from mae_cli.cli.terminal import say, say_json, say_written

PACKAGE = Path(__file__).parents[1]
TUNES = "tunes"


@o.config_options(o.PRESET | o.SEED)
def init(
    name: Annotated[
        Path | None, Argument(help="The new config. Default: mae.yaml; for examples, this folder.")
    ] = None,
    every_key: Annotated[bool, Option("--all", help="Write every key.")] = False,
    examples: Annotated[
        bool, Option("--examples", help="Write the manual's examples into a folder instead.")
    ] = False,
    out: o.Out = None,
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """Write a config with the keys that people change. Only --out replaces a file."""
    from mae_cli.config.document import dotted, nested
    from mae_cli.config.loading import load_config
    from mae_cli.config.reference import commented_config, short_config

    if examples:
        if every_key or settings:
            raise InputError("--examples are written as they are, so they take no other option")
        _write_examples(out or name or Path(), as_json)
        return
    config = load_config(None, settings)
    text = commented_config(config) if every_key else short_config(config, dotted(nested(settings)))
    say_written(store(text, out, name or Path("mae.yaml")), as_json)


def _examples() -> dict[Path, bytes]:
    """Laid out as in the repository, but for the tunes. A wheel has its own copy of the rest."""
    root = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parent
    files = {
        Path(TUNES, path.name): path.read_bytes() for path in (PACKAGE / "sequences").glob("*.*")
    }
    for path in (*(root / "configs").rglob("*"), *(root / "examples").rglob("*")):
        if path.is_file() and "__pycache__" not in path.parts:
            content = path.read_bytes().replace(b"mae_cli/sequences", TUNES.encode())
            files[path.relative_to(root)] = content
    files[Path("Makefile")] = files.pop(Path("configs/Makefile"))
    return files


def _write_examples(folder: Path, as_json: bool) -> None:
    examples = {folder / name: content for name, content in sorted(_examples().items())}
    written = [path for path in examples if not path.exists()]
    for path in written:
        write_whole(path, examples[path])
    if as_json:
        say_json({"out": folder, "files": written})
        return
    say(f"Wrote {len(written)} files in {folder}: {TUNES}/, examples/, configs/ and a Makefile.")
    if len(written) < len(examples):
        say(f"{len(examples) - len(written)} others were there already, and are left as they are.")
