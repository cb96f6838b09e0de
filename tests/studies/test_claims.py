"""Each claim's measure, on a case whose answer is known."""

from dataclasses import dataclass, field, replace

import numpy as np
import pytest
from scipy.signal import lfilter

import mae_cli as mae
from mae_cli import Event
from mae_cli.studies.paper import contests, experiments, measures, regime
from mae_cli.studies.paper.claims import CLAIMS
from mae_cli.studies.paper.experiments import Experiments
from mae_cli.studies.paper.measures import share_inside
from tests.helpers.staged import as_played, as_trains, burst, playing, staged, trial_of

FIVE = tuple(
    Event(x, n, 0.5, level)
    for n, (x, level) in enumerate(zip("abcde", (0.2, 0.9, 0.2, 0.9, 0.5), strict=True))
)
REPEATS = tuple(Event(label, n, 0.5) for n, label in enumerate("abcab"))
SWAPPED = (FIVE[0], replace(FIVE[1], onset=2), replace(FIVE[2], onset=1), FIVE[3])
BACKWARDS = as_played(FIVE, 1, True)


@dataclass(frozen=True)
class Scripted(Experiments):
    """Gives the runs of a script, whose keys are an experiment's name and any changed values."""

    script: dict = field(default_factory=dict)

    def _entry(self, *names, settings):
        key = (*names, *(round(v, 6) if isinstance(v, float) else v for v in settings.values()))
        return self.script[key if len(key) > 1 else key[0]]

    def learn(self, name, settings=()):
        if name == "fig8":
            return staged([Event("once", 0, 1), Event("twice", 0, 1)])
        run = self._entry(name, settings=dict(settings))
        return replace(run, packages={"name": (name, *dict(settings).values())})

    def play(self, name, playing=(), learning=()):
        return self._entry(name, settings=dict(playing) | dict(learning))

    def play_under(self, learned, name, playing=()):
        return self._entry(*learned.packages["name"], name, settings=dict(playing))

    def voltages(self, name, playing=()):
        settings = {"": "unadapted"} if name == "fig8" and playing else dict(playing)
        return np.array([0.2, 0.4]), np.array(self._entry(name, settings=settings), float)


def first(count, target=FIVE):
    """Only the first notes are played. Of five, F1 is 1/3, 4/7, 3/4, 8/9 and 1."""
    return staged(target, target[:count])


def spiking(count):
    return staged(FIVE, trial_of({0: np.arange(count) / 100}))


def jittered(name, left):
    return {"fig4": first(5), ("fig4", name): spiking(100), ("fig4", name, "jitter"): spiking(left)}


def under(name):
    return {"fig4": first(5), ("fig4", name): staged(FIVE, SWAPPED)}


def scattered(*lags):
    return staged(FIVE, *([replace(e, onset=e.onset + lag) for e in FIVE] for lag in lags))


def lasting(loud_s, heard=None):
    notes = [replace(e, duration=loud_s) if e.intensity == 0.9 else e for e in FIVE]
    return staged(FIVE, notes, heard=heard)


