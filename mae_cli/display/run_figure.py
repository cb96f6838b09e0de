"""One playback, from S spikes to notes."""

from matplotlib.figure import Figure

from mae_cli.analysis.scores import score
from mae_cli.display import style
from mae_cli.display.captions import describe
from mae_cli.display.views import view_of
from mae_cli.model.workers import Workers
from mae_cli.storage.run import Run


@style.styled
def run_figure(run: Run, trial: int, workers: Workers) -> Figure:
    view, result = view_of(run, trial, workers), score(run.played(), run.target, trial)
    caption = f"{describe(run)}. Note F1 {result.f1:.2f} at {result.tolerance_ms:g} ms."
    figure, axes = style.panels("a;b;c;d;e", 11, caption, sharex=True)
    style.piano_roll(axes["a"], view.expected, view.labels)
    axes["a"].set_title("Target, at the playback's speed and direction")
    edge = axes["b"].get_xaxis_transform()
    axes["b"].vlines(view.theta_s, 0, 0.06, style.ORANGE, transform=edge, linewidth=1)
    axes["b"].plot(view.s_s, view.s_current, ".", color="black", ms=1, mew=0, rasterized=True)
    axes["b"].set(title="S spikes by input current, and theta pulses", ylabel="current")
    columns = run.config.s_cells.columns
    rows = view.gamma_label + 0.8 * ((view.gamma_column + 0.5) / columns - 0.5)
    style.raster(axes["c"], view.gamma_s, rows, style.VERMILION, 6 if columns == 1 else 1)
    style.label_rows(axes["c"], view.labels)
    axes["c"].set_title("γ spikes")
    style.trace_image(axes["d"], view.trace, view.labels)
    axes["d"].set_title("Neural decoder")
    style.piano_roll(axes["e"], view.decoded, view.labels)
    margin = 0.04 * view.span_s
    axes["e"].set(
        title="Decoded notes", xlabel="playback time (s)", xlim=(-margin, view.span_s + margin)
    )
    return figure
