"""A playback in words."""

from pathlib import Path

from mae_cli.storage.run import Run


def title(run: Run) -> str:
    source = run.config.sequence
    if source.file:
        return Path(source.file).name
    return "Listed events" if source.events else "The paper's kind of sequence"


def describe(run: Run) -> str:
    config = run.played().network.config
    played = config.playback
    words = [
        f"{config.preset} preset",
        f"{config.learning.rule_name} wiring",
        f"{played.speed:g}x" + " in reverse" * played.reverse,
        f"{played.control} control" if played.control else "",
        f"{played.trials} trials" if played.trials > 1 else "",
    ]
    return f"{title(run)}: {', '.join(filter(None, words))}"
