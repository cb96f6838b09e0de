"""A playback in words."""

from pathlib import Path

from mae_cli.storage.run import Run


def title(run: Run) -> str:
    source = run.config.sequence
    if source.file:
        return Path(source.file).name
    return "Listed events" if source.events else "The paper's kind of sequence"


def describe(run: Run) -> str:
    config = run.config
    wiring = f"{config.learning.rule_name} wiring"
    return f"{title(run)}: {config.preset} preset, {wiring}, {run.how_played()}"
