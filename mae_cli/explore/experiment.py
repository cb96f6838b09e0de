"""From what the page asks for to a played run, and to the commands that repeat it."""

import shlex
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import lru_cache
from pathlib import Path
from threading import Lock
from typing import Any

import yaml

from mae_cli._util.errors import InputError
from mae_cli._util.remarks import warnings_collected
from mae_cli._util.workers import Workers
from mae_cli.analysis.scoring.results_file import PLAY
from mae_cli.config import uses
from mae_cli.config.base import Use
from mae_cli.config.changing import changed
from mae_cli.config.experiment import Config
from mae_cli.config.keys import dotted, merged, nested
from mae_cli.config.loading import FILE_KEYS, resolve, with_settings
from mae_cli.config.source import ListedEvent
from mae_cli.config.yaml_text import Document, as_typed, parse_settings
from mae_cli.inputs.sequence import Reading
from mae_cli.run import records
from mae_cli.run.learning import learn_run, target_of
from mae_cli.run.playing import play_run
from mae_cli.storage.run import Run

NETWORKS_KEPT = 3
COMMAND = "mae explore"  # in a run's record; its config has what was set on the page
PLACE = "this page"  # where a message says that a setting came from
CONFIG_FILE, NETWORK_FILE = "explore.yaml", "explore.h5"
Typed = Mapping[str, str]  # values as they would be typed after --set
DrawnNotes = tuple[ListedEvent, ...]


@dataclass(frozen=True)
class Origin:
    """What the page was opened on: a stored run, or else a config and the words that gave it."""

    path: Path | None
    stored: Run | None = None
    document: Document = field(default_factory=lambda: Document("config", {}))
    options: Typed = field(default_factory=dict)

    def first_settings(self) -> dict[str, str]:
        """A stored playback opens as it was played."""
        if self.stored is None:
            return {}
        learned, played = (
            dotted(config.model_dump(mode="json"))
            for config in (self.stored.learned_config, self.stored.config)
        )
        return {
            PLAY * learns_again(key, self) + key: as_typed(value)
            for key, value in played.items()
            if value != learned.get(key)
        }


@dataclass(frozen=True)
class ExploredRun:
    run: Run
    warnings: list[str]
    learned_again: bool
    commands: str
    config: str  # the file that the commands need, if they need one


def learns_again(key: str, origin: Origin) -> bool:
    if key == "cue" and origin.stored:  # it picks one of the stored sequences
        return False
    related = (use for name, use in uses.USES.items() if _within(name, key) or _within(key, name))
    return any(use & (Use.LEARNING | Use.INPUT) and Use.REPLAY not in use for use in related)


def _within(key: str, section: str) -> bool:
    return f"{key}.".startswith(f"{section}.")


def _parsed(typed: Typed) -> dict[str, Any]:
    settings = parse_settings(f"{key}={text}" for key, text in typed.items())
    for key, value in dotted(nested(settings)).items():
        is_table = key == "playback.tempo" and isinstance(value, list | None)
        if key in FILE_KEYS and not is_table:
            raise InputError(f"{key} names a file, which only the command line can do")
    return settings


class Explorer:
    """The runs of one origin. It remembers the last few networks, so that a replay is quick."""

    def __init__(self, origin: Origin) -> None:
        self.origin = origin
        self._networks: dict[Config, tuple[Run, list[str]]] = {}
        self._lock = Lock()
        self._read = lru_cache(maxsize=1)(target_of)

    def outcome(self, typed: Typed, notes: DrawnNotes | None, workers: Workers) -> ExploredRun:
        """A key that learning reads is learned with, unless `play.` comes before it."""
        origin = self.origin
        learning = {key: text for key, text in typed.items() if learns_again(key, origin)}
        playing = {k.removeprefix(PLAY): text for k, text in typed.items() if k not in learning}
        with warnings_collected() as warnings:
            settings = _parsed(playing)
            if origin.stored and not learning and notes is None:
                network, learned_again, config = origin.stored, False, ""
                commands = [_command("play", origin.path, playing)]
            else:
                wanted, written = self._config(_parsed(learning), notes)
                network, learned_again = self._network(wanted, workers, warnings)
                config = yaml.safe_dump(written, sort_keys=False, allow_unicode=True) * bool(
                    written
                )
                words = (
                    (CONFIG_FILE, {}) if written else (origin.path, {**origin.options, **learning})
                )
                learn = f"{_command('learn', *words)} --out {NETWORK_FILE}"
                commands = [learn, _command("play", NETWORK_FILE, playing)]
            # A trial replay would double the wait, and the page has the jitter control at hand.
            run = play_run(network, settings, workers, judge_weight=lambda *_: None)
        run = records.as_played(run, COMMAND, network)
        return ExploredRun(
            run, list(dict.fromkeys(warnings)), learned_again, "\n".join(commands), config
        )

    def _config(
        self, settings: dict[str, Any], notes: DrawnNotes | None
    ) -> tuple[Config, dict[str, Any] | None]:
        """The config to learn with and, if no command can give it, the same for a file."""
        stored = self.origin.stored
        if stored is None:
            document = with_settings(self.origin.document, settings, PLACE)
            config = resolve(document)
            if notes is None:
                return config, None
            data = {**document.data, "preset": config.preset}
        else:
            data = changed(stored.learned_config, settings).model_dump(mode="json")
            if stored.auto_weight:
                data = merged(data, {"synapses": {"weight": "auto"}})
            if notes is None and not stored.signals:  # its file may be gone
                _refuse_sequence_keys(settings)
                notes = tuple(ListedEvent(**asdict(note)) for note in stored.target)
        if notes is not None:
            _refuse_sequence_keys(settings)
            data["sequence"] = {"events": [note.model_dump() for note in notes]}
        return resolve(Document(PLACE, data)), data

    def _network(self, config: Config, workers: Workers, warnings: list[str]) -> tuple[Run, bool]:
        with self._lock:
            known = self._networks.pop(config, None)
        learned_again = known is None
        if known is None:
            with warnings_collected() as its_warnings:
                run = learn_run(config, workers, self._target(config))
            inputs = records.inputs_of([config], self.origin.path)
            known = records.as_learned(run, COMMAND, inputs), its_warnings
        with self._lock:
            self._networks[config] = known
            while len(self._networks) > NETWORKS_KEPT:
                del self._networks[next(iter(self._networks))]
        warnings += known[1]
        return known[0], learned_again

    def _target(self, config: Config) -> Reading:
        """A file is read once, since tracking a voice's pitch is slow."""
        if config.sequence.file is None:
            return target_of(config)
        return self._read(Config(sequence=config.sequence))


def _refuse_sequence_keys(settings: dict[str, Any]) -> None:
    for key in dotted(nested(settings)):
        if _within(key, "sequence"):
            raise InputError(f"{key} does nothing here, since the notes are those on the page")


def _command(name: str, file: Path | str | None, typed: Typed) -> str:
    words = ["mae", name, *([str(file)] if file else [])]
    for key, text in typed.items():
        words += ["--set", f"{key}={text}"]
    return shlex.join(words)
