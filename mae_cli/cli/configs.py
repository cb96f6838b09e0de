"""`mae init`, `mae config` and `mae schema`: writing and showing configs."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mae_cli._util.files import require_file, write_whole
from mae_cli._util.messages import InputError, log
from mae_cli.cli import options as o
from mae_cli.cli.files import is_run, open_network, store
from mae_cli.cli.terminal import Output
from mae_cli.config.document import flat

if TYPE_CHECKING:
    from mae_cli.config.experiment import Config
    from mae_cli.storage.run import Run

PACKAGE = Path(__file__).parents[1]
TUNES = "tunes"


@o.command(o.PRESET, o.SEED)
def init(
    say: Output,
    settings: o.Given,
    name: Annotated[
        Path | None, Argument(help="The new config. Default: mae.yaml; for examples, this folder.")
    ] = None,
    every_key: Annotated[bool, Option("--all", help="Write every key.")] = False,
    examples: Annotated[
        bool, Option("--examples", help="Write the manual's examples into a folder instead.")
    ] = False,
    out: o.Out = None,
) -> None:
    """Write a config with the keys that people change. Only --out replaces a file."""
    from mae_cli.config.loading import load_config
    from mae_cli.config.reference import commented_config, short_config

    if examples:
        if every_key or settings:
            raise InputError("--examples are written as they are, so they take no other option")
        _write_examples(say, out or name or Path())
        return
    config = load_config(None, settings)
    text = commented_config(config) if every_key else short_config(config, flat(settings))
    say.result(out=store(text, out, name or Path("mae.yaml")))


def _examples() -> dict[Path, bytes]:
    """Laid out as in the repository, but for the tunes. A wheel has its own copy of the rest."""
    root = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parent
    files = {Path(TUNES, own.name): own.read_bytes() for own in PACKAGE.glob("sequences/*.*")}
    for path in (*(root / "configs").rglob("*"), *(root / "examples").rglob("*")):
        if path.is_file() and "__pycache__" not in path.parts:
            content = path.read_bytes().replace(b"mae_cli/sequences", TUNES.encode())
            files[path.relative_to(root)] = content
    files[Path("Makefile")] = files.pop(Path("configs/Makefile"))
    return files


def _write_examples(say: Output, folder: Path) -> None:
    examples = {folder / name: content for name, content in sorted(_examples().items())}
    written = [path for path in examples if not path.exists()]
    for path in written:
        write_whole(path, examples[path])
    say.json({"out": folder, "files": written})
    say(f"Wrote {len(written)} files in {folder}: {TUNES}/, examples/, configs/ and a Makefile.")
    if len(written) < len(examples):
        say(f"{len(examples) - len(written)} others were there already, and are left as they are.")


@o.command(o.PLAYING, o.LEARNING, o.SEED, o.READING)
def config(
    say: Output,
    settings: o.Given,
    source: Annotated[
        Path | None, Argument(help="What `mae learn` takes, or a run file. Default: the ten notes.")
    ] = None,
) -> None:
    """Show every key's value, and where it came from."""
    from mae_cli.config.document import FILE_KEYS, value_at
    from mae_cli.config.loading import document_for, resolve
    from mae_cli.config.origins import origins, stored_origins
    from mae_cli.config.reference import as_yaml
    from mae_cli.config.uses import DEFAULTS

    if is_run(source):
        if settings:
            raise InputError(f"{source}: is a run, so {', '.join(settings)} cannot be set here")
        run = open_network(source)[1]
        resolved, found = run.config, stored_origins(run.config)
        if run.auto_weight and resolved.synapses == run.learned_config.synapses:
            found["synapses.weight"] = "found by auto"
        if not say.as_json:
            resolved = _to_learn_again(run, found)
    else:
        document = document_for(source, o.routed(source, settings))
        resolved, found = resolve(document), origins(document)
        if source:
            require_file(source)
        for key in FILE_KEYS:
            _warn_if_missing(key, value_at(resolved, key))
    values = resolved.model_dump(mode="json")
    say.json({key: {"value": value_at(values, key), "origin": found[key]} for key in DEFAULTS})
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


@o.command()
def schema(say: Output, out: o.Out = None) -> None:
    """Print the config's JSON Schema, for editors."""
    from mae_cli.config.experiment import Config

    document = Config.model_json_schema()
    if out is None:
        Output(as_json=True).json(document)
    else:
        say.result(out=store(json.dumps(document, indent=2), out, Path("mae.schema.json")))
