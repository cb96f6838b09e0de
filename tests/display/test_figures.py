"""Each figure draws the numbers that its caption speaks of."""

import numpy as np
import pytest

import mae_cli as mae
from mae_cli.analysis.comparison import Comparison, PointScores
from mae_cli.analysis.statistics import TOO_FEW, Estimate
from mae_cli.analysis.synchrony import Bin, Curve
from mae_cli.analysis.timing import of_runs, timing_of
from mae_cli.display import recording_figures, style
from mae_cli.display.recording_figures import timing_figure
from mae_cli.display.study_figures import comparison_figure, roles_for
from mae_cli.inputs.spikes.rates import bin_times, halves
from mae_cli.model.cells.gamma_layer import release_from_clamp
from mae_cli.studies.paper import figures
from mae_cli.studies.paper.experiments import Experiments
from tests.helpers.drawings import described
from tests.helpers.recordings import recording_of, slow_neurons, write_spikes

PAPER = Experiments()


def panels(figure):
    return {axes.get_label(): axes for axes in figure.axes}


def paper(name):
    return panels((figures.FIGURES | figures.FIGURES)[name](PAPER))


def assert_spikes(line, run, shift=0.0):
    spikes = mae.spikes(run, "gamma")
    rows = [run.network.labels.index(label) + shift for label in spikes["label"]]
    np.testing.assert_allclose(line.get_xydata(), np.column_stack([spikes["time"], rows]))


def test_in_figure_1_the_currents_meet_in_the_circles():
    run, axes = PAPER.learn("fig1"), paper("fig1")
    for name, speed in (("b", 1), ("d", 1.5)):
        circles = [line for line in axes[name].lines if line.get_marker() == "o"]
        for circle, event in zip(circles, run.target, strict=True):
            time_s, current = circle.get_xydata()[0]
            assert time_s * speed == pytest.approx((event.onset + event.end) / 2)
            place = list(axes[name].lines).index(circle)
            near = axes[name].lines[place - run.config.learning.synapses : place]
            at = [np.interp(time_s, *line.get_data()) for line in near]
            assert at == pytest.approx([current] * len(at), abs=0.06)
        assert axes[name].get_xlim() == (0, run.network.extent_s + 0.5)


def test_in_figure_2_each_spike_stands_over_its_reset():
    axes = paper("fig2")
    rasters, voltages = axes["b"].lines[::2], axes["b"].lines[1::2]
    assert len(rasters) == 15
    assert len({line.get_color() for line in rasters[5:10]}) == 1 != len(axes["a"].lines) == 10
    for cell, (raster, voltage) in enumerate(zip(rasters, voltages, strict=True)):
        times_s, mv = voltage.get_data()
        resets = times_s[1:][np.diff(mv) < -9]
        spikes = raster.get_xdata()
        assert spikes[spikes > times_s[1]] == pytest.approx(resets, abs=2e-4)
        assert (times_s[0], times_s[-1]) == pytest.approx((0.84, 1.45), abs=1e-3)
        assert raster.get_ydata()[0] == pytest.approx(11 + 4 * cell / 15)
    assert [line.get_ydata()[0] for line in axes["d"].lines] == list(range(1, 16))
    assert axes["d"].get_xlim() == pytest.approx((0.85, 1.45), abs=1e-3)
    assert axes["d"].get_yticks().tolist() == [1, 6, 11]
    times_s, conductance = axes["g"].lines[0].get_data()
    assert (conductance.min(), conductance.max()) == pytest.approx((0, 0.25), abs=1e-3)
    assert times_s[np.argmax(conductance > 0)] == pytest.approx(1, abs=1e-3)