DENSER_WHEN_LOUDER = staged(
    FIVE, trial_of({n: burst(e, 0.045 - 0.03 * e.intensity) for n, e in enumerate(FIVE)})
)
FEW_HEARD = trial_of({0: range(4), 1: range(5), 2: range(1), 3: range(9), 4: range(3)})
AT_25_HZ = trial_of({0: range(12), 2: range(13)})
GAMMA_LEARNING = {
    "fig7": first(5),
    "several_trials": first(0),
    ("several_trials", 1): first(0),
    ("several_trials", "fig7"): first(4),
    ("several_trials", 1, "fig7"): first(3),
}
# Of the four notes whose labels repeat, these play one, two, three and all four.
WITH_REPEATS = {
    "no_adaptation": first(1, REPEATS),
    "summed_reward": first(3, REPEATS),
    "fig9": first(4, REPEATS),
    ("fig9", True): first(5, REPEATS),
}
ALL_JITTERED = {
    **jittered("fig4", 5),
    **jittered("periodic_gamma", 10),
    **jittered("noisy_gamma", 40),
    **jittered("coupling", 20),
}
HEARD_AND_PLAYED = staged(FIVE, FIVE, heard=playing(FIVE, "abcde"))
UNEQUAL = (Event("a", 0, 0.5, 0.9), Event("a", 2, 0.25, 0.2))
SCRIPTS = {
    4: ({"fig3": [[1, 1], [10, 12]], ("fig3", 0): [[10, 3], [0, 20]]}, 2 - 1.2),
    5: ({"fig4": staged(FIVE, FIVE[1:])}, 1 / 2),
    6: ({"fig4": first(3)}, 1 / 2),
    7: ({"fig4": DENSER_WHEN_LOUDER}, pytest.approx(0.97, abs=0.03)),
    8: ({("fig5", 3): staged(FIVE, SWAPPED)}, 0.8),
    9: ({"fig5": staged(FIVE, SWAPPED)}, 0.8),
    10: ({("fig5", True): staged(FIVE, BACKWARDS, settings={"playback.reverse": True})}, -1),
    11: ({"fig5": first(3)}, 3 / 5),
    12: (jittered("fig5", 15), 0.15),
    13: ({"fig7": staged(FIVE, s_cells=[0, 1, 9, 4, 3]), "fig4": staged(FIVE)}, 2 / 5),
    14: ({"fig7": first(3), "fig4": first(5)}, -1 / 4),
    15: ({"four_spikes": staged(FIVE, FIVE[:4], heard=FEW_HEARD)}, 2 / 3),
    16: (WITH_REPEATS, 2 / 5),
    17: (WITH_REPEATS, 1),
    18: ({"fig8": [[4, 4], [4, 6]], ("fig8", "unadapted"): [[1, 2], [3, 6]]}, 2 - 1.25),
    # Without adaptation the shift is 2 of a height of 1, and with it 1 of a height of 2.
    56: ({"fig8": [[4, 6], [8, 8]], ("fig8", "unadapted"): [[1, 2], [3, 6]]}, 1 - 0.5 / 2),
    19: (WITH_REPEATS, 2 / 3),
    20: (WITH_REPEATS, 6 / 7),
    21: ({("fig9", 250): first(3), ("fig9", 100): first(5)}, -1 / 4),
    23: ({"fig7": first(3), "periodic_theta": first(5)}, -1 / 4),
    24: ({"fig7": first(4)}, 8 / 9),
    25: (GAMMA_LEARNING, 1 / 4),
    26: (GAMMA_LEARNING, 8 / 9),
    28: (
        {"added_gamma": scattered(0.1, 0.11, 0.12), ("added_gamma", 0): scattered(0.1, 0.14, 0.18)},
        10 - 40,
    ),
    29: (under("fig4"), 0.8 * 4 / 5),
    30: (under("fig4"), 4 / 9),
    31: (under("periodic_gamma"), 0.8 * 4 / 5),
    32: (under("periodic_gamma"), 4 / 9),
    33: (under("noisy_gamma"), 0.8 * 4 / 5),
    34: (under("noisy_gamma"), 4 / 9),
    35: (under("coupling"), 0.8 * 4 / 5),
    36: (under("coupling"), 4 / 9),
    37: (ALL_JITTERED, 0.4),
    38: ({"sinusoid_clock": first(3)}, 3 / 4),
    39: ({"diverse_cells": first(2)}, 4 / 7),
    43: (WITH_REPEATS, 1 - 2 / 5),
    44: (WITH_REPEATS, 6 / 7 - 2 / 3),
    # The fair weight without depression is the paper's 1 / (1 + 0.028 f), at 25 Hz.
    45: ({"fig4": lasting(0.6, AT_25_HZ), ("fig4", 0, round(0.065 / 1.7, 6)): lasting(0.9)}, 300),
    # The second note has one spike near it, and the third has its two just too late.
    46: ({"fig7": staged(FIVE, trial_of({0: [-0.06, 0.56], 1: [1.2, 3], 2: [2.57, 2.6]}))}, 4 / 5),
    47: (WITH_REPEATS, 1 / 4),
    48: ({"fig7": HEARD_AND_PLAYED}, pytest.approx(1, abs=0.01)),
    49: ({"fig7": HEARD_AND_PLAYED, ("fig7", True): first(2)}, pytest.approx(0.61, abs=0.03)),
    51: ({"unequal_epochs": first(1, UNEQUAL), ("unequal_epochs", False): first(2, UNEQUAL)}, 1),
    53: (
        {
            "fig7": staged(
                [mae.Event("a", 0, 0.25), mae.Event("b", 1, 0.5)],
                [mae.Event("a", 0, 0.3), mae.Event("b", 1, 0.45)],
            )
        },
        pytest.approx(1.5, abs=0.02),
    ),
    # The steady drive is the preset's bias, and the RMS of that experiment's gamma.
    52: (
        {
            "fig7": first(0),
            ("fig7", "noisy_cells"): first(5),
            ("fig7", "noisy_cells", 0, 10.7): first(3),
        },
        1 / 4,
    ),
}
# Claims about the circuit itself: settings, and the range in which the answer must then lie.
OLD = {"preset": "paper-0.1"}
SIMULATED = {
    1: [({"s_cells.noise_mv": 0}, 0.5, 1), ({"s_cells.noise_mv": 3}, -0.15, 0.15)],
    2: [({"theta.peak": 2}, 0.5, 1), ({"theta.peak": 0}, -0.15, 0.15)],
    3: [({"s_cells.noise_mv": 0}, 0.9999, 1.0001)],
    22: [({"gamma_cells.adaptation_per_mv": 0}, -1, 1), (OLD, 5, 20)],
    27: [
        (OLD | {"gamma_rhythm.rms_mv": 0}, 11, 14),
        (OLD | {"theta.peak": 0, "gamma_rhythm.rms_mv": 8}, -14, -5),
    ],
    63: [(OLD | {"gamma_rhythm.rms_mv": 0}, 11, 14), ({"theta.peak": 0}, -14, -5)],
    40: [(OLD, -1, -0.8)],
    41: [(OLD, -1, -0.8)],
    42: [(OLD, 0.9, 1), (OLD | {"playback": {"speed_spread": 0, "trials": 12}}, -0.3, 0.3)],
    50: [
        ({"learning.designed": True}, 0.45, 0.55),
        ({"sensory.quiet_current": 0.0, "sensory.loud_current": 0.4}, 0, 0.3),
    ],
}
# Each contest's sides, as they are staged below, and its value.
CONTESTS = {
    54: ({"not adapting": first(1, REPEATS)}, 0),
    55: ({"adapting": first(5, REPEATS), "not adapting": first(3, REPEATS)}, 1 - 2 / 3),
    57: ({"one summed reward": first(3, REPEATS)}, 2 / 3),
    58: ({"epochs": first(4, REPEATS), "one summed reward": first(2, REPEATS)}, 6 / 7),
    59: ({"unequal, summed": first(1, UNEQUAL), "unequal epochs": first(2, UNEQUAL)}, 1),
    60: ({"depressing": lasting(0.6), "not depressing": lasting(0.9)}, 300),
    61: ({"depressing": first(5), "not depressing": first(3)}, 1 / 4),
    62: ({"learned under theta": first(5), "learned under noisy gamma": first(4)}, 1 / 9),
    64: (
        {"added gamma": scattered(0.1, 0.11, 0.12), "no added gamma": scattered(0.1, 0.14, 0.18)},
        -30,
    ),
    65: ({"gamma in noise": first(3), "steady drive in noise": first(5)}, -1 / 4),
}
MEASURES = {claim.id: claim.measure for claim in CLAIMS}


