"""`mae learn`, `mae play`, and `mae mimic`, which does both."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import mae_cli as mae
from mae_cli._util.files import unprotect
from mae_cli._util.messages import InputError
from mae_cli.cli import options as o
from mae_cli.cli.files import check_out, is_run, open_network, store, store_run
from mae_cli.cli.terminal import Output, progress

if TYPE_CHECKING:
    from mae_cli.storage.run import Run

BUNDLED_TUNE = Path(__file__).parents[1] / "sequences" / "ode_to_joy.csv"


@o.command(o.CUE, o.LEARNING, o.SEED, o.READING)
def learn(
    say: Output,
    settings: o.Given,
    source: Annotated[
        Path | None,
        Argument(
            help="A YAML config; a MIDI, table or sound file; a folder of such files; "
            "or a run, to learn it again. Default: the paper's ten notes."
        ),
    ] = None,
    into: Annotated[
        Path | None, Option(help="A run whose network learns this too, under --cue. It is kept.")
    ] = None,
    out: o.Out = None,
    threads: o.Threads = None,
) -> None:
    """Hear a sequence once, and store the network that it wires."""
    from mae_cli._util.exclusive import in_turn
    from mae_cli.run.advice import advise

    # Two commands that add to one file take turns, or the later would undo the earlier.
    in_place = into and out and into.exists() and out.exists() and into.samefile(out)
    with in_turn(out) if out and in_place else nullcontext(lambda: None) as check_turn:
        earlier = open_network(into)[1] if into else None
        settings, reason = _checked_for_learning(source, settings, into, out)
        with progress("Learning") as told:
            run = mae.learn(source, into=earlier, settings=settings, threads=threads, progress=told)
        check_turn()
        path = store_run(run, out)
    advise(run)
    config, synapses = run.config, run.network.wiring.s_cell.size
    events, sequences = len(run.target), 1
    heard = f"{len(run.signals.channels)} signals" if run.signals else f"{events} events"
    heard += f" in {run.network.extent_s:.2f} s"
    if source and source.is_dir():
        added = run.sequences[len(earlier.cues) if earlier else 0 :]
        events, sequences = sum(len(sequence.target) for sequence in added), len(added)
        heard = f"{sequences} sequence(s)"
    wired = f"{synapses:,} synapses"
    if len(run.cues) > sequences:
        wired += f" for all {len(run.cues)} sequences"
    say(f"Preset: {config.preset}, since {reason}.")
    say(f"Learned {heard} with {wired} ({config.preset} preset, seed {config.seed}).")
    if run.auto_weight:
        say(f"The circuit found its own weight: {config.synapses.weight}.")
    facts = {"preset": config.preset, "preset_reason": reason, "seed": config.seed}
    say.result({**facts, "cues": run.cues, "events": events, "synapses": synapses}, out=path)


def _checked_for_learning(
    source: Path | None, settings: o.Given, into: Path | None, out: Path | None
) -> tuple[o.Given, str]:
    """The settings to learn with, and why the run will have its preset."""
    from mae_cli.config.loading import document_for, files_named

    if into:
        unprotect(into)
    if is_run(source):
        check_out(out, (), source)
        return settings, f"{source} has it"
    settings = settings if into else o.routed(source, settings)
    reason = f"{into} has it" if into else o.load_experiment(source, settings)[1]
    check_out(out, (), *files_named(document_for(source, settings).data))
    return settings, reason


@o.command(o.CUE, o.PLAYING, o.PART, o.PLAYBACK_SEED)
def play(
    say: Output,
    settings: o.Given,
    run: o.RunFile = None,
    out: o.Out = None,
    columns: Annotated[
        str | None, Option(help="The columns of the --tempo table, such as time,bpm.")
    ] = None,
    time_unit: o.TimeUnitOption = None,
    threads: o.Threads = None,
) -> None:
    """Replay a stored network under fresh theta and noise."""
    from mae_cli.config.loading import files_named
    from mae_cli.storage.run import opening_cue

    source, learned = open_network(run)
    check_out(out, (), *files_named(learned.config), *files_named(settings))
    if learned.repertoire:
        settings.setdefault("cue", opening_cue(learned))
    if columns or time_unit:
        _read_tempo(settings, columns, time_unit)
    with progress("Playing") as report:
        played = mae.play(learned, settings=settings, threads=threads, progress=report)
    trials, cue = played.played().trials, played.config.cue
    spikes, speed = sum(trial.gamma.ids.size for trial in trials), trials[0].clock_speed
    name = "" if cue is None else f" of '{cue}'"
    say(f"Played {len(trials)} trial(s){name} at clock speed {speed:.3g}: {spikes:,} γ spikes.")
    facts = {"network": source, "cue": cue, "trials": len(trials), "clock_speed": speed}
    say.result({**facts, "gamma_spikes": spikes}, out=store_run(played, out))


def _read_tempo(settings: o.Given, columns: str | None, time_unit: str | None) -> None:
    """Put the table's numbers in the place of its name."""
    from mae_cli.inputs.tempo import read_tempo

    name = settings.get("playback.tempo")
    if not isinstance(name, str) or not name:
        flag = "--columns" if columns else "--time-unit"
        raise InputError(f"{flag} is for the table that --tempo names")
    settings["playback.tempo"] = read_tempo(Path(name), columns, time_unit)