def test_in_figure_3_all_three_cells_peak_and_fire_at_the_chord():
    axes = paper("fig3")
    assert axes["c"].get_xlim() == pytest.approx((0.9, 2.1))
    assert len(axes["a"].lines) == 90
    for row, (voltage, raster) in enumerate(zip(axes["b"].lines, axes["c"].lines, strict=True)):
        times_s, mv = voltage.get_data()
        assert (times_s[0], times_s[-1]) == pytest.approx((0.85, 2.15), abs=1e-3)
        assert (times_s[mv.argmax()], *raster.get_xydata().mean(axis=0)) == pytest.approx(
            (1.5, 1.5, row), abs=0.15
        )


def test_figures_4_and_5_draw_their_runs():
    axes = paper("fig4")
    assert_spikes(axes["b"].lines[0], PAPER.play("fig4"))
    assert [line.get_label() for line in axes["c"].lines] == ["cell 1", "cell 5", "cell 10"]
    assert [tick.get_text() for tick in axes["a"].get_yticklabels()][::9] == ["1", "10"]
    assert axes["a"].get_xlim() == pytest.approx((-0.4, 4.88))
    axes = paper("fig5")
    for line, speed, shift in zip(axes["a"].lines, (1, 3, 10), (-0.25, 0, 0.25), strict=True):
        assert_spikes(line, PAPER.play("fig5", {"playback.speed": speed}), shift)
    assert_spikes(axes["b"].lines[0], PAPER.play("fig5", {"playback.reverse": True}))


def test_in_figure_6_the_best_rewarded_cells_are_the_wired_ones():
    axes, event = paper("fig6"), PAPER.learn("fig6").target[0]
    every, chosen, threshold, equal = axes["r"].lines
    assert np.sort(every.get_xdata())[-30:] == pytest.approx(np.sort(chosen.get_xdata()))
    assert threshold.get_xdata()[0] == chosen.get_xdata().min()
    assert np.median(chosen.get_ydata()) == pytest.approx(equal.get_ydata()[0], abs=15)
    image, span = axes["s"].images[0], (event.onset - 0.08, event.end + 0.08)
    assert image.get_extent() == pytest.approx([*span, 0, every.get_xdata().size])
    field = image.get_array()[0]
    assert image.get_clim() == pytest.approx((-1.3 * field.max(), 1.3 * field.max()))
    spikes_s = [segment[0, 0] for segment in axes["g"].collections[0].get_segments()]
    assert abs(np.linspace(*span, field.size)[field.argmax()] - spikes_s).min() < 0.003
    assert axes["s"].lines[0].get_ydata().min() >= -1


def test_figure_7_sets_the_three_kinds_of_spikes_apart():
    axes = paper("fig7")
    target, learned, designed = axes["b"].lines
    assert target.get_ydata() == pytest.approx(PAPER.learn("fig7").learning.gamma.ids + 0.28)
    assert_spikes(learned, PAPER.play("fig7"))
    assert_spikes(designed, PAPER.play("fig7", learning={"learning.designed": True}), -0.28)
    images = [axes[name].images[0] for name in "cde"]
    assert {image.get_clim() for image in images} == {(0, max(i.get_array().max() for i in images))}


def test_figure_8_shows_adaptation_and_rebound():
    axes, run = paper("fig8"), PAPER.learn("fig8")
    means = [{n.get_label(): np.mean(n.get_ydata()) for n in axes[name].lines} for name in "ab"]
    without, with_it = (mean["twice"] - mean["once"] for mean in means)
    assert without > 2 * with_it > 0
    assert axes["a"].get_xlim() == (0, run.network.extent_s + 0.75)
    for line, held in zip(axes["c"].lines, np.arange(11) / 2, strict=True):
        assert line.get_xdata() == pytest.approx(
            release_from_clamp(run.config, held, 0.28 * (18 - 9), 600)
        )
        assert set(line.get_ydata()) <= {held}
    assert axes["c"].get_ylim() == pytest.approx((-0.4, 5.5))


