"""Whether a changed circuit still works by synchrony, judged by replaying the network itself.

The opening of the sequence is played at 1x with no damage, as it is and under the jitter control.
"""

import math
from dataclasses import dataclass, replace
from functools import cache, partial
from statistics import fmean

from mae_cli._util.errors import InputError
from mae_cli._util.numbers import short
from mae_cli._util.workers import Workers
from mae_cli.analysis.scoring.scores import score
from mae_cli.config.keys import with_values
from mae_cli.config.protocol import DamageSettings, PlaybackSettings
from mae_cli.model.calibration import auto_weight
from mae_cli.model.clock.passes import dial_of
from mae_cli.model.engine import FAST, edits
from mae_cli.model.play import play
from mae_cli.storage.run import Run

OPENING_S = 16.0
ENOUGH_NOTES, MOST_TRIALS = 40, 4  # a short sequence is replayed several times, for steady scores
FAITHFUL = 0.75  # the least F1, or R², of a replay that works
COLLAPSED = 0.3  # the most that jitter may leave of that
STILL_FIRING = 0.5  # jitter should leave less than this share of the γ spikes, too
MOST_NOTES = 0.9  # with fewer than this share present, volleys are failing to fire the γ cells
FACTORS = (1.15, 1.35, 1.7, 2.3, 3.5)  # by which other weights are tried
HEAVIEST = 10.0  # the key's own bound


@dataclass(frozen=True)
class Replayed:
    """Means over the trials."""

    fidelity: float  # F1 or, for signals, R²
    notes_present: float  # 0 for signals
    gamma_spikes: float


@dataclass(frozen=True)
class Replays:
    """The scores of one network at one weight."""

    intact: Replayed
    jittered: Replayed

    @property
    def by_rate(self) -> bool:
        if self.jittered.fidelity > COLLAPSED:
            return True
        # Cells that fire throughout score badly with or without jitter.
        still_firing = self.jittered.gamma_spikes > STILL_FIRING * self.intact.gamma_spikes
        return still_firing and self.jittered.notes_present > COLLAPSED

    @property
    def works(self) -> bool:
        return self.intact.fidelity >= FAITHFUL and not self.by_rate

    @property
    def too_weak(self) -> bool:
        return not self.by_rate and self.intact.notes_present < MOST_NOTES


def weight_remark(run: Run) -> str | None:
    """What is wrong at the run's weight, with a cure that has been tried. None if nothing is."""
    weight = float(run.config.synapses.weight)
    try:
        found = checked(run, weight)
        if found.works:
            return None
        cure = _cure(run, weight, found)
    except InputError:  # such as too little memory for this replay, which nobody asked for
        return None
    name = "R²" if run.signals else "F1"
    intact, jittered = short(found.intact.fidelity), short(found.jittered.fidelity)
    if found.by_rate:
        left = found.jittered.gamma_spikes / max(found.intact.gamma_spikes, 1)
        fault = (
            f"rate alone fires the γ cells: --control jitter leaves {left:.0%} of their spikes, "
            f"and {name} {jittered} against {intact}"
        )
    elif found.too_weak:
        fault = f"volleys are too weak to play the whole sequence: {name} is {intact}"
    else:
        fault = f"notes come at the wrong times: {name} is {intact}"
    return f"in a trial replay at synapses.weight {weight:g}, {fault}. {cure}"


def checked(run: Run, weight: float) -> Replays:
    return Replays(_replayed(run, weight, None), _replayed(run, weight, "jitter"))


def _replayed(run: Run, weight: float, control: str | None) -> Replayed:
    config, first_s = run.config, run.target[0].onset
    opening = PlaybackSettings(
        start_s=first_s if first_s > OPENING_S / 2 else 0.0,
        duration_s=OPENING_S,
        trials=min(math.ceil(ENOUGH_NOTES / len(run.target)), 1 if run.signals else MOST_TRIALS),
        control=control,
        seed=config.playback.seed,
        added_gamma_mv=config.playback.added_gamma_mv,
    )
    values = {
        "playback": opening,
        "damage": DamageSettings(),
        "clock.drift": 0.0,
        "record.s_cells": "none",
        "synapses.weight": weight,
    }
    if not edits.edited():  # the engines then agree, and nobody should wait for this check
        values["engine"] = FAST
    network = replace(run.network, config=with_values(config.without_sequence(), values))
    played = replace(run, playback=play(network, Workers.of(None)))
    scores = [score(played, trial) for trial in range(played.trials)]
    return Replayed(
        fidelity=fmean(max(trial.f1 or trial.r2 or 0.0, 0.0) for trial in scores),
        notes_present=fmean(trial.notes_present or 0.0 for trial in scores),
        gamma_spikes=fmean(trial.gamma_spikes for trial in scores),
    )


def _cure(run: Run, weight: float, found: Replays) -> str:
    check = cache(partial(checked, run))
    auto = _auto(run)
    if auto is not None and check(auto).works:
        return f"It works with synapses.weight=auto, which is {auto:g}"
    for factor in FACTORS:
        other = weight * factor if found.too_weak else weight / factor
        other = min(float(f"{other:.3g}"), HEAVIEST)
        if check(other).works:
            return f"It works with synapses.weight={other:g}"
        if check(other).by_rate if found.too_weak else check(other).too_weak:
            break  # it has passed from one fault to the other
    return "No weight that was tried mends that"


def _auto(run: Run) -> float | None:
    try:
        return auto_weight(run.learned_config, run.config, dial_of(run.network))
    except Exception:  # a user's component may fail on the made-up notes, and its run has not
        return None
