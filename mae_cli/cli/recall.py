import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from mae_cli._util.errors import InputError
from mae_cli.cli import options as o
from mae_cli.cli.figures import check_figure, store_figure
from mae_cli.cli.runs import check_out, open_network, store_run
from mae_cli.cli.terminal import progress, say, say_json

if TYPE_CHECKING:
    from mae_cli.run.recalling import Recall
    from mae_cli.storage.run import Run

FOR_SIGNALS = ("signals", "channels", "envelope", "rate")
QUERY: o.Keyed = {name: keyed for name, keyed in o.READING.items() if name not in FOR_SIGNALS}
CUES_SHOWN = 4
LEAST_LEFT_S = 0.05  # of a tune, to be worth playing
log = logging.getLogger("mae")


@o.config_options(o.RECALL_CONTROL | o.SEED | QUERY)
def recall(
    network: Annotated[Path, Argument(help="A run whose tunes were learned under cues.")],
    queries: Annotated[list[Path], Argument(help="Openings, as sound, MIDI or tables.")],
    out: Annotated[
        Path | None, Option("--out", "-o", help="Play on from the query's end, into this run file.")
    ] = None,
    figure: Annotated[Path | None, Option(help="Draw why, as .png, .svg or .pdf.")] = None,
    threads: o.Threads = None,
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """Name the tune that each query begins, in any key and at its own tempo."""
    from mae_cli._util.workers import Workers
    from mae_cli.config.loading import load_config
    from mae_cli.inputs.sources import read_sequence
    from mae_cli.run.recalling import parted, recall_of, recognising_config, recognition_of

    if len(queries) > 1 and (out or figure):
        raise InputError(f"--out and --figure are for one query, and there are {len(queries)}")
    run = open_network(network)[1]
    check_out(out, (), *queries)
    check_figure(figure, "--figure")
    if out and figure and out.resolve() == figure.resolve():
        raise InputError(f"{out}: --out and --figure cannot be one file")
    reading, changes = parted(settings)
    config = recognising_config(run.learned_config, changes)
    recognition, answers = recognition_of(run, Workers.of(threads), f"{network}: "), []
    describe = _as_json if as_json else _in_words
    with progress("Listening") as report:
        for query in queries:
            events = read_sequence(load_config(query, reading).sequence, config.seed)
            found = recall_of(config, recognition, events, Workers.of(threads))
            answers.append(describe(query, found))  # and not `found`, which holds all its spikes
            report(len(answers) / len(queries))
    if not as_json:
        say("\n".join(map(str, answers)))
    written = {}
    if figure:
        try:
            drawn = found.plot()
        except InputError as error:
            log.warning(f"{figure} is not written: {error}")
        else:
            written["figure"] = store_figure(drawn, figure, Path("recall.png"))
    if out and (
        played := _played_on(run, found, out, config.seed, threads, getattr(settings, "words", ()))
    ):
        written["out"] = store_run(played, out)
    if as_json:
        say_json({"queries": answers, **written})
    else:
        for path in written.values():
            say(f"Wrote {path}")


def _in_words(query: Path, found: "Recall") -> str:
    answer = f"'{found.cue}', at speed {found.speed:.2f}" if found.speed else ""
    responses = ", ".join(f"'{cue}' {response:g}" for cue, response in found.ranking[:CUES_SHOWN])
    return (
        f"{query}: {answer or f'no tune stands out, since {found.doubt}'}.\n"
        f"  γ spikes a second: {responses}"
    )


def _as_json(query: Path, found: "Recall") -> dict[str, Any]:
    ranking = [{"cue": cue, "response": response} for cue, response in found.ranking]
    return {"file": query, "cue": found.cue, "speed": found.speed, "ranking": ranking}


def _played_on(
    run: "Run", found: "Recall", out: Path, seed: int, threads: int | None, words: Any
) -> "Run | None":
    from mae_cli.api import runs
    from mae_cli.config.loading import CommandLine
    from mae_cli.storage.repertoire import turned_to_cue

    extent_s = turned_to_cue(run, found.cue).network.extent_s
    if found.end_s is None or found.end_s > extent_s - LEAST_LEFT_S:
        cause = "the query reaches the tune's end" if found.cue else "no tune stands out"
        log.warning(f"{out} is not written, since {cause}")
        return None
    path = {"speed": found.speed, "start_s": found.end_s, "seed": seed}
    onwards = {"reverse": False, "tempo": None, "duration_s": None}
    with progress("Playing") as report:
        settings = CommandLine({"cue": found.cue, "playback": path | onwards}, words)
        return runs.play(run, settings=settings, threads=threads, progress=report)
