"""`mae recall`: naming the tune that a query begins."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import mae_cli as mae
from mae_cli._util.messages import InputError, log, some
from mae_cli.cli import options as o
from mae_cli.cli.files import check_figure, check_out, open_network, store_figure, store_run
from mae_cli.cli.terminal import Output, progress

if TYPE_CHECKING:
    from mae_cli.run.recalling import Listener, Recall
    from mae_cli.storage.run import Run

FOR_SIGNALS = ("signals", "channels", "envelope", "rate")
QUERY: o.Keyed = {name: keyed for name, keyed in o.READING.items() if name not in FOR_SIGNALS}
CUES_SHOWN = 4
FACTS = ("cue", "speed", "guess", "doubt", "decided_by", "skipped_s")
ALSO_PLAYED = ("damage.", "engine", "playback.")  # the other keys are of the recognising cells
LEAST_LEFT_S = 0.05  # of a tune, to be worth playing


@o.command(o.CONTROL, o.SEED, QUERY)
def recall(
    say: Output,
    settings: o.Given,
    network: Annotated[Path, Argument(help="A run whose tunes were learned under cues.")],
    queries: Annotated[list[Path], Argument(help="Openings, as sound, MIDI or tables.")],
    out: Annotated[
        Path | None, Option("--out", "-o", help="Play on from the query's end, into this run file.")
    ] = None,
    figure: Annotated[Path | None, Option(help="Draw why, as .png, .svg or .pdf.")] = None,
    threads: o.Threads = None,
) -> None:
    """Name the tune that each query begins, in any key and at its own tempo."""
    from mae_cli._util.workers import Workers
    from mae_cli.config.loading import load_config
    from mae_cli.inputs.sources import read_sequence
    from mae_cli.run.recalling import Listener

    if len(queries) > 1 and (out or figure):
        raise InputError(f"--out and --figure are for one query, and there are {len(queries)}")
    run = open_network(network)[1]
    check_out(out, (), *queries)
    check_figure(figure, "--figure")
    if out and figure and out.resolve() == figure.resolve():
        raise InputError(f"{out}: --out and --figure cannot be one file")
    listener = Listener(run, settings, Workers.of(threads), f"{network}: ")
    answers: list[dict[str, Any]] = []  # and not what was found, which holds all its spikes
    with progress("Listening") as report:
        for query in queries:
            try:
                config = load_config(query, listener.reading)
                events = read_sequence(config.sequence, listener.config.seed)
            except InputError as error:
                answers.append(_unread(query, error))
            else:
                found = listener.hear(events, f"{query}: ")
                answers.append(_answer(query, found))
            report(len(answers) / len(queries))
    if all(answer["error"] for answer in answers):
        raise InputError("\n".join(dict.fromkeys(answer["error"] for answer in answers)))
    say(*map(_in_words, answers))
    if figure:
        try:
            drawn = found.plot()
        except InputError as error:
            log.warning(f"{figure} is not written: {error}")
            figure = None
        else:
            figure = store_figure(drawn, figure, Path("recall.png"))
    played = _played_on(run, found, listener, out, threads, settings) if out else None
    say.result({"queries": answers}, figure=figure, out=store_run(played, out) if played else None)


def _answer(query: Path, found: "Recall") -> dict[str, Any]:
    ranking = [{"cue": cue, "response": response} for cue, response in found.ranking]
    facts = {name: getattr(found, name) for name in FACTS}
    return {"file": query, **facts, "ranking": ranking, "error": None}


def _unread(query: Path, error: InputError) -> dict[str, Any]:
    cause = str(error) if str(error).startswith(str(query)) else f"{query}: {error}"
    return {"file": query, **dict.fromkeys(FACTS), "ranking": [], "error": cause}


def _in_words(answer: dict[str, Any]) -> str:
    if answer["error"]:
        return f"not heard: {answer['error']}"
    if answer["cue"] is not None:
        lines = [f"{answer['file']}: '{answer['cue']}', at speed {answer['speed']:.2f}."]
        lines.append(f"It is named since {answer['decided_by']}.")
    else:
        lines = [f"{answer['file']}: no tune stands out, since {answer['doubt']}."]
        if answer["guess"] is not None:
            lines.append(f"The best guess is '{answer['guess']}': {answer['decided_by']}.")
    if answer["skipped_s"]:
        lines.append(f"The first {answer['skipped_s']:.2g} s were not taken as part of the tune.")
    responses = (f"'{one['cue']}' {one['response']:g}" for one in answer["ranking"][:CUES_SHOWN])
    lines.insert(1, f"γ spikes a second: {', '.join(responses)}")
    return "\n  ".join(lines)


def _played_on(
    run: "Run", found: "Recall", listener: "Listener", out: Path, threads: int | None, typed: Any
) -> "Run | None":
    from mae_cli.config.document import CommandLine
    from mae_cli.storage.run import turned_to_cue

    extent_s = turned_to_cue(run, found.cue).network.extent_s
    if found.end_s is None or found.end_s > extent_s - LEAST_LEFT_S:
        cause = "the query reaches the tune's end" if found.cue else "no tune stands out"
        log.warning(f"{out} is not written, since {cause}")
        return None
    path = {"speed": found.speed, "start_s": found.end_s, "seed": listener.config.seed}
    onwards = {"reverse": False, "tempo": None, "duration_s": None}
    changes = {key: value for key, value in listener.changes.items() if key != "seed"}
    shared = {key: value for key, value in changes.items() if key.startswith(ALSO_PLAYED)}
    if unshared := [key for key in changes if key not in shared]:
        log.warning(f"{some(unshared)}: only the recognising cells were changed, and not {out}")
    played = {f"playback.{key}": value for key, value in (path | onwards).items()}
    with progress("Playing") as report:
        settings = CommandLine({"cue": found.cue} | played | shared, getattr(typed, "words", ()))
        return mae.play(run, settings=settings, threads=threads, progress=report)
