"""Each rhythm's common input, against its definition."""

import numpy as np
import pytest
from scipy import stats

import mae_cli as mae
from mae_cli.config import components
from mae_cli.config.loading import load_config
from mae_cli.model.cells.rhythms import pulse_input, pulse_times

GAMMA = {"frequency_hz": 35, "bandwidth_hz": 6, "mean_mv": -2.5, "rms_mv": 3}


def common(steps, seed=0, **settings):
    return components.RHYTHM.make(load_config(None, settings)).common_input(steps, mae.Stream(seed))


def test_theta_has_the_papers_intervals_from_first_to_last():
    pulses_ms = common(2_000_000).theta_ms
    assert stats.kstest(np.diff(pulses_ms), stats.uniform(100, 60).cdf).pvalue > 0.001
    assert 100 <= np.diff(pulses_ms).min() < np.diff(pulses_ms).max() <= 160
    assert 200_000 - 160 < pulses_ms[-1] < 200_000


def test_thetas_phase_is_independent_of_the_clock():
    firsts_ms = [common(2000, seed, theta={"jitter_ms": 0}).theta_ms[0] for seed in range(200)]
    assert stats.kstest(firsts_ms, stats.uniform(0, 130).cdf).pvalue > 0.001


def test_no_pulse_falls_outside_the_simulation():
    config = load_config(None, {"theta": {"interval_ms": 10, "jitter_ms": 9}})
    rng = np.random.default_rng(0)
    pulses_ms = np.concatenate([pulse_times(config, 300, rng) for _ in range(300)])
    assert 0 <= pulses_ms.min() < 0.5 < 29.5 < pulses_ms.max() < 30


def test_pulses_are_alpha_functions_that_add():
    config = load_config(None, {"dt_ms": 0.25, "theta": {"peak": 3, "tau_ms": 7}})
    pulses_ms = np.array([10, 25.5, 180])
    x = np.maximum(np.subtract.outer(np.arange(800) / 4, pulses_ms), 0) / 7
    found = pulse_input(config, 800, pulses_ms)
    assert found.leak == pytest.approx(1 + 3 * (x * np.exp(1 - x)).sum(axis=1), abs=0.002)
    assert not found.current.any()


def test_periodic_gamma_is_a_sinusoid_at_a_fresh_phase():
    turns, phases = np.exp(2j * np.pi * 35 * np.arange(10_000) / 10_000), []
    for seed in range(60):
        found = common(10_000, seed, mechanism="periodic_gamma", gamma_rhythm=GAMMA)
        assert (found.current.mean(), found.current.std()) == pytest.approx((-2.5, 3), rel=1e-4)
        phases.append(found.current @ turns / 10_000 / (3 / np.sqrt(2)))
    assert np.abs(phases) == pytest.approx(np.ones(60), rel=1e-4)  # all power is at 35 Hz
    assert stats.kstest(np.angle(phases), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 0.001
    assert (found.leak == 1).all()


def test_noisy_gamma_has_a_gaussian_band_of_power():
    current = common(400_000, mechanism="noisy_gamma", gamma_rhythm=GAMMA, dt_ms=0.5).current
    assert (current.mean(), current.std()) == pytest.approx((-2.5, 3), abs=0.005)
    power, hz = abs(np.fft.rfft(current - current.mean())) ** 2, np.fft.rfftfreq(400_000, 0.0005)
    centre = np.average(hz, weights=power)
    assert centre == pytest.approx(35, abs=0.3)
    assert np.average((hz - centre) ** 2, weights=power) ** 0.5 == pytest.approx(6, abs=0.2)


def test_a_rhythm_of_ones_own_is_given_times_in_ms():
    class Ramp(mae.Rhythm):
        def conductance(self, times_ms, stream):
            return times_ms

    found = Ramp(config=load_config(None, {"dt_ms": 0.25})).common_input(3, mae.Stream(0))
    assert (found.leak.tolist(), found.current.tolist()) == ([1, 1.25, 1.5], [0, 0, 0])
