"""Why a query was named: the volleys of the best tune, beside those of the next."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mae_cli.display import style
from mae_cli.inputs.melody import PITCH, RHYTHM, SAMPLE_S
from mae_cli.model.recognition import layer
from mae_cli.model.recognition.hearing import Responses

SHOWN_MS = (1000, 1300)  # by then the synapses have depressed
CAPTION = (
    "Each side is the branch for pitch of one tune's busiest γ cell. Top: the current that the "
    "query gives each of its S cells; where the query fits the tune, many are equal. Middle: "
    "their spikes, under the theta pulses (grey). Bottom: its voltage, "
    "threshold (dashed) and spikes (red)."
)


@style.styled
def recall_figure(responses: Responses, doubt: str | None) -> Figure:
    tunes = responses.ranking[:2].tolist()
    columns = ["ace", "bdf"][: len(tunes)]
    caption = f"No tune stands out, since {doubt}. {CAPTION}" if doubt else CAPTION
    mosaic = ";".join(map("".join, zip(*columns, strict=True)))
    figure, axes = style.panels(mosaic, 6.5, caption, height_ratios=[1, 2, 1])
    for tune, names in zip(tunes, columns, strict=True):
        for name, first in zip(names, columns[0], strict=True):
            if name != first:
                axes[name].sharey(axes[first])
        _draw(responses, tune, *(axes[name] for name in names))
    return figure


def _draw(responses: Responses, tune: int, inputs: Axes, spikes: Axes, voltage: Axes) -> None:
    hearing = responses.columns[PITCH]
    place, dt_ms = responses.busiest(tune), hearing.config.dt_ms
    node = tune * layer.SPEEDS.size + place
    cells, currents = hearing.inputs(node)
    samples_s = (cells // layer.ROW + 0.5) * SAMPLE_S
    inputs.plot(samples_s, currents, ".", color=style.BLUE)
    inputs.set(xlabel="time in the query (s)", ylabel="current")
    inputs.set_title(
        f"{style.shortened(hearing.recognition.cues[tune])} at {layer.SPEEDS[place]:.2f}x\n"
        f"{hearing.rates_hz[tune, place]:.0f} spikes a second, and "
        f"{responses.columns[RHYTHM].rates_hz[tune, place]:.0f} for rhythm"
    )
    s = hearing.s.only(cells)
    style.raster(spikes, s.steps * dt_ms, np.searchsorted(cells, s.owners()), "black", size=3)
    spikes.set(xlim=SHOWN_MS, ylabel="S cell")
    threshold_mv = hearing.config.gamma_cells.threshold_mv
    voltage.plot(np.arange(hearing.steps) * dt_ms, hearing.voltage(node), color="black", lw=0.8)
    voltage.axhline(threshold_mv, color=style.GREY, linestyle="--", lw=0.8)
    voltage.vlines(hearing.gamma.of(node) * dt_ms, 0, 1.3 * threshold_mv, color=style.VERMILION)
    voltage.set(xlim=SHOWN_MS, xlabel="time for which the query is held (ms)", ylabel="mV")
    for pulse_ms in hearing.common.theta_ms:
        spikes.axvspan(pulse_ms, pulse_ms + 2 * hearing.config.theta.tau_ms, color="0.88", lw=0)
