import numpy as np
import pytest
import reference

from mae_cli import InputError
from mae_cli.config.loading import load_config
from mae_cli.kernels.ring import integrate_ring
from mae_cli.model.clock import dial_for, run_clock


def fields(settings, extent, speed=1.0, reverse=False):
    """For some units: where the dial puts them, and their fields' centres and widths in seconds."""
    config = load_config(None, settings)
    dial = dial_for(config, extent)
    trajectory = run_clock(config, dial, speed, reverse)
    units, steps = np.linspace(0, dial.units - 1, 40).astype(int), np.arange(0, trajectory.steps, 5)
    rates = trajectory.rate(units[:, None], steps)
    times = (steps - trajectory.lead_in) * config.dt_ms / 1000
    widths = (rates > rates.max(axis=1, keepdims=True) / 2).sum(axis=1) * 5 * config.dt_ms / 1000
    return dial.first_s + units * dial.unit_s, rates @ times / rates.sum(axis=1), widths


def test_ring_kernel_follows_the_full_connection_matrices():
    cue = 2 * np.maximum(np.cos(np.arange(120) * 2 * np.pi / 120) - 0.8, 0)
    constants = (0.05, 0.025, 75.0, 10.0, 0.5, np.radians(36))
    rates, angles = np.empty((2, 120), np.float32), np.empty(2)
    integrate_ring(cue, 200, *constants, 1000, rates, angles)
    assert angles[1] > 0.5
    assert rates[1] == pytest.approx(reference.ring_rates(cue, 200, 1000, *constants), abs=1e-6)


@pytest.mark.parametrize("kind", ["ring", "gaussian"])
@pytest.mark.parametrize(
    ("speed", "reverse"), [(0.5, False), (1, False), (3, True), (10, False), (10, True)]
)
def test_fields_pass_at_the_speed_asked(kind, speed, reverse):
    planned, centres, widths = fields(
        {"preset": "paper-0.1", "clock.kind": kind}, 4.4, speed, reverse
    )
    assert centres * speed == pytest.approx(4.4 - planned if reverse else planned, abs=0.03)
    assert widths * speed == pytest.approx(np.full(40, 0.92), rel=0.04)


@pytest.mark.parametrize("speed", [0.25, 1, 10])
def test_the_papers_fields_are_wide_at_any_speed(speed):
    planned, centres, widths = fields({}, 4.4, speed)
    assert centres * speed == pytest.approx(planned, abs=0.15)
    assert widths * speed == pytest.approx(np.full(40, 7.53), rel=0.02)


@pytest.mark.parametrize(("speed", "reverse"), [(1, False), (2, True)])
def test_a_chain_does_not_drift_and_its_fields_stay_wide(speed, reverse):
    planned, centres, widths = fields({"preset": "ensemble"}, 100, speed, reverse)
    assert centres * speed == pytest.approx(100 - planned if reverse else planned, abs=0.012)
    assert (widths * speed).min() >= 0.5


def test_one_ring_refuses_a_long_sequence_with_the_cure():
    with pytest.raises(InputError, match=r"lasts 20\.0 s.*holds 6\.5 s.*--preset ensemble"):
        dial_for(load_config(None, {"preset": "paper-0.1"}), 20)
