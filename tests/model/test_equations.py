"""Each equation by itself, against what can be worked out with a pencil."""

import numpy as np
import pytest

from mae_cli.config import components
from mae_cli.model import equations
from mae_cli.model.cells import membrane, synapses
from mae_cli.model.cells.neurons import Membrane
from tests.helpers.staged import config_of


def test_the_mean_voltage_relaxes_by_dt_over_tau_and_stays_above_rest():
    moved = equations.mean_voltage(np.array([3.0, 0.1]), np.array([13.0, -70.0]), 50, 0.5)
    assert moved == pytest.approx([3.1, 0])


def test_adaptation_opens_above_its_threshold():
    assert equations.adaptation(np.array([1.0, 7.0]), 2, 0.3) == pytest.approx([0, 1.5])


def test_a_tie_goes_to_the_earlier_cell_and_no_reward_wins_nothing():
    rewards = np.array([[2.0, 5, 2, 2], [0, -1, 1e-9, 0]])
    assert equations.most_rewarded(rewards, 2).tolist() == [[1, 1, 0, 0], [0, 0, 1, 0]]


def test_the_rings_weights_depend_on_the_angle_between_units():
    weights = equations.ring_weights(np.arange(4) * np.pi / 2, 3, 5, np.pi / 2)
    from_unit_0 = np.array([[6, 3, 0, 3], [5, 0, 5, 10], [5, 10, 5, 0]]) / 4
    for unit in range(4):
        assert weights[:, :, unit] == pytest.approx(np.roll(from_unit_0, unit, axis=1))


def test_the_decoders_current_peaks_at_1_after_two_time_constants():
    currents = equations.decoder_current(np.array([0, 30, 60, 180]), 30)
    assert currents == pytest.approx([0, np.e / 4, 1, 9 / np.e**4])


def test_the_decoders_smoothing_has_unit_area_and_a_mean_of_two_time_constants():
    times = np.arange(0, 1500, 0.5)
    kernel = 0.5 * equations.decoder_smoothing(times, 50)
    assert (kernel.sum(), kernel @ times) == pytest.approx((1, 100), rel=1e-4)


def test_an_adapting_gamma_cell_has_its_own_leak_rest_and_shunt():
    own = {"adapting_leak": 0.3, "adapting_rest_mv": 7, "adaptation_per_mv": 0.25, "tau_ms": 5}
    own |= {"adaptation_threshold_mv": 1, "threshold_mv": 20}
    cell = components.GAMMA_CELL.make(config_of({"gamma_cells": own, "synapses.inhibition": 0}))
    given = cell.membrane._replace(adapts=np.array([True, False]), injected_mv=2.0)
    state = np.array([[4.0, 4], [9, 9], [0, 0]])
    moved, _ = cell.code().on_cells(given, state, np.zeros(2), 0.5)
    assert moved[0] == pytest.approx([4 + 0.1 * (2 + 0.3 * 7 - (0.3 + 2) * 4), 4 + 0.1 * (2 - 4)])


def test_adex_adapts_to_the_voltage_above_rest():
    own = {"coupling": 0.3, "tau_adapt_ms": 50}
    neuron = components.NEURON.make(config_of({"s_cells": {"neuron": "adex", "parameters": own}}))
    moved, _ = neuron.code().on_cells(Membrane(15, 20, -3), np.array([[7.0], [1]]), 0, 0, 0.5)
    assert moved[1] == pytest.approx(1 + 0.01 * (0.3 * 10 - 1))


@pytest.mark.parametrize(("leak", "is_leaky"), [(1, True), (1.001, False)])
def test_only_the_leaky_neuron_is_taken_to_have_a_closed_form(leak, is_leaky):
    def step(neuron, state, drive, inhibition, dt_ms):
        u = state[0] + dt_ms / 15 * (drive - leak * state[0] - inhibition * state[0])
        return (np.where(u >= 20, 0, u),), u >= 20

    assert membrane._is_leaky(step, f"a leak of {leak}", 15, 20, 0.3) == is_leaky


@pytest.mark.parametrize("peak", [1e-6, 1, 1e6])
@pytest.mark.parametrize("factors", [[0.8], [0.9, 0.5], [0.9, 0.7, 0.5, 0.2]])
def test_a_sum_of_exponentials_needs_an_echo_for_each(factors, peak):
    pulse = peak * sum((-1) ** n * factor ** np.arange(200) for n, factor in enumerate(factors))
    taps, echoes = synapses.as_filter(pulse.tobytes())
    assert np.roots(np.append(1, -echoes)) == pytest.approx(factors, abs=1e-3)
    assert taps.size <= len(factors)


@pytest.mark.parametrize("peak", [1e-6, 1, 1e6])
def test_any_other_pulse_is_its_own_taps(peak):
    pulse = peak * np.exp(-(((np.arange(60) - 10) / 8) ** 2))
    taps, echoes = synapses.as_filter(pulse.tobytes())
    assert (taps.tolist(), echoes.size) == (pulse.tolist(), 0)


def synapse_with(shape):
    class Shaped(synapses.Synapse):
        def conductance(self, t_ms):
            return shape(t_ms)

    return Shaped(config=config_of({"dt_ms": 0.5}))


@pytest.mark.parametrize("tau_ms", [2, 4, 50])
def test_a_pulse_is_kept_until_it_has_fallen_to_a_ten_millionth(tau_ms):
    pulse = synapses.pulse_of(synapse_with(lambda t_ms: 30 * np.exp(-t_ms / tau_ms)))
    assert pulse.size == int(np.log(1e7) * tau_ms / 0.5) + 1


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        (np.ones_like, "should rise from 0 and die away within 25 s"),
        (lambda t_ms: t_ms * np.nan, "should give one finite number a time"),
        (lambda t_ms: t_ms.no_such_thing, "fails at .*no_such_thing"),
    ],
)
def test_a_pulse_that_cannot_be_used_is_refused(shape, cause):
    with pytest.raises(ValueError, match=f"Shaped.conductance {cause}"):
        synapses.pulse_of(synapse_with(shape))
