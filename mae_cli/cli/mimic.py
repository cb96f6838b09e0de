from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from mae_cli.cli import options as o
from mae_cli.cli.analyze.summary import show_summary, summarise
from mae_cli.cli.routing import load_experiment
from mae_cli.cli.runs import check_out, store, store_run
from mae_cli.cli.terminal import progress, say, say_json, say_written

if TYPE_CHECKING:
    from mae_cli.storage.run import Run

BUNDLED_TUNE = Path(__file__).parents[1] / "sequences" / "ode_to_joy.csv"


@o.config_options(o.PLAYING | o.LEARNING | o.SEED | o.READING)
def mimic(
    source: Annotated[
        Path | None, Argument(help="A tune or a config. Default: Ode to Joy, which is bundled.")
    ] = None,
    out: Annotated[
        Path | None, Option("--out", "-o", help="An .html page alone, or a folder for all files.")
    ] = None,
    threads: o.Threads = None,
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """Learn, play, decode and report in one step."""
    config, reason = load_experiment(source or BUNDLED_TUNE, settings)
    page, folder = (out, None) if out and out.suffix and not out.is_dir() else (None, out)
    check_out(out, (".html",) if page else ())

    from mae_cli._util.workers import Workers
    from mae_cli.config.loading import CommandLine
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
        config = load_experiment(source or BUNDLED_TUNE, CommandLine(others))[0]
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
    if as_json:
        result |= {"preset": config.preset, "preset_reason": reason}
        say_json({**result, "out": files["report"], **files})
        return
    show_summary(run, result)
    say(f"Preset: {config.preset}, since {reason}.")
    for path in filter(None, files.values()):
        say_written(path, as_json)
