"""Whether the code that would simulate a run again is the code that made it."""

from functools import lru_cache

import numpy as np

from mae_cli._util.messages import InputError, log
from mae_cli._util.workers import Workers
from mae_cli.config import components
from mae_cli.model import source
from mae_cli.model.network import Playback
from mae_cli.model.play import play_with_controls
from mae_cli.model.spikes import Spikes
from mae_cli.storage.record import PLAY
from mae_cli.storage.run import Run

IN_BRIAN2 = "Brian2"  # stands for the code of a run that came from there
BRIAN2S = "the run's spikes are Brian2's"
MOSTLY, NEAR_MS = 0.9, 1.0  # a replay by the same code has this share of its γ spikes so near


class OtherCodeError(InputError):
    """Simulating a run again would not give what lay behind its stored spikes."""


def differing_code(run: Run, kind: str) -> list[str]:
    """A remark for each file that is not now as it was when a run learned, or when it played."""
    steps = [step for step in run.record if step.kind == kind]
    if not steps:
        return [f"{name} is edited, and the run has no record" for name in source.edits()]
    remarks = []
    for step in steps:
        learned = (own.config for own in run.sequences if own.cue in step.cues[-1:])
        scripts = source.scripts_of(next(learned, run.config))
        now = {script.digest: script.name for script in scripts}
        then = {file.digest: file.name for file in step.files if file.is_code and file.is_used}
        if IN_BRIAN2 in then:
            return [BRIAN2S]
        names = [(then | now)[digest] for digest in sorted(then.keys() ^ now.keys())]
        remarks += [f"{name} is not as it was when the run was made" for name in names]
    return list(dict.fromkeys(remarks))


def require_same_code(run: Run, is_drawn: bool = True) -> None:
    """Refuse to show other code's voltages as those of a run's playback."""
    remarks = differing_code(run, PLAY)
    is_unrecorded = not run.record or run.packages
    is_stock = components.is_stock(run.config)
    if not remarks and is_unrecorded and not is_stock and not _replays_alike(run.played()):
        remarks = ["its components now give other spikes"]
    if remarks == [BRIAN2S] and not is_drawn:
        log.warning(f"these are the values of mae's own circuit, but {BRIAN2S}")
    elif remarks:
        raise OtherCodeError(
            f"this run cannot be simulated again: {'; '.join(remarks)}. Play it again, or get its "
            "own code with `mae runs extract`"
        )


@lru_cache(maxsize=1)
def _replays_alike(playback: Playback) -> bool:
    again = play_with_controls(playback.network, [], Workers.of(None))[0]
    return shared_share(playback.trials[0].gamma, again.trials[0].gamma, NEAR_MS) >= MOSTLY


def shared_share(one: Spikes, other: Spikes, within_ms: float) -> float:
    """The share of spikes that both have, in the same cell and near in time."""
    if not (one.ids.size or other.ids.size):
        return 1.0
    apart_ms = 2 * max(one.times_ms.max(initial=0), other.times_ms.max(initial=0), within_ms)
    ours, theirs = (np.sort(own.ids * apart_ms + own.times_ms) for own in (one, other))
    near = np.searchsorted(theirs, ours + within_ms) > np.searchsorted(theirs, ours - within_ms)
    return int(near.sum()) / max(ours.size, theirs.size)
