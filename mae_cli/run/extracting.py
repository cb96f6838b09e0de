"""Writing out what a run's file holds, with the commands that make the run again."""

import re
from dataclasses import asdict
from pathlib import Path, PurePosixPath
from typing import Any

from mae_cli._util.messages import InputError
from mae_cli._util.shell import command_line
from mae_cli.config import document
from mae_cli.config.experiment import Config
from mae_cli.config.protocol import ListedEvent, Source
from mae_cli.config.reference import commented_config
from mae_cli.model.source import MODEL, PLUGIN
from mae_cli.storage.record import CONFIG, INPUT, LEARN, PLAY, KeptFile, Step, published
from mae_cli.storage.run import LearnedSequence, Run

FILE, NEEDED, COMMAND = "file", "needed", "command"
EDITED = "edited"  # the folder for the model's own files, which must not be imported from here
UNSAFE = re.compile(
    r'[\x00-\x1f<>:"|?*]|^[-~]|[. ]$|^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))', re.I
)
LONGEST_NAME = 100


def safe_name(name: str) -> str:
    """A name that stays inside a folder on any system, whatever a file may hold."""
    parts = [part for part in re.split(r"[/\\]", name) if part.strip(". ")]
    return "/".join(UNSAFE.sub("_", part[-LONGEST_NAME:]) for part in parts) or "unnamed"


class Bundle:
    """Files by name, to be written into one folder. Another file of a name gets a subfolder."""

    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}

    def add(self, files: dict[str, bytes]) -> str:
        """Add some files that belong together. Return the prefix of their names."""
        prefix, version = "", 1
        while any(self._clashes(prefix + name, content) for name, content in files.items()):
            version += 1
            prefix = f"version-{version}/"
        self.files |= {prefix + name: content for name, content in files.items()}
        return prefix

    def _clashes(self, name: str, content: bytes) -> bool:
        return any(name.lower() == own.lower() and content != self.files[own] for own in self.files)

    def add_code(self, files: tuple[KeptFile, ...]) -> list[str]:
        """Return the names of the plug-ins among them."""
        code = {name_of(f): f.content for f in files if f.is_code and f.content is not None}
        prefix = self.add(code)
        return [prefix + name_of(file) for file in files if file.role == PLUGIN and file.content]

    def write(self, folder: Path) -> list[Path]:
        paths = [folder / name for name in self.files]
        for name, path in zip(self.files, paths, strict=True):
            is_blocked = any(str(parent) in self.files for parent in PurePosixPath(name).parents)
            if path.exists() or path.is_symlink() or is_blocked:
                raise InputError(
                    f"{path}: is in the way, and nothing is replaced; choose another --out"
                )
            if not path.resolve().is_relative_to(folder.resolve()):
                raise InputError(f"{path}: a link leads out of {folder}; choose another --out")
        for path, content in zip(paths, self.files.values(), strict=True):
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                file.write(content)
        return paths


def name_of(file: KeptFile) -> str:
    return safe_name(f"{EDITED}/{safe_name(file.name)}" if file.role == MODEL else file.name)


def with_own_events(sequence: LearnedSequence) -> Config:
    """A sequence's config, with its notes in place of their file."""
    source = sequence.config.sequence
    if source.file is None or sequence.signals:
        return sequence.config
    events = tuple(ListedEvent(**asdict(event)) for event in sequence.target)
    listed = Source(events=events, pattern=source.pattern, others=source.others)
    return document.with_values(sequence.config, {"sequence": listed})


def extract(run: Run, folder: Path) -> list[tuple[str, str]]:
    """Rows that say which files were written, what else is needed, and the commands."""
    bundle, network = Bundle(), folder / "network.h5"
    needed: dict[str, None] = {}
    commands: list[list[Any]] = []
    plugins: dict[Step, list[Any]] = {}
    for step in reversed(run.record):  # so that the newest code has the plain names
        scripts = bundle.add_code(step.files)
        plugins[step] = [word for name in scripts for word in ("--plugin", folder / name)]
        needed |= dict.fromkeys(_lacking(step))
    for sequence in run.sequences:
        steps = (step for step in run.record if step.kind == LEARN and sequence.cue in step.cues)
        step = next(steps, Step(LEARN, ""))
        name = _add_config(bundle, sequence, step, needed, folder)
        into = ["--into", network] if commands else []
        commands.append(["learn", folder / name, *into, *plugins.get(step, []), "--out", network])
    if run.playback:
        played = [word for step in run.record if step.kind == PLAY for word in plugins[step]]
        options = [*_playing_options(run), *played, "--out", folder / "playback.h5"]
        commands.append(["play", network, *options])
    for path in (network, folder / "playback.h5"):
        if path.exists():
            raise InputError(f"{path}: the commands would replace it; choose another --out")
    needed |= dict.fromkeys(f"the package '{name}'" for name in run.packages.values())
    rows = [(FILE, str(path)) for path in bundle.write(folder)]
    rows += [(NEEDED, text) for text in needed]
    return rows + [(COMMAND, command_line("mae", *words)) for words in commands]


def _lacking(step: Step) -> list[str]:
    edited = [file.name for file in step.files if file.role == MODEL and file.content]
    lost = [file.name for file in step.files if file.role == PLUGIN and not file.content]
    lost += [f.name for f in step.files if f.name.startswith("equations.") and not f.content]
    return [
        f"a copy of mae with {EDITED}/{safe_name(name)} in place of its own" for name in edited
    ] + [f"the code of {name}, whose text Python could not give" for name in lost]


def _add_config(
    bundle: Bundle, sequence: LearnedSequence, step: Step, needed: dict[str, None], folder: Path
) -> str:
    """Add a sequence's config with its inputs, and return the config's name."""
    config, inputs = published(sequence.config), [f for f in step.files if f.role == INPUT]
    if not any(file.name == config.sequence.file and file.content for file in inputs):
        config = published(with_own_events(sequence))
    values: dict[str, Any] = {"sequence.others": 0}  # each of those has a config of its own
    for key in document.FILE_KEYS:
        name = document.value_at(config, key)
        own = [file for file in inputs if f"{file.name}/".startswith(f"{name}/")]
        if not isinstance(name, str) or (key.endswith("trials_table") and not own):
            continue
        prefix = bundle.add({name_of(file): file.content for file in own if file.content})
        values[key] = prefix + safe_name(name)
        for file in own or [KeptFile(name, INPUT, "")]:
            if not file.content:
                digest = f", whose SHA-256 is {file.digest}" if file.digest else ""
                needed[f"the input {folder / name_of(file)}{digest}"] = None
    names = [PurePosixPath(file.name).stem for file in step.files if file.role == CONFIG]
    stem = names[0] if names and sequence.cue == step.cues[0] else sequence.cue or "config"
    name, version = f"{safe_name(stem).replace('/', '_')}.yaml", 1
    while name.lower() in map(str.lower, bundle.files):
        version += 1
        name = f"config-{version}.yaml"
    bundle.add({name: commented_config(document.with_values(config, values)).encode()})
    return name


def _playing_options(run: Run) -> list[str]:
    changes = document.changed_values(run.learned_config, run.config)
    if run.repertoire and run.config.cue is not None:
        changes["cue"] = run.config.cue
    return [
        word for key in changes for word in ("--set", f"{key}={document.as_typed(changes[key])}")
    ]
