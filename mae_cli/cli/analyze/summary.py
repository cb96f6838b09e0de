import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mae_cli.cli import options as o
from mae_cli.cli.runs import check_out, open_playback, store
from mae_cli.cli.terminal import interval, say, say_json, say_table

if TYPE_CHECKING:
    from mae_cli.storage.run import Run


@o.config_options({})
def summary(
    run: o.RunFile = None, out: o.Out = None, as_json: o.Json = False, *, settings: dict[str, Any]
) -> None:
    """Score a playback against its target. --out saves the scores as .json."""
    from mae_cli.analysis.reread import reread

    check_out(out, (".json",))
    path, played = open_playback(run)
    played = reread(played, settings)
    result = {"run": str(path), **summarise(played)}
    if out:
        store(json.dumps(result, indent=2), out, Path(f"{path.stem}.json"))
    if as_json:
        say_json(result)
    else:
        show_summary(played, result)


def summarise(run: "Run") -> dict[str, Any]:
    """Each score's mean over the trials, then the intervals and the trials themselves."""
    from mae_cli.analysis.scores import TITLES, score
    from mae_cli.analysis.statistics import estimate

    playback = run.played()
    trials = [asdict(score(run, n)) for n in range(len(playback.trials))]
    estimates = {name: estimate(trial[name] for trial in trials) for name in TITLES}
    means: dict[str, Any] = {name: found and found.mean for name, found in estimates.items()}
    means["r2_by_channel"] = None
    if run.signals:
        by_channel = {
            name: estimate(trial["r2_by_channel"][name] for trial in trials)
            for name in run.signals.channels
        }
        means["r2_by_channel"] = {name: found and found.mean for name, found in by_channel.items()}
    return {
        **playback.network.config.playback.model_dump(include={"speed", "reverse", "control"}),
        **(trials[0] if len(trials) == 1 else means),
        "intervals": {name: found and asdict(found) for name, found in estimates.items()},
        "trials": trials,
    }


def show_summary(run: "Run", result: dict[str, Any]) -> None:
    from mae_cli.analysis.notes import decode
    from mae_cli.analysis.scores import expected_notes, titles_for
    from mae_cli.cli.piano_roll import show_rolls
    from mae_cli.display.captions import describe

    playback, intervals = run.played(), result["intervals"]
    say(describe(run))
    heading = "value" if len(playback.trials) == 1 else "mean [95% interval]"
    rows = ((title, interval(intervals[name])) for name, title in titles_for(run).items())
    say_table(("score", heading), rows)
    if run.signals:
        say_table(("channel", "R²"), result["r2_by_channel"].items())
    else:
        show_rolls(expected_notes(playback, run.target), decode(playback))
