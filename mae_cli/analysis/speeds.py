"""The paper's prediction that cells recorded together agree on how fast each trial ran."""

from dataclasses import dataclass

import numpy as np

from mae_cli._util.arrays import Flags, Floats, Ints
from mae_cli._util.messages import InputError
from mae_cli.analysis.simulated import Simulated
from mae_cli.analysis.statistics import LEVEL, TOO_FEW, Finding, finding_of, undecided
from mae_cli.inputs.spikes.rates import bin_times, group_counts, smoothed_rates
from mae_cli.inputs.spikes.recording import Recording
from mae_cli.model.clock.path import SLOWEST_PACE

SMOOTHING_S = 0.15
FEWEST_TRIALS, FEWEST_SPIKES = 3, 50  # for a unit
TRIALS_FOR_A_VERDICT = 8
FLOOR = 0.2  # of a unit's mean rate, added so that a near-silent moment does not decide all
DRAWS, DRAWS_AT_ONCE = 4000, 50
ROUNDING = 1e-12


@dataclass(frozen=True)
class SpeedAgreement:
    """How far units agree on a trial's speed.

    The effect is the mean correlation between units, in their changes from trial to trial.
    """

    finding: Finding
    shuffled: float | None  # the same with the changes shuffled, which is near 0
    correlation: float | None  # the same of the estimates themselves, which slow drift can raise
    cells: int
    pairs: int
    estimates: list[float | None]  # each trial's speed: the median over its units
    halves: list[tuple[float, float]]  # each trial's mean estimate in two sets of units


def speed_agreement(recording: Recording, seed: int = 0) -> SpeedAgreement:
    usual_speed = 1.0
    if isinstance(recording, Simulated):
        usual_speed = float(np.mean(recording.clock_speeds))
        if recording.trials < FEWEST_TRIALS:
            raise InputError(
                f"{recording.name}: it needs {FEWEST_TRIALS} trials or more; try "
                "`mae play --trials 10 --set playback.speed_spread=0.1`"
            )
    estimates, usable = _estimates(recording)
    medians: list[float | None] = [None] * recording.trials
    sessions = []
    for number in np.unique(recording.unit_session[usable]):
        units = np.flatnonzero(usable & (recording.unit_session == number))
        trials = np.flatnonzero(recording.trial_session == number)
        session = _Session(estimates[np.ix_(trials, units)], recording.unit_source[units])
        for trial, median in zip(trials, np.median(session.estimates, axis=1), strict=True):
            medians[trial] = usual_speed * float(median)
        if session.pairs:
            sessions.append(session)
    pairs, correlation = sum(session.pairs for session in sessions), None
    if pairs:
        correlation = sum(float(_products(own.by_source(own.z)).mean()) for own in sessions) / pairs
    long_enough = [own for own in sessions if len(own.estimates) >= TRIALS_FOR_A_VERDICT]
    finding, shuffled = _tested(long_enough, np.random.default_rng(seed))
    if sessions and not long_enough:
        finding = undecided("trials")
    halves = [point for session in sessions for point in session.halves()]
    return SpeedAgreement(finding, shuffled, correlation, int(usable.sum()), pairs, medians, halves)


