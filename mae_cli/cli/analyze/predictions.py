"""The paper's three predictions, for any run that recorded S spikes."""

from collections.abc import Callable
from dataclasses import asdict, astuple
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from mae_cli.cli import options as o
from mae_cli.cli.runs import open_network, open_playback
from mae_cli.cli.terminal import number, say, say_json, say_table
from mae_cli.errors import InputError

if TYPE_CHECKING:
    from mae_cli.analysis.synchrony import Curve
    from mae_cli.model.network import Playback

T = TypeVar("T")


def synchrony(run: o.RunFile = None, as_json: o.Json = False) -> None:
    """How the synchrony of two S cells falls with the difference in their input."""
    from mae_cli.analysis.synchrony import pair_synchrony

    _show(_measure(pair_synchrony, run), "difference in current", as_json)


def doublets(run: o.RunFile = None, as_json: o.Json = False) -> None:
    """How first-spike synchrony follows the similarity of two S cells' doublet intervals."""
    from mae_cli.analysis.synchrony import doublet_synchrony

    _show(_measure(doublet_synchrony, run), "difference in interval (ms)", as_json)


def speeds(run: o.RunFile = None, as_json: o.Json = False) -> None:
    """How single S cells' estimates of the clock's speed correlate over trials."""
    from mae_cli.analysis.speeds import speed_estimates

    result = _measure(speed_estimates, run)
    if as_json:
        say_json(asdict(result))
        return
    trials = zip(result.clock_speeds, result.estimates, strict=True)
    say_table(("trial", "clock speed", "cells' median"), ((n, *t) for n, t in enumerate(trials)))
    say(f"Mean correlation between {result.cells} cells: {number(result.correlation)}")


def _measure(measure: "Callable[[Playback], T]", path: Path | None) -> T:
    """A network that has not been played is measured on its learning trial."""
    from mae_cli.components import NotInstalledError
    from mae_cli.model.network import Playback
    from mae_cli.steps import require_components

    path, run = open_network(path) if path else open_playback(None)
    try:
        return measure(run.playback or Playback(run.network, (run.learning,)))
    except NotInstalledError:
        require_components(run)  # its message says what to install
        raise
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _show(curve: "Curve", difference: str, as_json: bool) -> None:
    if as_json:
        say_json(asdict(curve))
        return
    say_table((f"{difference}, from", "to", "synchrony", "pairs"), map(astuple, curve.bins))
    say(f"Rank correlation of synchrony with the difference: {number(curve.trend)}")
