"""The clocks: where their fields lie, how fast they pass, and what they refuse."""

from dataclasses import replace

import numpy as np
import pytest

from mae_cli import Dial, InputError, Stream
from mae_cli._util import limits
from mae_cli.config.loading import load_config
from mae_cli.inputs.spikes.clock_fit import RecordedRates
from mae_cli.model.clock import ring_attractor
from mae_cli.model.clock.passes import (
    clock_of,
    course_for,
    dial_for,
    learning_passes,
    run_clock,
    with_noise,
)
from mae_cli.model.clock.path import ClockPath
from mae_cli.model.clock.ring_attractor import attractor_of, resting_bump, ring_pass, top_speed
from tests.helpers import staged

OLD = {"preset": "paper-0.1"}
DIAL = Dial(6.0, first_s=-1.0, unit_s=0.04, units=200, reach_s=2.0, local=True)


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
    asked_s = load_config(None, {}).clock.field_width_s
    assert widths * speed == pytest.approx(np.full(40, asked_s), rel=0.02)


@pytest.mark.parametrize(("speed", "reverse"), [(1, False), (2, True)])
def test_a_chain_does_not_drift_and_its_fields_stay_wide(speed, reverse):
    planned, centres, widths = fields({"preset": "ensemble"}, 100, speed, reverse)
    assert centres * speed == pytest.approx(100 - planned if reverse else planned, abs=0.012)
    assert (widths * speed).min() >= 0.5


@pytest.mark.parametrize(("rings", "holds", "needed"), [(1, "6.4", 3), (2, "14.2", 3)])
def test_too_few_rings_refuse_a_long_sequence_with_the_cures(rings, holds, needed):
    cures = rf"holds {holds} s.*--preset ensemble.*--duration {holds},.*max_rings={needed}"
    with pytest.raises(InputError, match=rf"lasts 20\.0 s.*{cures}"):
        dial_for(load_config(None, OLD | {"clock.max_rings": rings}), 20)
    dial_for(load_config(None, OLD | {"clock.max_rings": rings}), float(holds))


def test_units_cover_the_sequence_and_a_margin():
    """The bump is 32° wide and reaches 26° from its centre, with one unit a degree."""
    config = load_config(None, OLD | {"clock.field_width_s": 1.6})
    dial, bump = dial_for(config, 3.0), resting_bump(attractor_of(config))
    assert (dial.first_s, dial.unit_s) == pytest.approx((-0.7 * 1.6, 1.6 / bump.width_deg))
    assert dial.centres_s[-1] <= 3 + 0.7 * 1.6 < dial.first_s + dial.span_s
    assert dial.reach_s == pytest.approx(bump.reach_deg * dial.unit_s)
    assert (DIAL.span_s, DIAL.lead_in_s, DIAL.pass_s) == (8, 3, 12)


@pytest.mark.parametrize("engine", ["fast", "plain"])
@pytest.mark.parametrize("settings", [{}, {"i_to_e": 15, "offset_deg": 30}])
def test_the_resting_bump_is_the_cap_of_a_cosine(settings, engine):
    """Cosine weights allow no other shape, so its edge and its half height fix each other."""
    ring = attractor_of(load_config(None, {"clock.ring": settings, "engine": engine}))
    bump = resting_bump(ring)
    edge = np.arccos(2 * np.cos(np.radians(bump.width_deg / 2)) - 1)
    assert bump.reach_deg == np.ceil(np.degrees(edge))
    # The I rings are caps as well. What they give back at the centre leaves E its peak.
    angles = np.radians(np.arange(360))
    e = bump.peak * np.maximum(np.cos(angles) - np.cos(edge), 0) / (1 - np.cos(edge))
    excitation = ring.e_to_i * (e.mean() + np.mean(e * np.cos(angles)) * np.cos(angles)) - 1
    i = np.maximum(excitation, 0) / (1 + ring.i_to_i)
    turned = np.cos(np.radians(ring.offset_deg))
    inhibition = 2 * ring.i_to_e * (i.mean() - turned * np.mean(i * np.cos(angles)))
    assert 1 - inhibition == pytest.approx(bump.peak, rel=0.02)


