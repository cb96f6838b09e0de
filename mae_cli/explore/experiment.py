"""From what the page asks for to a played run, and to the commands that repeat it."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from threading import Lock
from typing import Any

import yaml

from mae_cli._util.messages import InputError, warnings_collected
from mae_cli._util.shell import command_line
from mae_cli._util.workers import Workers
from mae_cli.analysis.results_file import PLAY
from mae_cli.config import uses
from mae_cli.config.base import Use
from mae_cli.config.document import (
    FILE_KEYS,
    Document,
    as_typed,
    changed_values,
    flat,
    is_within,
    merged,
    parse_settings,
    with_settings,
)
from mae_cli.config.experiment import Config
from mae_cli.config.loading import resolve
from mae_cli.config.origins import changed
from mae_cli.config.protocol import ListedEvent
from mae_cli.inputs.sequence import Reading
from mae_cli.run import records
from mae_cli.run.learning import learn_run, target_of
from mae_cli.run.playing import play_run, playback_config
from mae_cli.run.repeating import learned_again
from mae_cli.storage.run import Run, opening_cue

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
        settings = {}
        for key, value in changed_values(self.stored.learned_config, self.stored.config).items():
            settings[PLAY + key if learns_again(key, self) else key] = as_typed(value)
        return settings


@dataclass(frozen=True)
class ExploredRun:
    run: Run
    warnings: list[str]
    learned_again: bool
    commands: str
    config: str  # the file that the commands need, if they need one
    unchecked: list[str]  # the circuit's changed keys, which a trial replay has yet to judge


def learns_again(key: str, origin: Origin) -> bool:
    if key == "cue" and origin.stored:  # it picks one of the stored sequences
        return False
    if key == "preset":
        return True
    related = (uses.USES[name] for name in uses.related_to(key))
    return any(use & (Use.LEARNING | Use.INPUT) and Use.REPLAY not in use for use in related)


def _parsed(typed: Typed) -> dict[str, Any]:
    settings = parse_settings(f"{key}={text}" for key, text in typed.items())
    for key, value in flat(settings).items():
        is_table = key == "playback.tempo" and isinstance(value, list | None)
        if key in FILE_KEYS and not is_table:
            raise InputError(f"{key} names a file, which only the command line can do")
    return settings


class Explorer:
    """The runs of one origin. It remembers the last few networks, so that a replay is quick."""

    def __init__(self, origin: Origin) -> None:
        self.origin = origin
        self._networks: dict[Hashable, tuple[Run, list[str]]] = {}
        self._lock = Lock()
        self._read = lru_cache(maxsize=1)(target_of)

    def outcome(self, typed: Typed, notes: DrawnNotes | None, workers: Workers) -> ExploredRun:
        """A key that learning reads is learned with, unless `play.` comes before it."""
        origin, stored, unchecked = self.origin, self.origin.stored, list[str]()
        learning = {key: text for key, text in typed.items() if learns_again(key, origin)}
        playing = {k.removeprefix(PLAY): text for k, text in typed.items() if k not in learning}
        if stored and len(stored.cues) > 1:  # a network that learns again forgets which was played
            playing.setdefault("cue", as_typed(opening_cue(stored)))
        config, commands = "", [_command("play", NETWORK_FILE, playing)]
        with warnings_collected() as warnings:
            settings, changes = _parsed(playing), _parsed(learning)
            if stored and not learning and notes is None:
                network, is_new = stored, False
                commands = [_command("play", origin.path, playing)]
            elif stored and notes is None:
                again = partial(_again, stored, changes, workers)
                network, is_new = self._kept(tuple(learning.items()), again, warnings)
                commands.insert(0, _command("learn", origin.path, learning))
            else:
                wanted, written = self._config(changes, notes, settings.get("cue"))
                network, is_new = self._kept(wanted, lambda: self._learn(wanted, workers), warnings)
                if written:
                    config = yaml.safe_dump(written, sort_keys=False, allow_unicode=True)
                    commands.insert(0, _command("learn", CONFIG_FILE, {}))
                else:
                    options = {**origin.options, **learning}
                    commands.insert(0, _command("learn", origin.path, options))
                if stored and len(stored.cues) > 1:
                    warnings.append(
                        "the edited tune is learned alone, without the network's others"
                    )
            # A trial replay would double the wait, so the page asks for it afterwards.
            run = play_run(network, settings, workers, lambda _, keys: unchecked.extend(keys))
        run, warnings = records.as_played(run, COMMAND, network), list(dict.fromkeys(warnings))
        return ExploredRun(run, warnings, is_new, "\n".join(commands), config, unchecked)

    def _config(
        self, settings: dict[str, Any], notes: DrawnNotes | None, cue: str | None
    ) -> tuple[Config, dict[str, Any] | None]:
        """The config to learn with and, if no command can give it, the same for a file."""
        if self.origin.stored is None:
            document = with_settings(self.origin.document, settings, PLACE)
            config = resolve(document)
            if notes is None:
                return config, None
            data = {**document.data, "preset": config.preset}
        else:
            stored = playback_config(self.origin.stored, {"cue": cue} if cue else {})[0]
            data = changed(stored.learned_config, settings).model_dump(mode="json")
            if stored.auto_weight:
                data = merged(data, {"synapses": {"weight": "auto"}})
        for key in flat(settings):
            if is_within(key, "sequence"):
                raise InputError(f"{key} does nothing here, since the notes are those on the page")
        data["sequence"] = {"events": [note.model_dump() for note in notes or ()]}
        return resolve(Document(PLACE, data)), data

    def _kept(
        self, key: Hashable, learn: Callable[[], Run], warnings: list[str]
    ) -> tuple[Run, bool]:
        """A network, and whether it had to be learned. Its warnings are told each time."""
        with self._lock:
            known = self._networks.pop(key, None)
        is_new = known is None
        if known is None:
            with warnings_collected() as its_warnings:
                known = learn(), its_warnings
        with self._lock:
            self._networks[key] = known
            while len(self._networks) > NETWORKS_KEPT:
                del self._networks[next(iter(self._networks))]
        warnings += known[1]
        return known[0], is_new

    def _learn(self, config: Config, workers: Workers) -> Run:
        run = learn_run(config, workers, self._target(config))
        return records.as_learned(run, COMMAND, records.inputs_of([config], self.origin.path))

    def _target(self, config: Config) -> Reading:
        """A file is read once, since tracking a voice's pitch is slow."""
        if config.sequence.file is None:
            return target_of(config)
        return self._read(Config(sequence=config.sequence))


def _again(stored: Run, settings: dict[str, Any], workers: Workers) -> Run:
    return records.as_learned_again(learned_again(stored, workers, settings), COMMAND, stored)


def _command(name: str, file: Path | str | None, typed: Typed) -> str:
    words = ["mae", name, *([str(file)] if file else [])]
    for key, text in typed.items():
        words += ["--set", f"{key}={text}"]
    if name == "learn":
        words += ["--out", NETWORK_FILE]
    return command_line(*words)
