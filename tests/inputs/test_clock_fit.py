"""What is fitted to a recording, and which recordings are refused."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

import mae_cli as mae
from mae_cli.config.circuit import Recorded
from mae_cli.inputs.spikes.clock_fit import check_fits, fit_clock
from mae_cli.inputs.spikes.rates import overview
from tests.helpers.recordings import recording_of, slow_neurons, timing_neurons
from tests.helpers.snapshots import brief


def steady():
    """Two units are noise, and one is silent."""
    unit, trial, time_s = slow_neurons(units=12, trials=21).values()
    noise_s = np.random.default_rng(0).uniform(-0.5, 2.6, unit.size)
    return recording_of(unit + (unit > 5), trial, np.where(unit < 2, noise_s, time_s))


def timed():
    unit, trial, time_s, produced = timing_neurons(units=10, trials=61).values()
    lengths_s = produced[np.unique(trial, return_index=True)[1]]
    lengths_s[3] = np.nan
    return replace(recording_of(unit, trial, time_s), trial_length_s=lengths_s)


BANDS = {"tempo_column": "produced", "components": 2}
FITS = {
    "pooled": (steady, {"components": 4}),
    "some of it": (steady, {"components": 2, "neurons": 8, "trials": 11}),
    "single neurons": (steady, {"pooled": False}),
    "bands": (timed, BANDS),
    "fewer trials": (timed, BANDS | {"bands": 3, "trials": 18}),
}


@pytest.mark.parametrize("name", FITS)
def test_the_fitted_rates(name, snapshot):
    make, settings = FITS[name]
    found = fit_clock(make(), Recorded(**settings), 3)
    # A component's sign is arbitrary.
    sizes = [abs(own.astype(float)) for own in (found.learning, found.playback)]
    snapshot(map(brief, [found.times_s, *sizes, found.lengths_s, overview(make(), 0.1)]))


def test_what_is_just_allowed_and_just_refused(told, snapshot):
    whole = steady()
    cases = [(replace(whole, last_s=2.58), {}, extent_s) for extent_s in (2.72, 2.74)]
    cases += [(replace(whole, first_s=first_s), {}, 1) for first_s in (0.15, 0.16)]
    cases += [(recording_of(*slow_neurons(3, trials).values()), {}, 1) for trials in (8, 7)]
    cases += [(whole, {"neurons": count}, 1) for count in (13, 14)]
    for number, (recording, settings, extent_s) in enumerate(cases, 1):
        with suppress(mae.InputError):
            check_fits(recording, Recorded(**settings), extent_s)
        assert len(told) == number // 2
    for recording, settings in ((timed(), {"trials": 12}), (replace(timed(), last_s=1.1), {})):
        with pytest.raises(mae.InputError):
            fit_clock(recording, Recorded(**BANDS, **settings), 0)
    snapshot(told)


def test_a_session_with_no_chosen_trial_counts_none():
    sessions = {"unit_session": np.arange(2), "trial_session": np.array([0, 0, 1])}
    recording = replace(recording_of([0, 0, 1], [0, 1, 2], [0, 1, 2]), **sessions)
    assert recording.trials_among(np.array([True, True, False])).tolist() == [2, 0]