def test_the_tests_that_go_beyond_the_paper_say_so():
    assert [claim.id for claim in CLAIMS if claim.source == "ours"] == [11, 12, 32, 34, 36, 37]


def test_every_claim_has_a_case_and_keeps_its_number():
    assert [claim.id for claim in CLAIMS] == list(range(1, len(CLAIMS) + 1))
    assert sorted([*SCRIPTS, *SIMULATED, *CONTESTS]) == list(MEASURES)


@pytest.mark.parametrize("number", SCRIPTS)
def test_scripted_case(number):
    script, known = SCRIPTS[number]
    found = MEASURES[number](Scripted(script=script))
    assert found == (pytest.approx(known) if isinstance(known, int | float) else known)


@pytest.mark.parametrize("number", SIMULATED)
def test_simulated_case(number):
    for settings, low, high in SIMULATED[number]:
        assert low <= MEASURES[number](Experiments({}, settings)) <= high, settings


@pytest.mark.parametrize("number", CONTESTS)
def test_a_contest_sets_the_right_sides_against_each_other(monkeypatch, number):
    runs, known = CONTESTS[number]
    monkeypatch.setattr(contests.Side, "run", lambda side, _: runs[side.name])
    assert MEASURES[number](None) == pytest.approx(known)


def test_a_side_gets_its_best_weight_among_those_that_need_synchrony():
    by_rate, best, weak = [1.0, 100, 50], [0.8, 60, 3], [0.2, 10, 0]
    assert contests.best_choice([[weak, best, by_rate]]) == 1
    assert contests.best_choice([[[0, 0, 0], [0.4, 9, 9], by_rate]]) == 2


