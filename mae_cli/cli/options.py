"""Options that several commands share, and the config keys that they set."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

from mae_cli._util.messages import InputError

if TYPE_CHECKING:
    from mae_cli.config.experiment import Config

READING_PANEL = "Reading the file"
RECORDING_PANEL = "Recorded neurons"
SequenceFile = Annotated[
    Path | None,
    Argument(help="A YAML config, or a MIDI, table or sound file. Default: the paper's ten notes."),
]
RunFile = Annotated[Path | None, Argument(help="A run file. Default: the newest in runs/.")]
Out = Annotated[Path | None, Option("--out", "-o", help="Where to write.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Threads = Annotated[int | None, Option(min=1, max=1024, help="Threads. Default: one a core.")]
WorkerCount = Annotated[
    int | None, Option("--workers", min=1, max=1024, help="Local processes. Default: one a core.")
]
WorkerThreads = Annotated[int, Option(min=1, max=1024, help="Threads in each worker.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
StudyOut = Annotated[
    Path | None, Option("--out", "-o", help="The study's folder. Default: runs/CONFIG.")
]
StudyFile = Annotated[
    Path | None,
    Option("--out", "-o", help="A figure, or a .csv of its numbers. Default: both, in DIR."),
]
TimeUnitOption = Annotated[str | None, Option(help="Unit of the table's times: s, ms, us or min.")]
TrialNumber = Annotated[int, Option("--trial", min=0, help="Which replay, from 0.")]
Assignments = Annotated[
    list[str] | None, Option("--set", metavar="KEY.PATH=VALUE", help="Set any config key.")
]
Keyed = dict[str, tuple[str, Any]]  # option name -> config key, declaration


def _option(kind: Any, text: str, *names: str, panel: str | None = None) -> Any:
    return Annotated[kind | None, Option(*names, help=text, rich_help_panel=panel)]


def _reading(key: str, kind: Any, text: str, *names: str) -> tuple[str, Any]:
    return f"sequence.{key}", _option(kind, text, *names, panel=READING_PANEL)


def _recorded(key: str, text: str) -> tuple[str, Any]:
    return f"clock.recorded.{key}", _option(str, text, panel=RECORDING_PANEL)


SEED: Keyed = {"seed": ("seed", _option(int, "Seed of every random stream."))}
CUE: Keyed = {"cue": ("cue", _option(str, "The sequence's name, in a network of several."))}
# These read a table, which may be the sequence's or the recording's: see `routed`.
TABLE: Keyed = {
    "columns": _reading("columns", str, "A table's columns in order, such as onset,hz,duration."),
    "select": _reading("select", str, "Keep some rows, such as song=3 or delay=0.5..1."),
    "time_unit": _reading("time_unit", str, "Unit of a table's times: s, ms, us or min."),
    "rate": _reading("rate_hz", float, "Samples a second, if they are counted and not timed."),
    "encoding": _reading("encoding", str, "A table's encoding, if not Unicode."),
}
READING: Keyed = {
    "signals": _reading("signals", bool, "Read continuous signals, and not events.", "--signals"),
    "start": _reading("start_s", float, "Begin here, in seconds; this becomes time 0."),
    "duration": _reading("duration_s", float, "Keep this many seconds."),
    "track": _reading("track", int, "Read one MIDI track, from 1."),
    "channel": _reading("channel", int, "Read one MIDI channel, from 1."),
    "channels": _reading("channels", str, "The signals to take, such as biceps,knee*."),
    "envelope": _reading("envelope", bool, "Take each signal's amplitude.", "--envelope"),
    **TABLE,
}
PRESET: Keyed = {"preset": ("preset", _option(str, "paper, or ensemble (the default for a file)."))}
TRIALS: Keyed = {
    "trials_table": _recorded("trials_table", "A file of the trials, or an NWB table's name."),
    "cue_column": _recorded("cue_column", "The column of cue times. Default: the trials' starts."),
    "window": _recorded("window", "Seconds round each cue, such as --window=-0.5..2."),
}
LEARNING: Keyed = (
    PRESET
    | TRIALS
    | {
        "clock": (
            "clock.recording",
            _option(
                str,
                "Use these neurons as the clock: a table, NWB, SONATA or a Phy folder.",
                panel=RECORDING_PANEL,
            ),
        ),
        "designed": (
            "learning.designed",
            _option(bool, "Design the wiring; no STDP.", "--designed"),
        ),
    }
)
PLAYING: Keyed = {
    "speed": ("playback.speed", _option(float, "Clock speed; 1 is as learned.")),
    "reverse": ("playback.reverse", _option(bool, "Play backwards.", "--reverse/--forward")),
    "tempo": (
        "playback.tempo",
        _option(str, "A table of time and speed; 0 pauses, below 0 turns."),
    ),
    "trials": ("playback.trials", _option(int, "Number of replays.")),
    "control": (
        "playback.control",
        _option(str, "jitter, shuffle, no-theta, unlearned, or your own."),
    ),
}
RECALL_CONTROL: Keyed = {
    "control": ("playback.control", _option(str, "jitter, shuffle, no-theta, or your own."))
}
PART: Keyed = {
    "start": ("playback.start_s", _option(float, "Play from here, in the sequence's own seconds.")),
    "duration": ("playback.duration_s", _option(float, "Play this many of those seconds.")),
}
PLAYBACK_SEED: Keyed = {"seed": ("playback.seed", _option(int, "Seed of the theta and noise."))}
TABLE_KEYS = {key for key, _ in TABLE.values()}
TRIALS_KEYS = {key for key, _ in TRIALS.values()}
Command = Callable[..., None]


def config_options(keyed: Keyed) -> Callable[[Command], Command]:
    """Give a command these options and `--set`; it receives them all as `settings`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(context: Context, assignments: list[str] | None, **arguments: Any) -> None:
            from mae_cli.config.document import parse_settings
            from mae_cli.config.loading import CommandLine, given

            options = given({key: arguments.pop(name) for name, (key, _) in keyed.items()})
            settings = CommandLine(parse_settings(assignments or []) | options, context.obj or ())
            command(settings=settings, **arguments)

        declared = {name: kind for name, (_, kind) in keyed.items()} | {"assignments": Assignments}
        declared["context"] = Context
        kept = [p for p in inspect.signature(command).parameters.values() if p.name != "settings"]
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in declared.items()
        ]
        run.__signature__ = inspect.Signature([*kept, *added])  # type: ignore[attr-defined]
        run.__annotations__ = {p.name: p.annotation for p in (*kept, *added)}
        return run

    return decorate