@o.command(o.PLAYING, o.LEARNING, o.SEED, o.READING)
def mimic(
    say: Output,
    settings: o.Given,
    source: Annotated[
        Path | None, Argument(help="A tune or a config. Default: Ode to Joy, which is bundled.")
    ] = None,
    out: Annotated[
        Path | None, Option("--out", "-o", help="An .html page alone, or a folder for all files.")
    ] = None,
    threads: o.Threads = None,
) -> None:
    """Learn, play, decode and report in one step."""
    config, reason = o.load_experiment(source or BUNDLED_TUNE, settings)
    page, folder = (out, None) if out and out.suffix and not out.is_dir() else (None, out)
    check_out(out, (".html",) if page else ())

    from mae_cli._util.workers import Workers
    from mae_cli.cli.summary import show_summary, summarise
    from mae_cli.config.document import CommandLine
    from mae_cli.config.uses import is_replay_condition
    from mae_cli.display.formats import replay_files
    from mae_cli.display.page import report_page
    from mae_cli.inputs.sources import read_recording
    from mae_cli.run import records
    from mae_cli.run.learning import check_experiment, learn_run, target_of
    from mae_cli.run.playing import play_run

    target = target_of(config)
    check_experiment(config, target)
    # These are of this one playback. The network must not keep them for later ones.
    conditions = {key: value for key, value in settings.items() if is_replay_condition(key)}
    if conditions:
        others = {key: value for key, value in settings.items() if key not in conditions}
        config = o.load_experiment(source or BUNDLED_TUNE, CommandLine(others))[0]
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    with progress("Learning") as report:
        learned = learn_run(config, Workers.of(threads, report), target)
    command = records.command_of("mimic", settings=settings)
    learned = records.as_learned(learned, command, records.inputs_of([config], source))
    files: dict[str, Path | None] = dict.fromkeys(("network", "run", "csv", "mid", "wav"))

    def keep(run: "Run") -> Path:
        files["run"] = stem = store_run(run, folder)
        for suffix, content in replay_files(run):
            files[suffix] = store(content, None, stem.with_suffix(f".{suffix}"))
        return stem

    # Packing and writing mostly release Python's lock, so they go on beside the next step.
    with ThreadPoolExecutor(1) as beside:
        network = None if page else beside.submit(store_run, learned, folder)
        with progress("Playing") as report:
            run = play_run(learned, {"cue": config.cue} | conditions, Workers.of(threads, report))
        files["network"] = network.result() if network else None
        run = records.as_played(run, command, learned)
        kept = None if page else beside.submit(keep, run)
        recording, run_file = read_recording(config.sequence), kept.result if kept else None
        html = report_page(run, 0, Workers.of(threads), recording, None, run_file)
        stem = kept.result() if kept else page
    assert stem is not None
    files["report"] = store(html, page, stem.with_suffix(".html"))
    result = summarise(run)
    show_summary(say, run, result)
    say(f"Preset: {config.preset}, since {reason}.")
    facts = {**result, "preset": config.preset, "preset_reason": reason, "out": files["report"]}
    say.result(facts | files, **files)