def test_the_plot_of_a_run(played):
    axes = panels(mae.plot(played))
    assert_spikes(axes["g"].lines[0], played)
    first_s, last_s = axes["n"].get_xlim()
    assert (first_s, last_s) == pytest.approx(np.array([-0.04, 1.04]) * (last_s - first_s) / 1.08)
    for row, (path, note) in enumerate(
        zip(axes["a"].collections[0].get_paths(), played.target, strict=True)
    ):
        assert path.get_extents().extents == pytest.approx(
            [note.onset, row - 0.4, note.end, row + 0.4]
        )
    assert axes["t"].images[0].get_extent()[2:] == [-0.5, 9.5]
    assert axes["g"].get_ylim() == (-0.6, 9.6)


def test_long_and_many_labels_stay_apart():
    axes = style.panels("a", 3, "")[1]["a"]
    style.label_rows(axes, tuple(f"a very long name of a marker {n}" for n in range(17)))
    ticks = [tick.get_text() for tick in axes.get_yticklabels()]
    assert (len(ticks), ticks[-1]) == (9, "a very long… a marker 16")


def test_a_recordings_figure():
    recording = recording_of(*slow_neurons(units=30).values())
    axes = panels(recording_figures.rates_figure(recording, 0.1))
    one, other = halves(recording, 0.1)
    peaks = []
    for line, band in zip(axes["a"].lines, axes["a"].collections, strict=True):
        unit, mean = int(line.get_label().split()[1]), line.get_ydata()
        assert mean == pytest.approx((one + other)[:, unit] / 2, abs=0.5)
        at = band.get_paths()[0].vertices
        top = at[at[:, 0] == bin_times(recording)[mean.argmax()], 1]
        assert top.mean() == pytest.approx(mean.max())
        assert 1 < np.ptp(top) / 2 < 7  # Poisson's error over 24 trials is near 3 Hz
        peaks.append(mean.argmax())
    assert len(peaks) == 3
    assert peaks == sorted(peaks)
    rows = axes["b"].images[0].get_array()
    assert (rows.min(axis=1).tolist(), rows.max(axis=1).tolist()) == ([0] * 30, [1] * 30)
    assert np.corrcoef(rows.argmax(axis=1), np.arange(30))[0, 1] > 0.95


def test_an_excess_is_drawn_in_percent():
    bins = [Bin(0, 5, 99, 0.3, 30, 20, 0.5, (0.25, 0.75)), Bin(5, None, 6, 0.2, 1, 1, None, None)]
    axes = recording_figures.excess_figure(Curve(bins, -1, TOO_FEW), "Hz", "").axes[0]
    assert [line.get_xydata().tolist() for line in axes.lines[:2]] == [
        [[0, 25], [0, 75]],
        [[0, 50]],
    ]
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["0 to 5", "5 or more"]
    assert (axes.texts[0].xy, axes.get_xlim()) == ((1, 0), (-0.5, 1.5))


def drawn(comparison):
    return comparison_figure(comparison, roles_for(comparison, {}))


def grid(others, scores):
    means = {(x, y): 10 * x + y for x in range(3) for y in range(others)}
    points = [
        PointScores(
            (str(x), str(y)), 2, dict.fromkeys(scores, Estimate(mean, mean - 1, mean + 2, 2))
        )
        for (x, y), mean in means.items()
    ]
    return drawn(Comparison(("x", "y"), scores, points))


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_comparison_has_curves_or_else_a_heat_map(count):
    scores = ("f1", "recall", "precision")[:count]
    figure = grid(4, scores)
    assert [axes.get_ylabel().split()[-1].lower() for axes in figure.axes] == list(scores)
    assert figure.axes[0].get_gridspec().get_geometry() == [(1, 1), (1, 2), (2, 2)][count - 1]
    line, _, (bars,) = figure.axes[0].containers[3]
    assert line.get_xydata().tolist() == [[0, 3], [1, 13], [2, 23]]
    assert bars.get_segments()[1].tolist() == [[1, 12], [1, 15]]
    assert (figure.legends[0].get_title().get_text(), figure.axes[0].get_xlabel()) == ("y", "x")
    means = grid(5, scores).axes[0].collections[0].get_array()
    assert means.tolist() == [[y, 10 + y, 20 + y] for y in range(5)]