def test_the_top_speed_is_the_same_in_both_engines():
    fast, plain = (attractor_of(load_config(None, {"engine": name})) for name in ("fast", "plain"))
    assert top_speed(fast) == pytest.approx(top_speed(plain), rel=1e-6)


def test_only_units_near_the_bump_are_kept():
    rates = np.full((2, 270), 3, np.float32)
    ring_attractor.keep_near(rates, np.array([10.0, 200.5]), 2.0)
    assert rates.tolist() == [[1.5] * 131 + [0] * 139, [0] * 81 + [1.5] * 189]


def test_a_speed_past_the_rings_top_is_refused_with_that_top():
    config = load_config(None, OLD)
    dial = dial_for(config, 1.0)
    fastest = top_speed(attractor_of(config)) * 1000 * dial.unit_s
    for speed in (0.98 * fastest, 1.01 * fastest, 2.4 * fastest):  # the last two quicken the ring
        assert run_clock(config, dial, speed).speed == pytest.approx(speed, rel=0.01)
    with pytest.raises(InputError, match=rf"up to {int(2.5 * fastest)}\."):
        run_clock(config, dial, 2.51 * fastest)


@pytest.mark.parametrize("deg_per_ms", [0.0001, 0.05, -0.05, 0.6, -0.6])
def test_the_bump_crosses_every_unit_once_whole_and_on_time(deg_per_ms):
    ring, row_ms = attractor_of(load_config(None, OLD)), 0.1 / abs(deg_per_ms)
    passage, bump = ring_pass(ring, deg_per_ms, row_ms, 1e-3), resting_bump(ring)
    assert passage.units_per_ms == pytest.approx(deg_per_ms, rel=1e-3)
    rates = passage.rates[:, :: int(np.sign(deg_per_ms))]
    travelled = (row_ms * np.arange(len(rates)) - passage.enters_ms) * abs(deg_per_ms)
    assert travelled @ rates / rates.sum(axis=0) == pytest.approx(np.arange(270) + 0.5, abs=0.35)
    assert rates.sum(axis=0) == pytest.approx(np.full(270, rates[:, 135].sum()), rel=0.01)
    assert travelled[-1] < 1.1 * (270 + bump.reach_deg) + 80 * abs(deg_per_ms)
    if abs(deg_per_ms) < 0.1:
        assert rates.max(axis=0) == pytest.approx(np.ones(270), abs=0.02)


def test_a_bump_that_never_keeps_its_speed_is_refused(monkeypatch):
    ring, run = attractor_of(load_config(None, OLD)), ring_attractor._run
    monkeypatch.setattr(
        ring_attractor, "_run", lambda own, bias, *rest: run(own, min(bias, 0.01), *rest)
    )
    with pytest.raises(InputError, match="does not move steadily"):
        ring_pass(ring, 0.7, 2.0, 1e-3)


