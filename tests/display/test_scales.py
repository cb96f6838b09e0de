"""Where a study's figure puts its values: the scale, the ticks, a map's cells and the bars."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from mae_cli.analysis.comparison import Comparison, PointScores
from mae_cli.analysis.sensitivity import Sensitivity
from mae_cli.analysis.statistics import Estimate
from mae_cli.display import study_figures
from mae_cli.studies.paper.reproduce import plotted


def comparison(*points, **options):
    keys = ("theta.peak", "mechanism")[: len(points[0])]
    scored = [
        PointScores(tuple(map(str, values)), 3, {"f1": Estimate(n / 10, 0, 1, 3)})
        for n, values in enumerate(points)
    ]
    return Comparison(keys, ("f1",), scored, **options)


def scale_of(values):
    return study_figures._Scale(comparison(*zip(values)), ("theta.peak",))


@pytest.mark.parametrize(
    ("values", "is_log"),
    [
        ([1, 100], False),
        ([1, 3, 9], True),
        ([1, 3, 10], True),
        ([1, 3, 11], False),
        ([100, 101, 102], False),
        ([0.01, 0.0102, 0.010404], True),
        ([2, 3, 4, 61], True),
        ([2, 3, 4, 60], False),
        ([2, 3, 22.9, 50, 200], True),  # the median is within 15% of the geometric middle
        ([2, 3, 23.1, 50, 200], False),
        ([2, 3, 4, 5, 6, 7, 8, 9, 10, 40], True),
        ([2, 3, 4, 5, 6, 7, 8, 9, 40], False),
        ([0, 1, 10, 100], False),
    ],
)
def test_an_axis_is_logarithmic_if_its_values_look_so(values, is_log):
    assert scale_of(values).is_log == is_log


@pytest.mark.parametrize(
    ("values", "edges"),
    [([1, 9, 81], [1, 3, 27, 81]), ([0, 3, 7], [0, 1.5, 5, 7]), (["a", "b"], [-0.5, 0.5, 1.5])],
)
def test_a_maps_cells_meet_halfway_between_the_values(values, edges):
    assert scale_of(values).edges() == pytest.approx(edges)


@pytest.mark.parametrize(
    ("values", "ticks"),
    [([1.234, 12.34, 123], "1.2 12 123"), (2.0 ** np.arange(13), "1 8 64 512 4096")],
)
def test_a_log_axis_has_a_few_short_ticks(values, ticks):
    axes = Figure().subplots()
    scale_of(values).dress(axes, "x")
    assert [float(tick.get_text()) for tick in axes.get_xticklabels()] == pytest.approx(
        list(map(float, ticks.split())), rel=0.03
    )
    assert axes.get_xticklabels()[0].get_text() == ticks.split()[0]


def figure_of(found, **roles):
    return study_figures.comparison_figure(found, study_figures.roles_for(found, roles))


def test_curves_over_names_stand_side_by_side():
    found = comparison(*((x, hue) for x in "ab" for hue in "pqr"))
    axes = figure_of(found, x="theta.peak", hue="mechanism").axes[0]
    places = [container[0].get_xdata().tolist() for container in axes.containers]
    assert np.ravel(places) == pytest.approx([-1 / 6, 5 / 6, 0, 1, 1 / 6, 7 / 6])
    assert axes.get_xlim() == (-0.5, 1.5)


def test_a_map_of_differences_is_white_at_zero():
    found = comparison(*((x, y) for x in (1, 2) for y in "pq"), baseline="seed=1")
    cells = figure_of(found, x="theta.peak", y="mechanism").axes[0].collections[0]
    assert cells.get_clim() == (-0.3, 0.3)


def test_a_keys_two_indices_are_bars_that_touch_with_their_intervals():
    indices = {"first": Estimate(0.3, 0.25, 0.35, 9), "total": Estimate(0.7, 0.6, 0.8, 9)}
    figure = study_figures.sensitivity_figure(Sensitivity("f1", {"theta.peak": indices}, 9, 0, ()))
    bars = [(bar.get_y(), bar.get_height(), bar.get_width()) for bar in figure.axes[0].patches]
    assert np.ravel(bars) == pytest.approx([0, 0.36, 0.3, -0.36, 0.36, 0.7])
    whiskers = [lines.get_segments()[0][:, 0] for lines in figure.axes[0].collections]
    assert np.ravel(whiskers) == pytest.approx([0.25, 0.35, 0.6, 0.8])


def test_a_key_for_playback_says_so_before_its_unit():
    assert study_figures.key_label("play.s_cells.noise_mv") == "S cell noise at playback (mV)"


def test_a_shade_is_listed_at_the_middle_of_its_cell():
    figure = Figure()
    figure.add_subplot(label="a").imshow([[1, 2, 3], [4, 5, 6]], extent=(7, 22, 3, 17))
    rows = "".join(plotted(figure)).splitlines()[1:]
    known = [(x, y) for y in (6.5, 13.5) for x in (9.5, 14.5, 19.5)]
    assert rows == [f"a,0 shade,{x},{y},{n}" for n, (x, y) in enumerate(known, 1)]


def test_each_facet_has_a_column():
    found = comparison(*((x, facet) for x in (1, 2) for facet in "pqr"))
    grid = figure_of(found, x="theta.peak", facet="mechanism").axes[0].get_gridspec()
    assert grid.get_geometry() == (1, 3)