def test_tuning_gives_a_control_what_the_presets_weight_denies_it():
    side, paper = contests.UNDEPRESSING, Experiments()
    trials = [side.trials(paper.for_seed(seed)) for seed in (1, 2)]
    choice = contests.best_choice(trials)
    tuned = replace(paper, tuned={side.name: choice})
    assert side.scored(tuned.for_seed(1)) == trials[0][choice][0]  # a replay of its own agrees
    untuned = measures.f1(paper.for_seed(3), "fig4", experiments.NO_DEPRESSION)
    assert side.scored(tuned.for_seed(3)) > untuned + 0.3


def test_share_inside_allows_65_ms():
    trial = trial_of({0: [-0.07, -0.06, 0.56, 0.57], 1: [0.3, 1.3]})
    assert share_inside(staged(FIVE, trial)) == 3 / 6


def test_the_running_mean_and_the_effective_tau():
    config = Experiments().config(
        "fig8", {"gamma_cells": {"tau_adapt_ms": 100, "adaptation_per_mv": 2}}
    )
    assert regime.running_mean(config, np.full(1000, 5.0))[-1] == pytest.approx(3.162, abs=0.002)
    cells = config.gamma_cells.model_copy(update={"adapting_leak": 0.5, "adapting_rest_mv": 5})
    config = config.model_copy(update={"gamma_cells": cells})
    # At 5 mV the shunt is 2, and the synapses carry its 10 mV of current from 95 mV away.
    known = 5 / (0.5 + 2 + 10 / 95)
    assert regime.effective_tau_ms(config, np.array([5.0])) == pytest.approx(known)


def test_cells_are_in_step_within_2_ms_and_only_within_the_span():
    steps = [[99, 100, 300], [120], [121], [], [500], *[[]] * 5]
    # Of the spikes at 100, 120 and 121, which have 3 × 4 partners, 1 + 2 + 1 are near.
    assert measures._in_step(
        Experiments().config("fig7"), as_trains(steps), 0.01, 0.03
    ) == pytest.approx([4 / 12, 0])


def test_the_pulses_of_figure_2():
    config = Experiments().config("fig2")
    strong, modest = experiments.strong_pulse(config), experiments.modest_pulses(config)
    assert strong.leak.size == modest.leak.size == 14_500
    assert np.flatnonzero(strong.current).tolist() == list(range(10_000, 10_050))
    assert (strong.leak[[9999, 10_000]].tolist(), strong.current[10_000]) == ([1, 31], -60)
    assert modest.theta_ms.tolist() == [1000, 1125, 1250]


def test_the_gain_in_synchrony_compares_these_two_spans(monkeypatch):
    spans = []
    monkeypatch.setattr(measures, "_in_step", lambda _c, _t, *span: spans.append(span) or span[0])
    assert measures.synchrony_gain(Experiments(), experiments.modest_pulses) == pytest.approx(0.55)
    assert np.ravel(spans) == pytest.approx([1.25, 1.35, 0.7, 1])


def test_the_regime_against_the_runs_own_spikes_and_voltages():
    own = Experiments()
    run = own.learn("fig7", {"record.s_cells": "all"})
    spikes = mae.spikes(run, "s")
    middles = np.arange(4.38 / 4, 3 * 4.38 / 4, 0.01)
    active = [np.unique(spikes["cell"][abs(spikes["time"] - t) < 0.1]).size for t in middles]
    assert regime.share_active(own) == pytest.approx(min(active) / regime.s_cells(own), abs=0.002)
    run, (times_s, mv) = own.learn("fig8"), own.voltages("fig8")
    k = 0.1 / run.config.gamma_cells.tau_adapt_ms
    known = lfilter([k], [1, k - 1], mv[:, run.network.labels.index("twice")].astype(float))
    during = (times_s >= run.target[0].onset) & (times_s <= run.network.extent_s)
    np.testing.assert_allclose(regime.u_bar(own, "twice"), known[during], atol=1e-6)
    assert times_s[0] == pytest.approx(-run.learning.lead_in_ms / 1000, abs=0.01)
    assert regime.QUANTITIES[-1].measure(own) == pytest.approx(1 / 0.09)


def test_a_factor_scales_the_value_that_each_experiment_has():
    paper = Experiments(factors={"s_cells.bias_mv": 1.1})
    assert paper.config("fig7").s_cells.bias_mv == pytest.approx(1.1 * 10.1)
    assert paper.config("noisy_gamma").s_cells.bias_mv == pytest.approx(1.1 * 6.61)
    steady = paper.config("noisy_cells", measures.steady_in_place_of_gamma(paper))
    assert steady.s_cells.bias_mv == pytest.approx(1.1 * 10.7)