@pytest.mark.parametrize(("speed", "reverse"), [(2.0, False), (0.5, True)])
def test_a_pass_covers_the_fields_and_lets_the_membranes_settle(speed, reverse):
    config = load_config(None, OLD | {"clock.kind": "gaussian", "dt_ms": 0.25})
    course = course_for(config, DIAL, ClockPath.steady(6, -speed if reverse else speed))
    assert (course.lead_in, course.steps) == (12_000 / speed + 400, 48_000 / speed + 800)
    assert (course.hold, course.row_ms) == (8, 2)
    forward_s = np.arange(0, course.steps // 8) * 0.002 * speed - 3 - 0.1 * speed
    assert course.row_times_s() == pytest.approx(6 - forward_s if reverse else forward_s)


@pytest.mark.parametrize(("limit", "most"), [("SECONDS", 12.2), ("STEPS", 122_000)])
def test_a_pass_past_a_limit_is_refused(limit, most, monkeypatch):
    config = load_config(None, OLD | {"clock.kind": "gaussian"})
    monkeypatch.setattr(limits, f"SIMULATED_{limit}", most + 1e-9)
    course_for(config, DIAL, ClockPath.steady(6))
    with pytest.raises(InputError, match="would simulate 12 s in 122,120 steps"):
        course_for(config, DIAL, ClockPath.steady(6, 0.999))


def sequence_times(trajectory, steps, dt_ms=0.1):
    since_s = (steps - trajectory.lead_in) * dt_ms / 1000 * trajectory.velocity
    return since_s + (trajectory.dial.extent_s if trajectory.velocity < 0 else 0)


@pytest.mark.parametrize(("speed", "reverse"), [(1, False), (2, True)])
def test_gaussian_fields_have_their_closed_form_in_every_section(speed, reverse):
    config = load_config(None, OLD | {"clock": {"kind": "gaussian", "field_width_s": 0.8}})
    dial = dial_for(config, 15.0)
    trajectory, units = run_clock(config, dial, speed, reverse), np.arange(0, dial.units, 9)
    steps = np.arange(0, trajectory.steps, 73)
    apart_s = sequence_times(trajectory, steps)[:, None] - dial.centres_s[units]
    found = trajectory.rate(units, steps[:, None])
    assert found == pytest.approx(0.5 ** ((apart_s / 0.4) ** 2), abs=0.012)
    assert found[abs(apart_s) < 1.03].all() and not found[abs(apart_s) > 1.05].any()
    assert trajectory.speed == pytest.approx(-speed if reverse else speed)


@pytest.mark.parametrize("kind", ["sinusoid", "gaussian"])
def test_a_table_is_about_as_large_as_its_clock_says(kind):
    config = load_config(None, OLD | {"clock.kind": kind})
    dial = dial_for(config, 5.0)
    size = run_clock(config, dial, 0.75).rates.size
    assert clock_of(config).table_size(dial, 0.75) == pytest.approx(size, rel=0.03)


def test_sinusoids_span_0_to_1_at_periods_of_one_and_a_half_to_four_widths():
    clock = clock_of(load_config(None, {"clock": {"kind": "sinusoid", "field_width_s": 3}}))
    rates = clock.rates(np.arange(0, 13, 0.05), replace(DIAL, units=500), Stream(0))
    assert np.array([rates.min(axis=0), rates.max(axis=0) - 1]) == pytest.approx(0, abs=0.001)
    swing = rates - 0.5  # for a sinusoid, x(t - h) + x(t + h) = 2 cos(ωh) x(t)
    cosines = ((swing[2:] + swing[:-2]) * swing[1:-1]).sum(0) / (2 * swing[1:-1] ** 2).sum(0)
    periods_s = 2 * np.pi * 0.05 / np.arccos(cosines)
    assert np.quantile(periods_s, [0, 0.5, 1]) == pytest.approx([4.5, 8.25, 12], rel=0.05)
    phases = np.arccos(2 * swing[0]) * np.sign(swing[0] - swing[1])
    assert abs(np.exp(1j * phases).mean()) < 0.12


def recorded_clock(known_s, **recorded):
    """One unit rises, one falls, and one is flat. In the other half their slopes are steeper."""
    clock = {"recording": "none.csv", "recorded": {"pooled": False} | recorded}
    config = load_config(None, {"clock": clock})
    learning = np.column_stack([10 + 4 * known_s, 10 - known_s, 5 + 0 * known_s])
    return config, dial_for(config, 2.0, RecordedRates(known_s, learning, 1.5 * learning - 6))


@pytest.mark.parametrize(("first_s", "last_s"), [(-1, 3), (-0.1, 2.2)])
def test_a_recorded_rate_is_scaled_to_its_learning_range_and_fades_beyond(first_s, last_s):
    config, dial = recorded_clock(np.linspace(first_s, last_s, 7))
    assert (dial.first_s, dial.span_s, dial.lead_in_s) == pytest.approx((-0.3, 2.6, 0.9))
    learned, played = learning_passes(config, dial, 2.0)[0], run_clock(config, dial)
    times_s = sequence_times(learned, np.arange(0, learned.steps, learned.hold), config.dt_ms)
    held_s = np.clip(times_s, max(first_s, -0.3), min(last_s, 2.3))
    inside, share = held_s == times_s, (held_s - first_s) / (last_s - first_s)
    known = np.column_stack([share, 1 - share, 0 * share] * 2)
    assert learned.rates[inside, :6] == pytest.approx(known[inside], abs=1e-6)
    rising = dial.recorded.playback[:, 0] - (10 + 4 * first_s)
    rising = np.interp(times_s, dial.recorded.times_s, np.maximum(rising, 0))
    assert played.rates[inside, 0] == pytest.approx(
        rising[inside] / (4 * (last_s - first_s)), abs=1e-6
    )
    row = np.searchsorted(times_s, held_s[-1] + 0.05)
    fades_s = (times_s[row] - held_s[-1]) / (1 - learned.rates[row, ::3] / share[-1])
    assert np.quantile(fades_s, [0, 0.5, 1]) == pytest.approx([0.1, 0.35, 0.6], abs=0.04)
    assert not learned.rates[[0, -1]].any()


def test_pooled_units_mix_the_neurons_with_either_sign():
    config, dial = recorded_clock(np.linspace(0, 2, 5), pooled=True, replay_on="learning")
    played = run_clock(config, dial)
    rates = played.rate(np.arange(1000), np.array(played.lead_in + config.steps(500)))
    assert abs(rates - 0.5) == pytest.approx(np.full(1000, 0.25), abs=0.002)
    assert np.mean(rates > 0.5) == pytest.approx(0.5, abs=0.05)
    with pytest.raises(InputError, match="recorded rates are missing"):
        run_clock(config, replace(dial, recorded=None))


def table_of(rates, origins=(0,), units=200):
    return staged.table_of(replace(DIAL, units=units), rates, origins)


def test_a_rate_is_held_for_its_row_from_its_rings_origin():
    trajectory = table_of(np.array([[1, 2], [3, 4], [5, 6]], np.float32), origins=(10, 45))
    steps = np.array([9, 10, 29, 30, 69, 70])
    assert trajectory.rate(np.array(1), steps).tolist() == [0, 2, 2, 4, 6, 0]
    assert trajectory.rate(np.array(2), steps + 35).tolist() == [0, 1, 1, 3, 5, 0]


@pytest.mark.parametrize(("width", "units", "sectors"), [(37, 37, 4), (40, 21, 3), (40, 90, 4)])
def test_a_sector_is_awake_while_any_of_its_ten_units_is_high(width, units, sectors):
    rates = np.zeros((60, width), np.float32)
    rates[5, 0] = rates[30, 9] = rates[7, 20] = rates[59, width - 1] = 0.6
    rates[:, 10:20] = 0.5
    known = [[5, 0, 7, 59], [32, 0, 9, 61]]  # an end has a row to spare
    rows = table_of(rates, units=units).rows_above(0.5)
    assert rows.tolist() == [ends[:sectors] for ends in known]


def test_noise_is_as_strong_in_the_first_rows_and_leaves_no_rate_below_0():
    def noisy(noise):
        config = load_config(None, {"clock": {"noise": noise, "noise_tau_ms": 6}})
        return with_noise(config, table_of(np.full((5, 20_000), 3, np.float32)), Stream(0)).rates

    assert noisy(0.1).std(axis=1) == pytest.approx(np.full(5, 0.3), rel=0.02)
    assert np.corrcoef(noisy(0.1))[0] == pytest.approx(np.exp(-np.arange(5) / 3), abs=0.02)
    assert np.mean(noisy(1) == 0) == pytest.approx(0.159, abs=0.01)


@pytest.mark.parametrize(("units", "tolerance"), [(10, 1e-2), (25, 1e-3), (140, 1e-3), (170, 1e-4)])
def test_a_longer_sequence_holds_the_ring_to_a_closer_speed(units, tolerance, monkeypatch):
    """It is the power of ten nearest to a drift of 2 ms."""
    monkeypatch.setattr("mae_cli.model.clock.kinds.ring_pass", lambda *asked: asked[-1])
    found = clock_of(load_config()).section(replace(DIAL, units=units), 0.1, 2.0)
    assert found == pytest.approx(tolerance)
