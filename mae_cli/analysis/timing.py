"""How timing error grows, in the same terms for replays and for people."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mae_cli._util.arrays import Floats, Ints, groups_of, places_within
from mae_cli._util.messages import InputError
from mae_cli.analysis.decoding import decode
from mae_cli.analysis.matching import expected_notes
from mae_cli.analysis.statistics import pearson
from mae_cli.inputs.sequence import Events, by_label
from mae_cli.inputs.timing import read_timing
from mae_cli.storage.run import Run

DECIMALS = 3  # targets that agree to a millisecond are the same
REPEATED = 0.25  # unless this share of the events repeat another, scatter is taken round a line
MOST_BINS, MOST_POSITIONS = 12, 12
REWEIGHTINGS = 20
LEAST_SEPARATE = 0.2  # of the intervals' variance, which the notes' traits must leave unexplained
FEWEST_TRIALS = 2


@dataclass(frozen=True, eq=False)
class Productions:
    """One entry for each event that was reproduced. Times count from the start of its trial."""

    name: str
    series: Ints  # one person under one condition
    trial: Ints  # unique over all series
    target_s: Floats
    produced_s: Floats  # NaN for an event that was left out
    # In a replay, how early a note is read depends on these: a column each of duration, intensity.
    traits: Floats | None = None


@dataclass(frozen=True)
class Scatter:
    time_s: float
    sd_ms: float
    events: int


@dataclass(frozen=True)
class Timing:
    """SD² = (weber_fraction × t)² + floor². Each is fitted for each person, and is the median."""

    trials: int
    events: int
    missed: int
    scatter: list[Scatter]
    weber_fraction: float | None  # None if there is only one time
    floor_ms: float | None
    slope: float | None  # of produced intervals against their targets
    pull_to_mean: float | None  # 1 - slope
    adjacent_correlation: float | None  # of the errors in an interval and the next
    adjacent_correlations: list[float | None]  # for each place in a short pattern
    confounded: bool = False  # the intervals go with the notes' traits, so no slope can be found


def timing_of(found: Productions) -> Timing:
    order = np.lexsort((found.target_s, found.trial))
    series, trial = found.series[order], found.trial[order]
    target_s, produced_s = found.target_s[order].round(DECIMALS), found.produced_s[order]
    firsts = np.flatnonzero(np.diff(trial, prepend=-1))
    sizes = np.diff(firsts, append=trial.size)
    place = places_within(sizes)
    shapes: dict[bytes, int] = {}
    by_trial = np.split(target_s, firsts[1:])
    pattern = [shapes.setdefault(pattern_s.tobytes(), len(shapes)) for pattern_s in by_trial]
    alike = _numbered(series, np.repeat(pattern, sizes), place)
    errors_s, freedom = _errors(series, alike, target_s, produced_s)
    timed = np.isfinite(errors_s) & (target_s > 0)  # an event at time 0 cannot be early
    if not timed.any():
        raise InputError(f"{found.name}: no event was reproduced often enough to show any scatter")
    squares = (series[timed], target_s[timed], errors_s[timed] ** 2, freedom[timed])
    # Of the events that should come together, the first stands for all.
    apart = (place == 0) | (np.diff(target_s, prepend=0) > 0)
    wanted_s, given_s, off_s = (
        _intervals(times_s[apart], place[apart]) for times_s in (target_s, produced_s, errors_s)
    )
    off_s[wanted_s == 0] = given_s[wanted_s == 0] = np.nan
    slope, confounded = _slope(series[apart], wanted_s, given_s), False
    if slope is not None and found.traits is not None:
        changes = np.diff(found.traits[order][apart], axis=0, prepend=np.nan)
        changes[place[apart] == 0] = np.nan  # the first interval begins at no note
        slope = _slope_beside(changes, wanted_s, given_s, slope)
        confounded = slope is None
    return Timing(
        firsts.size,
        int(np.isfinite(produced_s).sum()),
        int(np.isnan(produced_s).sum()),
        _binned(*squares),
        *_typical_weber(*squares),
        slope,
        None if slope is None else 1 - slope,
        *_adjacent(series[apart], place[apart], off_s),
        confounded,
    )


def _numbered(*columns: Ints) -> Ints:
    return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()


def _centred(group: Ints, values: Floats, known: Floats) -> tuple[Floats, Ints]:
    """Values less their group's mean, and their group's size, where `known` is not NaN."""
    counted = np.isfinite(known)
    sizes = np.bincount(group, counted)[group]
    means = np.bincount(group, np.where(counted, values, 0))[group] / np.maximum(sizes, 1)
    return np.where(counted, values - means, np.nan), sizes


def _errors(
    series: Ints, alike: Ints, target_s: Floats, produced_s: Floats
) -> tuple[Floats, Floats]:
    """Each event's distance from what is usual for it, and the freedom that is left in that."""
    errors_s, sizes = _centred(alike, produced_s, produced_s)
    fitted = 1
    if np.mean(sizes > 1) < REPEATED:
        wanted_s, sizes = _centred(series, target_s, produced_s)
        given_s = _centred(series, produced_s, produced_s)[0]
        across = np.bincount(series, np.nan_to_num(wanted_s * given_s))
        spread = np.bincount(series, np.nan_to_num(wanted_s * wanted_s))
        errors_s = given_s - wanted_s * (across / np.where(spread > 0, spread, np.inf))[series]
        fitted = 2
    return np.where(sizes > fitted, errors_s, np.nan), 1 - fitted / np.maximum(sizes, 1)


