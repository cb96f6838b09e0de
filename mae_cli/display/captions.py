"""A playback in words."""

from pathlib import Path

from mae_cli._util.messages import short
from mae_cli.analysis.scores import Score
from mae_cli.display.overview import path_turns, rhythm_limit, what_came_back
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


def page_headline(run: Run, score: Score, trial: int) -> str:
    """The headline, with which trial it is of, and what limits it."""
    sentences = [headline(run, score), rhythm_limit(run, [score])]
    shares = {name: r2 for name, r2 in (score.r2_by_channel or {}).items() if r2 is not None}
    if len(shares) > 1:
        worst = min(shares, key=shares.__getitem__)
        sentences.append(f"The worst is {worst}, with {short(shares[worst])}.")
    if run.trials > 1:
        sentences.insert(0, f"This is trial {trial} alone, of trials 0 to {run.trials - 1}.")
    return " ".join(filter(None, sentences))
