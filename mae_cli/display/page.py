"""The report: one HTML file that holds its own sound, data, style and script."""

import base64
import html
import json
from dataclasses import asdict
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
import yaml
from numpy.typing import ArrayLike

from mae_cli.analysis.scores import TITLES, score
from mae_cli.display.captions import describe, title
from mae_cli.display.sound import Samples, resampled, synthesise, wav_bytes
from mae_cli.display.views import View, view_of
from mae_cli.model.workers import Workers
from mae_cli.sequences.audio import Sound
from mae_cli.sequences.events import Events, length, pitches_for
from mae_cli.storage.run import Run

ASSETS = Path(__file__).parent / "assets"
RATES = ((100, 22_050), (300, 11_025))  # longer sound gets a lower rate, to keep the page light
LOWEST_RATE = 8_000
MOST_TRACE_VALUES = 2_000_000


def report_page(run: Run, trial: int, workers: Workers, recording: Sound | None = None) -> str:
    """With a `recording`, the page plays that as the original."""
    view, playback = view_of(run, trial, workers), run.played()
    config, scores = playback.network.config, asdict(score(run, trial))
    pitches = pitches_for(view.labels)
    longest = max(
        view.span_s, length(run.target), recording[0].size / recording[1] if recording else 0
    )
    rate = next((rate for seconds, rate in RATES if longest <= seconds), LOWEST_RATE)
    original = resampled(*recording, rate) if recording else synthesise(run.target, pitches, rate)
    source = run.config.sequence.model_dump(mode="json", exclude={"events"}, exclude_defaults=True)
    settings = {"sequence": source, **config.model_dump(mode="json")}
    return Template((ASSETS / "page.html").read_text("utf-8")).substitute(
        title=html.escape(title(run)),
        description=html.escape(describe(run).removeprefix(f"{title(run)}: ")),
        headline=f"Note F1 {scores['f1']:.2f} at {scores['tolerance_ms']:g} ms; "
        f"{scores['decoded_notes']} notes replayed for {scores['target_notes']} heard",
        original=_audio(original, rate),
        replay=_audio(synthesise(view.decoded, pitches, rate), rate),
        scores="".join(
            f"<tr><th>{name}</th><td>{_shown(scores[key])}</td></tr>"
            for key, name in TITLES.items()
        ),
        config=html.escape(yaml.safe_dump(settings, sort_keys=False, allow_unicode=True)),
        data=json.dumps(_data(run, view)).replace("<", "\\u003c"),  # no label can close the script
        style=(ASSETS / "page.css").read_text("utf-8"),
        script=(ASSETS / "page.js").read_text("utf-8"),
    )


def _shown(value: float | None) -> str:
    return "-" if value is None else f"{round(value, 3):g}"


def _audio(samples: Samples, rate: int) -> str:
    return "data:audio/wav;base64," + base64.b64encode(wav_bytes(samples, rate)).decode()


def _packed(values: ArrayLike, dtype: str) -> str:
    return base64.b64encode(np.asarray(values).astype(dtype).tobytes()).decode()


def _data(run: Run, view: View) -> dict[str, Any]:
    config, row = run.played().network.config, {label: n for n, label in enumerate(view.labels)}

    def notes(events: Events) -> list[list[float]]:
        return [
            [row[e.label], round(e.onset, 4), round(e.end, 4), round(e.intensity, 3)]
            for e in events
        ]

    stride = 1 + view.trace.rates_hz.size // MOST_TRACE_VALUES
    rates, times = view.trace.rates_hz[:, ::stride], view.trace.times_s[::stride]
    top_hz = max(float(rates.max()), 1.0)
    low, high = (view.s_height.min(), view.s_height.max() + 1e-3) if view.s_s.size else (0, 1)
    return {
        "labels": view.labels,
        "speed": config.playback.speed,
        "reverse": config.playback.reverse,
        "length": length(run.target),
        "span": view.span_s,
        "target": notes(run.target),
        "expected": notes(view.expected),
        "decoded": notes(view.decoded),
        "columns": config.s_cells.columns,
        "gamma": {
            "times": _packed(view.gamma_s, "<f4"),
            "rows": _packed(view.gamma_label, "<u2"),
            "columns": _packed(view.gamma_column, "u1"),
        },
        "s": {
            "times": _packed(view.s_s, "<f4"),
            "levels": _packed(255 * (view.s_height - low) / (high - low), "u1"),
            "range": [float(low), float(high)],
            "axis": view.s_axis.split()[-1],
        },
        "theta": _packed(view.theta_s, "<f4"),
        "trace": {
            "first": float(times[0]),
            "step": float(times[-1] - times[0]) / max(times.size - 1, 1),
            "top": top_hz,
            "levels": _packed(255 * rates / top_hz, "u1"),
        },
    }
