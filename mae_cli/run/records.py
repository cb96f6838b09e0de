"""Making a run's record. Every way of learning or playing comes through here."""

import hashlib
import os
import re
from collections.abc import Container, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from mae_cli._util.messages import InputError
from mae_cli._util.shell import command_line
from mae_cli.analysis.scores import main_score
from mae_cli.config import plugins
from mae_cli.config.document import YAML_SUFFIXES, CommandLine
from mae_cli.config.experiment import Config
from mae_cli.config.loading import files_named
from mae_cli.model import source
from mae_cli.storage.record import CONFIG, INPUT, LEARN, PLAY, KeptFile, Step, published_name
from mae_cli.storage.run import Run, title_of
from mae_cli.storage.run_file import run_bytes

KEPT_BYTES = 1 << 20  # of the inputs of one step, in all; the others get a digest alone
DIGESTED_BYTES = 1 << 30  # of one input; a larger one would take too long
LONGEST_ARGUMENT = 200  # characters of a call's
FAR_PATH = re.compile(r"""(?<![^\s=:'"\[,])(?:[/\\~]|\.\.[/\\]|[A-Za-z]:[/\\])[^'"\],}]*""")
ADDRESS = re.compile(r"\w+://\S+")


def as_learned(
    run: Run, command: str, inputs: Sequence[KeptFile], earlier: Run | None = None
) -> Run:
    """A run that has just learned, with its record. It may have been added to an `earlier` one."""
    cues = run.cues[len(earlier.cues) if earlier else 0 :]
    step = Step(LEARN, command, cues, parent_of(earlier), (*inputs, *_code(run.config)))
    return replace(run, record=(*_learnings(earlier), step))


def as_learned_again(run: Run, command: str, stored: Run) -> Run:
    inputs = dict.fromkeys(f for step in _learnings(stored) for f in step.files if not f.is_code)
    (step,) = as_learned(run, command, list(inputs)).record
    return replace(run, record=(replace(step, parent=title_of(stored)),))


def as_played(run: Run, command: str, network: Run | None, inputs: Sequence[KeptFile] = ()) -> Run:
    step = Step(PLAY, command, (), parent_of(network), (*inputs, *_code(run.config)))
    return replace(run, record=(*_learnings(run), step))


def parent_of(run: Run | None) -> str | None:
    return title_of(run) if run else None


def _learnings(run: Run | None) -> list[Step]:
    return [step for step in run.record if step.kind == LEARN] if run else []


def _code(config: Config) -> list[KeptFile]:
    used = source.scripts_of(config)
    return kept_code(used) + kept_code((s for s in plugin_scripts() if s not in used), False)


def plugin_scripts() -> list[source.Script]:
    return list(dict.fromkeys(s for plugin in plugins.loaded() for s in source.scripts_in(plugin)))


def kept_code(scripts: Iterable[source.Script], is_used: bool = True) -> list[KeptFile]:
    return [
        KeptFile(name, role, digest, is_used, None if text is None else text.encode())
        for name, role, digest, text in scripts
    ]


def inputs_of(configs: Iterable[Config], config_file: Any = None) -> list[KeptFile]:
    """The files that some configs name, and the one that they were read from, if any."""
    paths, recordings = dict[Path, str](), set[Path]()
    if (
        isinstance(config_file, str | os.PathLike)
        and Path(config_file).suffix.lower() in YAML_SUFFIXES
    ):
        paths[Path(config_file)] = CONFIG
    for config in configs:
        paths |= dict.fromkeys(map(Path, files_named(config)), INPUT)
        if config.clock.recording and Path(config.clock.recording).exists():
            from mae_cli.inputs.spikes.reading import files_of  # readers are slow to import

            recordings.add(Path(config.clock.recording))
            files = files_of(Path(config.clock.recording), config.clock.recorded)
            paths |= dict.fromkeys(files, INPUT)
    return kept_inputs(paths, KEPT_BYTES, recordings)


def kept_inputs(
    roles: Mapping[Path, str], room: int = KEPT_BYTES, recordings: Container[Path] = ()
) -> list[KeptFile]:
    """The files of a recording that is a folder are named within that."""
    kept = []
    for path, role in roles.items():
        with suppress(OSError):  # a name may be that of a table within a file, or of a folder
            size, digest = path.stat().st_size, digest_of(path)
            content = path.read_bytes() if role == INPUT and size <= room else None
            room -= len(content or b"")
            name = published_name(path)
            if path.parent in recordings:
                name = f"{published_name(path.parent)}/{published_name(path.name)}"
            kept.append(KeptFile(name, role, digest, True, content))
    return kept


def digest_of(path: Path) -> str:
    status = path.stat()
    if status.st_size > DIGESTED_BYTES:
        return ""
    return _digest(path.absolute(), status.st_size, status.st_mtime_ns)


@lru_cache
def _digest(path: Path, _size: int, _changed_ns: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def command_of(function: str, *arguments: Any, settings: Any = None, **options: Any) -> str:
    """The command that was typed, if the settings came from one, and otherwise the call."""
    if isinstance(settings, CommandLine):
        return command_line("mae", *map(_published, settings.words))
    options["settings"] = dict(settings) if settings else None
    named = (f"{name}={_shown(value)}" for name, value in options.items() if value is not None)
    return (
        f"mae.{function}({', '.join([*(_shown(a) for a in arguments if a is not None), *named])})"
    )


def _shown(value: Any) -> str:
    if isinstance(value, Mapping):
        text = "{" + ", ".join(f"{key!r}: {_shown(own)}" for key, own in value.items()) + "}"
    elif isinstance(value, list | tuple):
        text = f"[{', '.join(map(_shown, value[:LONGEST_ARGUMENT]))}]"
    elif isinstance(value, str | os.PathLike):
        return repr(_published(os.fspath(value)))
    elif isinstance(value, int | float | None):
        return repr(value)
    else:
        return f"<{type(value).__name__}>"
    is_too_long = len(text) > LONGEST_ARGUMENT and not isinstance(value, Mapping)
    return f"<{len(value)} items>" if is_too_long else text


def _published(word: str) -> str:
    word = re.sub(r"^-o(?=[/~])", "--out=", ADDRESS.sub("ADDRESS", word))
    word = FAR_PATH.sub(lambda path: published_name(path[0]), word)
    return os.fsencode(word).decode("utf-8", "replace")


def file_of(run: Run) -> bytes:
    """A run's file. It has the main score, so that listing runs need not score them."""
    return run_bytes(run, main_scores(run))


def main_scores(run: Run) -> dict[str, float | None]:
    with suppress(InputError):  # a missing component must not stop a run from being saved
        return main_score(run) if run.playback else {}
    return {}
