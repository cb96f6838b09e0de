"""A playback in words."""

from pathlib import Path

from mae_cli._util.numbers import short
from mae_cli.analysis.scoring.scores import Score
from mae_cli.display.overview import path_turns, what_came_back
from mae_cli.storage.run import Run


def title(run: Run) -> str:
    source = run.config.sequence
    if run.config.cue is not None:
        return run.config.cue
    if source.file:
        return Path(source.file).name
    return "Listed events" if source.events else "The paper's kind of sequence"


def describe(run: Run) -> str:
    config = run.config
    wiring = f"{config.learning.rule_name} wiring"
    return f"{title(run)}: {config.preset} preset, {wiring}, {run.how_played()}"


def shown(value: float | None) -> str:
    return "-" if value is None else short(value)


def headline(run: Run, score: Score) -> str:
    sentence = what_came_back([score], path_turns(run))
    if score.r2_by_channel:
        return sentence
    return (
        f"{sentence} Onset F1 = {shown(score.f1)} within "
        f"{score.tolerance_ms:g} ms; whole-note F1 = {shown(score.f1_offsets)}."
    )
