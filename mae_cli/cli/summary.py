"""`mae analyze`: a playback's scores, and its target beside it, in the terminal."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from rich.text import Text
from typer import Option

from mae_cli.cli import options as o
from mae_cli.cli.files import check_out, open_playback, store
from mae_cli.cli.terminal import interval, out, plain, say, say_json, say_table
from mae_cli.inputs.sequence import Events, labels_of, length

if TYPE_CHECKING:
    from mae_cli.storage.run import Run

SHADES = "░▒▓█"
LABEL_WIDTH, MOST_ROWS, MOST_EVENTS = 12, 40, 40


@o.config_options({})
def summary(
    run: o.RunFile = None,
    every_score: Annotated[
        bool, Option("--all", help="Show every score, as --json and --out always do.")
    ] = False,
    out: o.Out = None,
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """Score a playback against its target. --out saves the scores as .json."""
    from mae_cli.analysis.scores import reread

    check_out(out, (".json",))
    path, played = open_playback(run)
    played = reread(played, settings)
    result = {"run": str(path), **summarise(played)}
    if out:
        store(json.dumps(result, indent=2), out, Path(f"{path.stem}.json"))
    if as_json:
        say_json(result)
    else:
        show_summary(played, result, every_score)


def summarise(run: "Run") -> dict[str, Any]:
    """Each score's mean over the trials, then the intervals and the trials themselves."""
    from mae_cli.analysis.scores import TITLES, mean_score, score

    playback = run.played()
    trials = [asdict(score(run, n)) for n in range(len(playback.trials))]
    notes = trials[0]["target_notes"]
    estimates = {
        name: mean_score(name, (scores[name] for scores in trials), notes) for name in TITLES
    }
    means: dict[str, Any] = {name: found and found.mean for name, found in estimates.items()}
    means["r2_by_channel"] = None
    if run.signals:
        by_channel = {
            name: mean_score("r2", (trial["r2_by_channel"][name] for trial in trials), None)
            for name in run.signals.channels
        }
        means["r2_by_channel"] = {name: found and found.mean for name, found in by_channel.items()}
    return {
        **playback.network.config.playback.model_dump(include={"speed", "reverse", "control"}),
        **(trials[0] if len(trials) == 1 else means),
        "intervals": {name: found and asdict(found) for name, found in estimates.items()},
        "trials": trials,
        **_added(run),
    }


def _added(run: "Run") -> dict[str, Any]:
    """The means of any scores that a plugin has registered."""
    from mae_cli.analysis.scores import added_scores
    from mae_cli.analysis.statistics import estimate

    trials = [added_scores(run, n) for n in range(run.trials)]
    means = {name: estimate(trial[name] for trial in trials) for name in trials[0]}
    return {"added": {name: mean and asdict(mean) for name, mean in means.items()}} if means else {}


def show_summary(run: "Run", result: dict[str, Any], every_score: bool = False) -> None:
    from mae_cli.analysis.decoding import decode
    from mae_cli.analysis.matching import expected_notes
    from mae_cli.analysis.scores import Score, titles_for
    from mae_cli.display.sentences import (
        describe,
        fitting_scores,
        path_turns,
        rhythm_limit,
        what_came_back,
    )

    playback, intervals, titles = run.played(), result["intervals"], titles_for(run)
    scores = [Score(**trial) for trial in result["trials"]]
    say(what_came_back(scores, path_turns(run)))
    say(describe(run))
    names, remark = list(titles), rhythm_limit(run, scores)
    if not every_score:
        names = [name for name in fitting_scores(run) if intervals[name]]
    if not run.signals:
        titles["f1"] += f" within {run.config.scoring.tolerance_ms:g} ms"
    heading = "value" if len(playback.trials) == 1 else "mean [95% interval]"
    shown = {titles[name]: intervals[name] for name in names} | result.get("added", {})
    say_table(("score", heading), ((title, interval(found)) for title, found in shown.items()))
    if remark:
        say(f"{remark}\n")
    if run.signals:
        say_table(("channel", "R²"), result["r2_by_channel"].items())
        return
    show_rolls(expected_notes(playback, run.target), decode(playback))
    if not every_score:
        say("\n`mae analyze --all` shows every score.")


def show_rolls(expected: Events, decoded: Events) -> None:
    """A long tune shows its beginning."""
    if not expected:
        return
    span = length(expected[:MOST_EVENTS])
    labels = labels_of(e for e in expected + decoded if e.onset < span)[::-1]
    names = [plain(label)[:LABEL_WIDTH] for label in labels[:MOST_ROWS]]
    margin = max(map(len, names))
    width = max(10, (out.width - margin - 4) // 2)
    title = f"target, 0 to {span:.3g} s" + (
        f" of {length(expected):.3g}" * (span < length(expected))
    )
    out.print(f"{'':{margin}}  {title:{width}} replay", style="bold", no_wrap=True)
    for name, label in zip(names, labels, strict=False):
        left, right = (_lane(events, label, span, width) for events in (expected, decoded))
        out.print(
            Text.assemble(f"{name:>{margin}} │", (left, "blue"), "│", (right, "yellow"), "│"),
            no_wrap=True,
        )
    if len(labels) > MOST_ROWS:
        out.print(f"and {len(labels) - MOST_ROWS} more labels", style="dim")


def _lane(events: Events, label: str, span: float, width: int) -> str:
    cells = [" "] * width
    for event in (e for e in events if e.label == label and e.onset < span):
        first = min(width - 1, round(event.onset / span * width))
        for cell in range(first, min(width, max(first + 1, round(event.end / span * width)))):
            cells[cell] = SHADES[min(len(SHADES) - 1, int(event.intensity * len(SHADES)))]
    return "".join(cells)