@pytest.mark.parametrize(("count", "height"), [(2, 1), (15, 2.5)])
def test_only_the_signals_panel_grows_with_their_number(tmp_path, count, height):
    columns = {"time": [0, 0.2, 0.4], **{f"c{n}": [0, n + 1, 0] for n in range(count)}}
    settings = {"sequence.signals": True, "s_cells.columns": 2}
    run = mae.play(mae.learn(write_spikes(tmp_path / "s.csv", columns), settings=settings))
    axes = panels(mae.plot(run))
    assert axes["n"].get_gridspec().get_height_ratios() == [1, 1, 1, height]
    assert axes["n"].figure.get_figheight() == pytest.approx(2.2 * (3 + height))
    assert axes["n"].lines[1].get_ydata() == pytest.approx([0.55, 1.45, 0.55])
    assert axes["g"].get_ylabel() == "signal"
    assert np.unique(axes["g"].lines[0].get_ydata())[:2] == pytest.approx([-0.2, 0.2])


def test_a_potential_has_its_spikes_over_the_threshold(played):
    axes, spikes = panels(mae.plot(played, voltages=[2]))["v"], mae.spikes(played, "gamma")
    known = [[[t, 10], [t, 14]] for t in spikes["time"][spikes["cell"] == 2]]
    np.testing.assert_allclose(axes.collections[0].get_segments(), known)


@pytest.mark.parametrize("name", [f"fig{number}" for number in range(1, 10)])
def test_the_whole_of_a_papers_figure(name, snapshot):
    snapshot(described((figures.FIGURES | figures.FIGURES)[name](PAPER)))


def of_timing(learned):
    found = of_runs([mae.play(learned, trials=6, settings={"playback.speed_spread": 0.1})], "run")
    return timing_figure(found, timing_of(found), "A caption.")


def sparse_comparison(keys, values):
    points = [PointScores(own, 1, {"f1": Estimate(0.5, 0.6, 0.4, 1), "r2": None}) for own in values]
    return drawn(Comparison(keys, ("f1", "r2"), points))


OTHER_FIGURES = {
    "run": lambda run: mae.plot(mae.play(run)),
    "window": lambda run: mae.plot(mae.play(run), voltages=[1, 2], start=0.5, duration=1),
    "columns": lambda _: mae.plot(mae.play(mae.learn([("a", 0, 0.2)], preset="ensemble-0.2"))),
    "timing": of_timing,
    "rates": lambda _: recording_figures.rates_figure(recording_of(*slow_neurons().values()), 0.1),
    "excess": lambda _: recording_figures.excess_figure(
        Curve([Bin(0, 5, 99, 0.3, 30, 20, 0.5, (0.25, 0.75))], -1, TOO_FEW), "Hz", "A caption."
    ),
    "few dots": lambda _: recording_figures.scatter_figure([(1, 2)] * 200, ("x", "y"), ""),
    "many dots": lambda _: recording_figures.scatter_figure([(1, 2)] * 201, ("x", "y"), ""),
    "curves": lambda _: grid(2, ("f1", "recall", "precision")),
    "one curve": lambda _: grid(1, ("f1",)),
    "heat map": lambda _: grid(5, ("f1",)),
    "runs": lambda _: sparse_comparison(("run",), [("a" * 30,), ("b" * 22,)]),
    "short names": lambda _: sparse_comparison(("x",), [("a" * 23,), ("b" * 22,)]),
}


@pytest.mark.parametrize("name", OTHER_FIGURES)
def test_the_whole_of_another_figure(name, learned, snapshot):
    snapshot(described(OTHER_FIGURES[name](learned)))
