"""Learning, playing, scoring and storing runs."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mae_cli._util.messages import InputError
from mae_cli._util.workers import Progress, Workers
from mae_cli.analysis import decoding, scores
from mae_cli.analysis.scores import Score
from mae_cli.analysis.tables import ArrayTable
from mae_cli.api.arguments import FileName, checked_path, checked_run, checked_settings, event_rows
from mae_cli.config.document import NO_SETTINGS, Document, KeyPath, Settings, given, with_settings
from mae_cli.config.experiment import Config, keys_of
from mae_cli.config.loading import document_for, files_named, resolve
from mae_cli.inputs.sequence import Event
from mae_cli.inputs.sources import read_sequence
from mae_cli.inputs.tables.table import Table
from mae_cli.inputs.tempo import tempo_of
from mae_cli.run import records
from mae_cli.run.learning import config_for_adding, learn_source
from mae_cli.run.playing import play_run
from mae_cli.run.recalling import Listener, Recall
from mae_cli.run.repeating import learned_again
from mae_cli.run.settling import warn_of_other_code
from mae_cli.storage.record import INPUT
from mae_cli.storage.run import Run
from mae_cli.storage.run_file import is_run_file, load_run, read_run, save_run

IN_MEMORY = "(given from Python)"  # what the config says of such a recording


def read_events(source: Any = None, *, settings: Settings = NO_SETTINGS) -> tuple[Event, ...]:
    """Read a sequence without simulating it, as `mae inspect` does.

    Args:
        source: Anything that `learn` takes.
        settings: Config keys and their values, such as `{"sequence.duration_s": 4}`.

    Returns:
        The events, in order of onset. Times are seconds.

    Examples:
        >>> import mae_cli as mae
        >>> mae.read_events()[0]
        Event(label='60', onset=0.0, duration=0.5, intensity=0.875)
    """
    config = _config(source, checked_settings(settings))
    return read_sequence(config.sequence, config.seed)


def learn(
    source: Any = None,
    *,
    cue: str | None = None,
    into: Run | None = None,
    preset: str | None = None,
    designed: bool | None = None,
    clock: Any = None,
    seed: int | None = None,
    settings: Settings = NO_SETTINGS,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Run:
    """Let a network hear a sequence once.

    Args:
        source: A config or a sequence file; a DataFrame or a dict of columns named `label`,
            `onset`, `duration` (seconds) and perhaps `intensity` (0 to 1); or a list of `Event`s,
            dicts or tuples in that order. With none, the paper's ten notes. Of a folder, each file
            is learned under its path within that, without the suffix. A `Run`, or its file, is
            learned again from the sequences that it holds.
        cue: A name for the sequence, by which `play` asks for it and `recall` names it.
        into: A run whose network learns this sequence too, with the same cells and settings. It
            is left as it is. The first sequence's `clock.length_s` makes room for longer ones.
        preset: Supplies the defaults. It is "paper" for the ten notes, and "ensemble" for a
            sequence of your own.
        designed: Choose the synapses from the known currents instead of by STDP.
        clock: A recording whose neurons are the clock. It is a file or a folder; a DataFrame with
            a `unit`, `trial` and `time` for each spike; or Neo's Block, with a segment for each
            trial. Spikes that are timed over a whole session, as in pynapple's TsGroup, come in a
            pair with their trials: `(units, trials)`. It makes the preset "recorded".
        seed: The root of every random stream.
        settings: Config keys and their values, as with `--set`.
        threads: By default, one a core. The result does not depend on it.
        progress: A function that is told, now and then, what share of the work is done.

    Returns:
        A run that holds the network, and has not been played.

    Examples:
        >>> import mae_cli as mae
        >>> run = mae.learn([("C4", 0.0, 0.4), ("E4", 0.5, 0.4, 0.6)], seed=1)
        >>> [event.label for event in run.target]
        ['C4', 'E4']
        >>> mae.learn([("G4", 0.0, 0.4)], into=run, cue="high").cues
        (None, 'high')
    """
    named = {"cue": cue, "into": into, "preset": preset, "designed": designed, "seed": seed}
    settings = checked_settings(settings)
    command = records.command_of("learn", source, **named, clock=clock, settings=settings)
    options = given({"cue": cue, "preset": preset, "learning.designed": designed, "seed": seed})
    is_file = isinstance(clock, str | os.PathLike)
    if clock is not None:
        options["clock.recording"] = os.fspath(clock) if is_file else IN_MEMORY
    settings, workers = checked_settings(settings, options), Workers.of(threads, progress)
    if stored := _stored(source):
        if into is not None:
            raise InputError("a run cannot be learned into another; give the sequence's own file")
        warn_of_other_code(stored)
        return records.as_learned_again(learned_again(stored, workers, settings), command, stored)
    if into is None:
        config, recording = _config(source, settings), None
        if clock is not None and not is_file:
            from mae_cli.inputs.spikes.reading import recording_in  # readers are slow to import

            recording = recording_in(clock, config.clock.recorded, "clock")
        run = learn_source(config, workers, recording=recording)
    else:
        config = config_for_adding(checked_run(into), _document(source, settings))
        warn_of_other_code(into)
        run = learn_source(config, workers, into)
    added = run.sequences[len(into.cues) if into else 0 :]
    inputs = records.inputs_of([config, *(sequence.config for sequence in added)], source)
    return records.as_learned(run, command, inputs, into)


def _stored(source: Any) -> Run | None:
    if isinstance(source, str | os.PathLike) and is_run_file(Path(source)):
        return read_run(Path(source))
    return source if isinstance(source, Run) else None


def recall(
    run: Run,
    query: Any,
    *,
    control: str | None = None,
    settings: Settings = NO_SETTINGS,
    threads: int | None = None,
) -> Recall:
    """Name the tune that a query begins, in any key and at 0.6 to 1.7 times its speed.

    Args:
        run: A network whose tunes were learned under cues.
        query: A tune's opening: a sound, MIDI or table file, or events as `learn` takes them.
        control: "jitter", "shuffle", "no-theta", or one of your own.
        settings: Keys for reading the query, such as `sequence.duration_s`, or for the
            recognising cells, such as `damage.synapses`.
        threads: By default, one a core. The result does not depend on it.

    Returns:
        The tune, the query's speed, and every tune's response.

    Examples:
        >>> import mae_cli as mae
        >>> run = mae.learn(cue="scale")
        >>> lower = [(int(e.label) - 7, e.onset * 1.25, e.duration * 1.25) for e in run.target]
        >>> found = mae.recall(run, lower)
        >>> found.cue, round(found.speed, 1)
        ('scale', 0.8)
    """
    if query is None:
        raise InputError("query is None, but should be a file or some events")
    settings = checked_settings(settings, given({"playback.control": control}))
    listener = Listener(checked_run(run), settings, Workers.of(threads))
    return listener.hear(read_events(query, settings=listener.reading))


def _config(source: Any, settings: Settings) -> Config:
    document = _document(source, settings)
    if source is not None and not isinstance(source, str | os.PathLike):
        # A caller's own events are treated like a file's, and not like the paper's ten notes.
        preset = "recorded" if keys_of(document.data).get("clock.recording") else "ensemble"
        document.data.setdefault("preset", preset)
    return resolve(document)


def _document(source: Any, settings: Settings) -> Document:
    if source is None or isinstance(source, str | os.PathLike):
        return document_for(source, settings)
    rows = event_rows(source)
    places: dict[KeyPath, str] = {
        ("sequence", "events", number): f"events, row {number}" for number in range(len(rows))
    }
    return with_settings(Document("events", {"sequence": {"events": rows}}, places), settings)


def play(
    run: Run,
    *,
    cue: str | None = None,
    speed: float | None = None,
    reverse: bool | None = None,
    tempo: Any = None,
    start: float | None = None,
    duration: float | None = None,
    trials: int | None = None,
    control: str | None = None,
    seed: int | None = None,
    settings: Settings = NO_SETTINGS,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Run:
    """Replay a run's network under fresh theta and noise.

    What is left out comes from the config that was learned, never from an earlier replay.

    Args:
        run: Any run.
        cue: Which sequence. By default, the one with no name, or else the newest.
        speed: The clock's speed, as a multiple of that in learning.
        reverse: Run the clock backwards.
        tempo: Pairs of playback time and speed, joined by straight lines; or a table or file with
            the columns `time` and `speed`. The last speed holds. 0 is a pause, and below 0 runs
            backwards.
        start: Play the sequence from here, in its own seconds. This becomes playback time 0.
        duration: Play this many of the sequence's seconds.
        trials: The number of replays.
        control: "jitter", "shuffle", "no-theta", "unlearned", or a control that you registered.
        seed: The seed of this playback's theta and noise.
        settings: Config keys and their values. Keys that learning fixed are refused.
        threads: By default, one a core.
        progress: As in `learn`.

    Returns:
        A new run, with the playback.

    Examples:
        >>> import mae_cli as mae
        >>> replay = mae.play(mae.learn(), speed=3, reverse=True)
        >>> replay.speed, replay.reverse
        (3.0, True)
    """
    options = {"speed": speed, "reverse": reverse, "trials": trials, "control": control}
    named = {"cue": cue, **options, "tempo": tempo, "start": start, "duration": duration}
    settings = checked_settings(settings)
    command = records.command_of("play", run, **named, seed=seed, settings=settings)
    if isinstance(tempo, Mapping) or hasattr(tempo, "columns"):
        tempo = tempo_of(Table.of("tempo", {title: tempo[title] for title in tempo}))
    path = {"tempo": tempo, "start_s": start, "duration_s": duration}
    playing = given(options | path | {"seed": seed}, "playback.")
    settings = checked_settings(settings, playing | given({"cue": cue}))
    played = play_run(checked_run(run), settings, Workers.of(threads, progress))
    inputs = records.kept_inputs(dict.fromkeys(map(Path, files_named(settings)), INPUT))
    return records.as_played(played, command, run, inputs)


def decode(run: Run, *, trial: int = 0) -> tuple[Event, ...]:
    """Read a replay's γ spikes as notes. The target is not consulted.

    Args:
        run: A run that has been played.
        trial: Which replay, from 0.

    Returns:
        The notes, in playback seconds.

    Examples:
        >>> import mae_cli as mae
        >>> [note.label for note in mae.decode(mae.play(mae.learn()))][:3]
        ['60', '62', '64']
    """
    return decoding.decode(checked_run(run).played_notes(trial), trial)


def decode_signals(run: Run, *, trial: int = 0) -> ArrayTable:
    """Read a replay's γ spikes as continuous signals. The target is not consulted.

    Args:
        run: A run that heard signals, and has been played.
        trial: Which replay, from 0.

    Returns:
        A table of `time` in playback seconds, and a column for each channel, in its own unit. In a
        network of several sequences, that is every channel of any of them.

    Examples:
        >>> import mae_cli as mae
        >>> _ = open("ramp.csv", "w").write("time,force\\n0,-5\\n0.2,0\\n0.4,5\\n")
        >>> run = mae.learn("ramp.csv", settings={"sequence.signals": True})
        >>> list(mae.decode_signals(mae.play(run)))
        ['time', 'force']
    """
    if not checked_run(run).signals:
        raise InputError("this run holds notes, and no signals; decode it as notes instead")
    return decoding.decode_signals(run.played(trial), trial).table()


def score(run: Run, *, trial: int = 0) -> Score:
    """Compare a replay's notes with the target.

    Args:
        run: A run that has been played.
        trial: Which replay, from 0.

    Examples:
        >>> import mae_cli as mae
        >>> mae.score(mae.play(mae.learn(), control="shuffle")).f1
        0.0
    """
    return scores.score(checked_run(run), trial)


def save(run: Run, path: FileName) -> None:
    """Write a run file.

    Args:
        run: Any run.
        path: The file. An existing one is replaced only once the new one is whole. It is refused
            if you loaded it, and another process has since added a sequence that would be lost.

    Examples:
        >>> import mae_cli as mae
        >>> mae.save(mae.learn(), "network.h5")
    """
    save_run(checked_run(run), records.file_of(run), checked_path(path))


def load(path: FileName) -> Run:
    """Read a run file of this or any earlier release.

    Args:
        path: The file.

    Examples:
        >>> import mae_cli as mae
        >>> mae.save(mae.learn(seed=4), "network.h5")
        >>> mae.load("network.h5").config.seed
        4
    """
    return load_run(checked_path(path))