def _binned(series: Ints, times_s: Floats, squares: Floats, freedom: Floats) -> list[Scatter]:
    distinct, bins = np.unique(times_s, return_inverse=True)
    if distinct.size > MOST_BINS:
        edges_s = np.quantile(times_s, np.linspace(0, 1, MOST_BINS + 1)[1:-1])
        bins = np.unique(np.searchsorted(edges_s, times_s), return_inverse=True)[1]
    scatter = []
    for number in range(bins.max() + 1):
        in_bin = bins == number
        sums = np.bincount(series[in_bin], squares[in_bin])
        counts = np.bincount(series[in_bin], freedom[in_bin])
        sd_ms = 1000 * np.sqrt(np.median(sums[counts > 0] / counts[counts > 0]))
        scatter.append(Scatter(float(times_s[in_bin].mean()), float(sd_ms), int(in_bin.sum())))
    return scatter


def _typical_weber(series: Ints, *squares: Floats) -> tuple[float | None, float | None]:
    each = ([values[series == number] for values in squares] for number in np.unique(series))
    fits = [_weber(*person) for person in each if np.ptp(person[0])]
    if not fits:
        return None, None
    fraction, floor_ms = np.median(fits, axis=0).tolist()
    return fraction, floor_ms


def _weber(times_s: Floats, squares: Floats, freedom: Floats) -> tuple[float, float]:
    """The most likely fraction and floor, for Gaussian errors."""
    if not squares.any():
        return 0.0, 0.0
    terms, variances = np.column_stack([times_s**2, np.ones(times_s.size)]), squares / freedom
    weights = np.sqrt(freedom)
    for _ in range(REWEIGHTINGS):
        rows, wanted = terms * weights[:, None], variances * weights
        fit = np.linalg.lstsq(rows, wanted)[0]
        if fit.min() < 0:  # the other term must do alone
            alone = fit.argmax()
            fit = np.eye(2)[alone] * (rows[:, alone] @ wanted) / (rows[:, alone] @ rows[:, alone])
        weights = np.sqrt(freedom) / (terms @ fit)
    return float(np.sqrt(fit[0])), float(1000 * np.sqrt(fit[1]))


def _intervals(times_s: Floats, place: Ints) -> Floats:
    return np.where(place == 0, times_s, np.diff(times_s, prepend=0))


def _slope(series: Ints, wanted_s: Floats, given_s: Floats) -> float | None:
    """The mean over the series of each one's own slope."""
    wanted_s = np.nan_to_num(_centred(series, wanted_s, given_s)[0])
    given_s = np.nan_to_num(_centred(series, given_s, given_s)[0])
    across, spread = np.bincount(series, wanted_s * given_s), np.bincount(series, wanted_s**2)
    varies = spread > 10.0 ** (-2 * DECIMALS)
    return float(np.mean(across[varies] / spread[varies])) if varies.any() else None