def load_experiment(source: Path | None, settings: dict[str, Any]) -> "tuple[Config, str]":
    """The config, and why it has its preset."""
    from mae_cli.config.defaults import chosen
    from mae_cli.config.experiment import keys_of
    from mae_cli.config.loading import document_for, resolve

    document = document_for(source, routed(source, settings))
    return resolve(document), chosen(keys_of(document.data))[1]


def routed(source: Path | None, settings: dict[str, Any]) -> dict[str, Any]:
    """Options for tables are the sequence's if that is one, and otherwise any recorded clock's."""
    from mae_cli.config.loading import load_config
    from mae_cli.inputs.sources import takes_table_options

    if not TABLE_KEYS & settings.keys():
        return settings
    config = load_config(source, settings)
    if config.clock.recording is None or takes_table_options(config.sequence):
        return settings
    return _for_recording(settings)


def means_recording(path: Path | None, settings: dict[str, Any]) -> bool:
    """Whether the one file that a command is given holds spikes."""
    from mae_cli.inputs.spikes.reading import is_recording

    if path is None or settings.get("sequence.signals"):
        return False
    if TRIALS_KEYS & settings.keys():
        return True
    columns, select = (settings.get(f"sequence.{key}") for key in ("columns", "select"))
    return is_recording(path, columns and str(columns), select and str(select))


def recording_config(path: Path, settings: dict[str, Any]) -> "Config":
    """For a command that reads a recording, and no sequence."""
    from mae_cli.config.loading import load_config

    its_own = _for_recording(settings)
    for name, (key, _) in READING.items():
        if key in its_own:
            cure = "; give --window FROM..TO" if name in ("start", "duration") else ""
            raise InputError(f"{path}: holds spikes, and --{name} is for a sequence{cure}")
    return load_config(None, its_own)


def _for_recording(settings: dict[str, Any]) -> dict[str, Any]:
    from mae_cli.config.loading import CommandLine

    keys = (
        key.replace("sequence.", "clock.recorded.") if key in TABLE_KEYS else key
        for key in settings
    )
    return CommandLine(zip(keys, settings.values(), strict=True), getattr(settings, "words", ()))
