"""Whether a changed circuit still works by synchrony, judged by replaying the network itself.

The opening of the sequence is played at 1x with no damage, as it is and under the jitter control.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import fmean
from weakref import WeakKeyDictionary

from mae_cli._util.messages import InputError, NotCompiledError, short
from mae_cli._util.workers import Workers
from mae_cli.analysis.scores import STILL_FIRING, Score, one_hit, score, survives_jitter
from mae_cli.config.document import as_typed, value_at, with_values
from mae_cli.config.experiment import Config, ModelConfig
from mae_cli.config.protocol import DamageSettings, PlaybackSettings
from mae_cli.model.calibration import auto_weight, code_of
from mae_cli.model.clock.passes import dial_of
from mae_cli.model.engine import FAST
from mae_cli.model.network import Playback
from mae_cli.model.play import play_with_controls
from mae_cli.model.wiring import Wiring
from mae_cli.storage.run import Run

JITTER, WEIGHT = "jitter", "synapses.weight"
MOST_KEYS_NAMED = 3
OPENING_S = 16.0
ENOUGH_NOTES, MOST_TRIALS = 40, 4  # a short sequence is replayed several times, for steady scores
FAITHFUL = 0.75  # the least F1, or R², of a replay that works
MOST_NOTES = 0.9  # with fewer than this share present, volleys are failing to fire the γ cells
FACTORS = (1.15, 1.35, 1.7, 2.3, 3.5)  # by which other weights are tried
HEAVIEST = 10.0  # the key's own bound


@dataclass(frozen=True)
class Replayed:
    """Means over the trials."""

    fidelity: float  # F1 or, for signals, R²
    notes_present: float  # 0 for signals
    gamma_spikes: float
    by_chance: float = 0.0  # the F1 that one stray hit gives

    @classmethod
    def of(cls, scores: list[Score]) -> "Replayed":
        return cls(
            fidelity=fmean(max(trial.f1 or trial.r2 or 0.0, 0.0) for trial in scores),
            notes_present=fmean(trial.notes_present or 0.0 for trial in scores),
            gamma_spikes=fmean(trial.gamma_spikes for trial in scores),
            by_chance=one_hit(scores[0].target_notes, len(scores)),
        )


@dataclass(frozen=True)
class Replays:
    """The scores of one network at one weight."""

    intact: Replayed
    jittered: Replayed

    @property
    def by_rate(self) -> bool:
        left, intact_spikes = self.jittered, self.intact.gamma_spikes
        jittered = left.fidelity, left.notes_present, left.gamma_spikes
        return survives_jitter(*jittered, intact_spikes, left.by_chance)

    @property
    def works(self) -> bool:
        return self.intact.fidelity >= FAITHFUL and not self.by_rate

    @property
    def too_weak(self) -> bool:
        return not self.by_rate and self.intact.notes_present < MOST_NOTES


# What has been found of each network, which is often played many times over.
_replays: WeakKeyDictionary[Wiring, dict[Hashable, Replays]] = WeakKeyDictionary()


def weight_remark(run: Run, changed: Sequence[str] = (WEIGHT,)) -> str | None:
    """What is wrong at the run's weight, with a cure that has been tried. None if nothing is."""
    weight = float(run.config.synapses.weight)
    try:
        found = checked(run, weight)
        if found.works:
            return None
        return f"in a trial replay {fault_of(run, found, changed)}. {_cure(run, weight, found)}"
    except InputError:  # such as too little memory for this replay, which nobody asked for
        return None


def fault_of(run: Run, found: Replays, changed: Sequence[str]) -> str:
    """Say how a network fails, and which of its keys were changed."""
    name, at = "R²" if run.signals else "F1", _with(run.config, changed)
    intact, jittered = short(found.intact.fidelity), short(found.jittered.fidelity)
    if found.by_rate:
        left = found.jittered.gamma_spikes / max(found.intact.gamma_spikes, 1)
        if left <= STILL_FIRING:
            return (
                f"{at}, rate alone fires the γ cells enough to give some of the sequence: "
                f"--control jitter leaves {name} {jittered} against {intact}, from {left:.0%} of "
                "their spikes"
            )
        return (
            f"{at}, rate alone fires the γ cells: --control jitter leaves {left:.0%} of their "
            f"spikes, and {name} {jittered} against {intact}"
        )
    if found.too_weak:
        return f"{at}, volleys are too weak to play the whole sequence: {name} is {intact}"
    mistimed = f"{at}, notes come at the wrong times: {name} is {intact}"
    if run.learned_config.clock.drift:  # which no list of changed keys has, since it is no circuit
        return f"{mistimed}, and the clock drifted while it learned"
    return mistimed


def _with(config: Config, changed: Sequence[str]) -> str:
    """Such as "with theta.peak 0.2, at synapses.weight 0.08"."""
    others = [key for key in changed if key != WEIGHT]
    values = config.without_sequence().model_dump(mode="json")
    named = [f"{key} {as_typed(value_at(values, key))}" for key in others[:MOST_KEYS_NAMED]]
    if len(others) > MOST_KEYS_NAMED:
        named.append(f"{len(others) - MOST_KEYS_NAMED} more changes")
    clauses = [f"with {' and '.join(named)}"] if named else []
    if WEIGHT in changed:
        clauses.append(f"at {WEIGHT} {config.synapses.weight:g}")
    return ", ".join(clauses)


def checked(
    run: Run, weight: float, most_trials: int = MOST_TRIALS, threads: int | None = None
) -> Replays:
    """Replay the opening at some weight, as it is and under jitter."""
    config, first_s = run.config, run.target[0].onset
    opening = PlaybackSettings(
        start_s=first_s if first_s > OPENING_S / 2 else 0.0,
        duration_s=OPENING_S,
        trials=min(math.ceil(ENOUGH_NOTES / len(run.target)), 1 if run.signals else most_trials),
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

    checking = with_values(config.without_sequence(), values)
    known = _replays.setdefault(run.network.wiring, {})
    key = (checking, code_of(checking), run.target)
    if key not in known:
        known[key] = _replayed(run, checking, Workers.of(threads))
    return known[key]


def _replayed(run: Run, config: ModelConfig, workers: Workers) -> Replays:
    def played_on(engine: str) -> list[Playback]:
        network = replace(run.network, config=with_values(config, {"engine": engine}))
        return play_with_controls(network, [JITTER], workers)

    try:
        playbacks = played_on(FAST)  # the engines agree, and nobody should wait for this check
    except NotCompiledError:
        playbacks = played_on(config.engine)
    runs = [replace(run, playback=playback) for playback in playbacks]
    return Replays(*(Replayed.of([score(one, n) for n in range(one.trials)]) for one in runs))


def is_as_checked(config: Config) -> bool:
    """Whether a config's own playback is at 1x and unharmed, and so can stand for the check's."""
    played = config.playback
    disturbed = played.reverse or played.tempo or played.control or config.clock.drift
    return played.speed == 1 and not (disturbed or played.speed_spread or config.damage.harms)


def _cure(run: Run, weight: float, found: Replays) -> str:
    check = partial(checked, run)
    auto = _auto(run)
    if auto is not None and check(auto).works:
        if run.config.engine != FAST:  # on which `auto` is slow, and may differ in its last digit
            return f"It works with synapses.weight={auto:g}"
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
    learned = with_values(run.learned_config, {"engine": FAST})
    played = with_values(run.config, {"engine": FAST})
    try:
        return auto_weight(learned, played, dial_of(run.network))
    except Exception:  # a user's component may fail on the made-up notes, and its run has not
        return None