def _slope_beside(changes: Floats, wanted_s: Floats, given_s: Floats, plain: float) -> float | None:
    """The slope that is left once the change in traits, from each note to the next, is fitted too.

    A long note is read late and a short one early. That shortens the interval after a long note,
    which would look like a pull to the mean. None if the traits explain the intervals themselves.
    """
    known = np.isfinite(given_s + changes.sum(axis=1))
    if not np.any(abs(changes[known]) > 10.0**-DECIMALS):
        return plain
    traits = np.column_stack([np.ones(known.sum()), changes[known]])
    intervals_s = np.column_stack([wanted_s[known], given_s[known]])
    left_wanted_s, left_given_s = (intervals_s - traits @ np.linalg.lstsq(traits, intervals_s)[0]).T
    if left_wanted_s.var() <= LEAST_SEPARATE * wanted_s[known].var() + 10.0 ** (-4 * DECIMALS):
        return None
    return float(left_wanted_s @ left_given_s / (left_wanted_s @ left_wanted_s))


def _adjacent(
    series: Ints, place: Ints, errors_s: Floats
) -> tuple[float | None, list[float | None]]:
    """Errors are first scaled within each series and place, so that no one person decides."""
    group = _numbered(series, place)
    counts = np.maximum(np.bincount(group, np.isfinite(errors_s)), 1)
    size = np.sqrt(np.bincount(group, np.nan_to_num(errors_s) ** 2) / counts)
    scaled = errors_s / np.where(size > 0, size, np.nan)[group]
    paired = (place[1:] > 0) & np.isfinite(scaled[:-1] + scaled[1:])
    one, other, places = scaled[:-1][paired], scaled[1:][paired], place[1:][paired]
    each = [pearson(one[places == n], other[places == n]) for n in np.unique(places)]
    return pearson(one, other), each if len(each) <= MOST_POSITIONS else []


def aligned(target_s: Floats, played_s: Floats) -> Floats:
    """For each of one label's notes, the onset that replays it, or NaN.

    As many are paired as can be, in order and however late, with the least error in all.
    """
    few, many = sorted((target_s, played_s), key=len)
    spare, costs = many.size - few.size, []
    best = np.zeros(spare + 1)  # by how many of `many` have been passed over
    for number, time_s in enumerate(few):
        costs.append(best + abs(many[number : number + spare + 1] - time_s))
        best = np.minimum.accumulate(costs[-1])
    partners = np.zeros(few.size, np.int64)
    for number in reversed(range(few.size)):
        spare = int(costs[number][: spare + 1].argmin())
        partners[number] = number + spare
    if few is target_s:
        return played_s[partners]
    found_s = np.full(target_s.size, np.nan)
    found_s[partners] = played_s
    return found_s


def of_runs(runs: list[Run], name: str) -> Productions:
    """The onsets of some runs' trials, as one person's. A note counts however late it is."""
    targets_s, onsets_s, traits = [], [], []
    for run in runs:
        playback = run.played_notes()
        expected = expected_notes(playback, run.target)
        for trial in range(run.trials):
            targets_s.append(np.array([note.onset for note in expected]))
            onsets_s.append(_replayed_s(expected, decode(playback, trial)))
            traits += [(note.duration, note.intensity) for note in expected]
    if len(targets_s) < FEWEST_TRIALS:
        raise InputError(
            f"{name}: needs several trials; try `mae play --trials 30 --set clock.drift=0.05`"
        )
    trial_of = groups_of([times_s.size for times_s in targets_s])
    times_s = np.concatenate(targets_s), np.concatenate(onsets_s)
    return Productions(name, 0 * trial_of, trial_of, *times_s, np.array(traits).reshape(-1, 2))


def _replayed_s(expected: Events, notes: Events) -> Floats:
    played, labels = by_label(notes), np.array([note.label for note in expected])
    onsets_s = np.array([note.onset for note in expected])
    for label in set(labels.tolist()):
        of_label = labels == label
        played_s = np.array([note.onset for note in played[label]])
        onsets_s[of_label] = aligned(onsets_s[of_label], played_s)
    return onsets_s


def of_table(
    path: Path, select: str | None, columns: str | None = None, time_unit: str | None = None
) -> Productions:
    rows = read_timing(path, select, columns, time_unit)
    return Productions(rows.name, rows.series, rows.trial, rows.target_s, rows.produced_s)
