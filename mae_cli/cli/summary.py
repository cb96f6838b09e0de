"""A playback's scores, and its target beside it, in the terminal. Commands import this late."""

from dataclasses import asdict
from typing import Any

from rich.text import Text

from mae_cli.analysis.added_scores import added_scores
from mae_cli.analysis.decoding import decode
from mae_cli.analysis.matching import expected_notes
from mae_cli.analysis.scores import TITLES, Score, mean_score, score, titles_for
from mae_cli.analysis.statistics import estimate, mean_of
from mae_cli.cli.terminal import Output, interval, out, plain
from mae_cli.display.sentences import (
    describe,
    fitting_scores,
    path_turns,
    rhythm_limit,
    what_came_back,
)
from mae_cli.inputs.sequence import Events, labels_of, length
from mae_cli.storage.run import Run

SHADES = "░▒▓█"
LABEL_WIDTH, MOST_ROWS, MOST_EVENTS = 12, 40, 40


def summarise(run: Run) -> dict[str, Any]:
    """Each score's mean over the trials, then the intervals and the trials themselves."""
    trials = [asdict(score(run, n)) for n in range(run.trials)]
    notes = trials[0]["target_notes"]
    estimates = {name: mean_score(name, (one[name] for one in trials), notes) for name in TITLES}
    means: dict[str, Any] = {name: found and found.mean for name, found in estimates.items()}
    means["r2_by_channel"] = run.signals and {
        name: mean_of(trial["r2_by_channel"][name] for trial in trials)
        for name in run.signals.channels
    }
    result = {
        **run.config.playback.model_dump(include={"speed", "reverse", "control"}),
        **(trials[0] if len(trials) == 1 else means),
        "intervals": {name: found and asdict(found) for name, found in estimates.items()},
        "trials": trials,
    }
    added = [added_scores(run, n) for n in range(run.trials)]
    for name in added[0]:
        found = estimate(trial[name] for trial in added)
        result.setdefault("added", {})[name] = found and asdict(found)
    return result


def show_summary(say: Output, run: Run, result: dict[str, Any], every_score: bool = False) -> None:
    if say.as_json:
        return
    playback, intervals, titles = run.played(), result["intervals"], titles_for(run)
    scores = [Score(**trial) for trial in result["trials"]]
    say(what_came_back(scores, path_turns(run)), describe(run))
    names = titles if every_score else [name for name in fitting_scores(run) if intervals[name]]
    if not run.signals:
        titles["f1"] += f" within {run.config.scoring.tolerance_ms:g} ms"
    heading = "value" if run.trials == 1 else "mean [95% interval]"
    shown = {titles[name]: intervals[name] for name in names} | result.get("added", {})
    say.table(("score", heading), ((title, interval(found)) for title, found in shown.items()))
    if remark := rhythm_limit(run, scores):
        say(f"{remark}\n")
    if run.signals:
        say.table(("channel", "R²"), result["r2_by_channel"].items())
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
    title = f"target, 0 to {span:.3g} s"
    if span < length(expected):
        title += f" of {length(expected):.3g}"
    out.print(f"{'':{margin}}  {title:{width}} replay", style="bold", no_wrap=True)
    for name, label in zip(names, labels, strict=False):
        left, right = (_lane(events, label, span, width) for events in (expected, decoded))
        row = Text.assemble(f"{name:>{margin}} │", (left, "blue"), "│", (right, "yellow"), "│")
        out.print(row, no_wrap=True)
    if len(labels) > MOST_ROWS:
        out.print(f"and {len(labels) - MOST_ROWS} more labels", style="dim")


def _lane(events: Events, label: str, span: float, width: int) -> str:
    cells = [" "] * width
    for event in (e for e in events if e.label == label and e.onset < span):
        first = min(width - 1, round(event.onset / span * width))
        for cell in range(first, min(width, max(first + 1, round(event.end / span * width)))):
            cells[cell] = SHADES[min(len(SHADES) - 1, int(event.intensity * len(SHADES)))]
    return "".join(cells)