@dataclass(frozen=True, eq=False)
class _Session:
    estimates: Floats  # trials by units
    source: Ints  # of each unit; those of one source are not paired

    @property
    def pairs(self) -> int:
        sizes = np.unique(self.source, return_counts=True)[1]
        return int(self.source.size**2 - np.sum(sizes**2)) // 2

    @property
    def z(self) -> Floats:
        return _z_scores(self.estimates)

    def changes(self) -> Floats:
        """From each odd trial to the next, as z-scores. Slow drift adds the same to all of these.

        So with no shared speed, a unit's changes are as likely in any order.
        """
        whole = 2 * (len(self.estimates) // 2)
        return _z_scores(self.estimates[1:whole:2] - self.estimates[:whole:2])

    def by_source(self, values: Floats) -> Floats:
        order = np.argsort(self.source, kind="stable")
        firsts = np.unique(self.source[order], return_index=True)[1]
        return np.add.reduceat(values[:, order], firsts, axis=1)

    def halves(self) -> list[tuple[float, float]]:
        one, other = (self.z[:, first::2].mean(axis=1).tolist() for first in (0, 1))
        return list(zip(one, other, strict=True))


def _tested(sessions: list[_Session], rng: np.random.Generator) -> tuple[Finding, float | None]:
    """A permutation test, which keeps its level in any sample; and the mean of its draws."""
    if not sessions:
        return TOO_FEW, None
    pairs = sum(session.pairs for session in sessions)
    correlation, by_chance = 0.0, np.zeros(DRAWS)
    for session in sessions:
        changes = session.by_source(session.changes())
        correlation += float(_products(changes).mean()) / pairs
        for batch in by_chance.reshape(-1, DRAWS_AT_ONCE):
            copies = np.broadcast_to(changes, (DRAWS_AT_ONCE, *changes.shape))
            batch += _products(rng.permuted(copies, axis=1)).mean(axis=1) / pairs
    ordered, beyond = np.sort(by_chance), int(DRAWS * (1 - LEVEL) / 2)
    lowest, highest = ordered[beyond - 1], ordered[-beyond]
    partners = 2 * pairs / sum(session.source.size for session in sessions)
    # Rounding must not set the effect beyond a draw that equals it.
    low = _true_correlation(correlation, highest + ROUNDING, partners)
    high = _true_correlation(correlation, lowest - ROUNDING, partners)
    return finding_of(correlation, (low, high)), float(by_chance.mean())


def _true_correlation(found: float, error: float, partners: float) -> float:
    """The ρ for which `found` is ρ + error (1 - ρ) (1 + partners ρ).

    `error` is one that chance gives at ρ = 0, and that is how a mean correlation's grows with ρ.
    """
    slope, excess = 1 + error * (partners - 1), found - error
    root = np.sqrt(max(slope**2 - 4 * error * partners * excess, 0))
    return float(np.clip(2 * excess / max(slope + root, ROUNDING), -1, 1))


def _z_scores(values: Floats) -> Floats:
    spread = values.std(axis=0)
    return (values - values.mean(axis=0)) / np.where(spread > ROUNDING, spread, np.inf)


def _products(changes: Floats) -> Floats:
    """For each row, the sum over pairs of columns. Its mean is the sum of their correlations."""
    return (changes.sum(axis=-1) ** 2 - np.sum(changes**2, axis=-1)) / 2


def _estimates(recording: Recording) -> tuple[Floats, Flags]:
    """Each trial's (rows) speed over the usual one, by each unit; and which units can tell.

    If a unit's mean rate is r(t), a trial at speed s has r(st). The slope of the log likelihood
    in s is then the sum, over the trial's spikes, of t r'(t) / r(t). With the mean of that term
    taken away, a trial in which the unit merely fires more gives no evidence. Dividing by
    the information in a trial makes the slope a speed, which is right while that is near 1.
    """
    times_s = bin_times(recording)
    spikes, trials = group_counts(recording, np.zeros(recording.trials, np.int64), 1)
    counts = spikes[0].sum(axis=0)
    rates = np.maximum(smoothed_rates(times_s, spikes[0], trials[0], SMOOTHING_S), 0)
    change = _lever_s(recording, times_s)[:, None] * np.gradient(rates, times_s, axis=0)
    evidence = change / (rates + FLOOR * rates.mean(axis=0) + 1e-9)
    evidence -= (evidence * spikes[0]).sum(axis=0) / np.maximum(counts, 1)
    inside = (recording.time_s >= recording.first_s) & (recording.time_s < recording.last_s)
    unit, trial = recording.unit[inside], recording.trial[inside]
    bins = np.searchsorted((times_s[1:] + times_s[:-1]) / 2, recording.time_s[inside], "right")
    train = trial * recording.units + unit
    sums = np.bincount(train, evidence[bins, unit], recording.trials * recording.units)
    information = (evidence * change).sum(axis=0) * (times_s[1] - times_s[0])
    usable = (counts >= FEWEST_SPIKES) & (trials[0] >= FEWEST_TRIALS) & (information > ROUNDING)
    slopes = sums.reshape(recording.trials, recording.units)
    return 1 + slopes / np.where(information > ROUNDING, information, np.inf), usable


def _lever_s(recording: Recording, times_s: Floats) -> Floats:
    """How far ahead in time a trial that is twice as fast would be, at the present speed.

    That is t, at a steady speed. Under a tempo it is the distance from the start over the speed,
    which is negative on the way back. While the clock all but stands still, rates tell no speed.
    """
    if not isinstance(recording, Simulated) or recording.playback.path.is_steady:
        return np.maximum(times_s, 0)
    path = recording.playback.path
    speeds = path.speed(times_s)
    moving = abs(speeds) >= SLOWEST_PACE
    return (path.position_s(times_s) - path.start_s) / np.where(moving, speeds, np.inf)
