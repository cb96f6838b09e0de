"""The report: one HTML file that holds its own data, style and script.

Its arrays are packed, and thinned to keep it small.
"""

import base64
import html
import json
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
import yaml

from mae_cli._util.messages import InputError
from mae_cli._util.shell import command_line
from mae_cli._util.workers import Workers
from mae_cli.analysis.matching import NoteMatch
from mae_cli.analysis.scores import DECLARED, Score, score, titles_for
from mae_cli.display.replay_data import Replay, as_bytes, packed
from mae_cli.display.sentences import describe, page_headline, shown, title
from mae_cli.display.sound import mp3_bytes
from mae_cli.display.views import View, view_of
from mae_cli.inputs.sound.audio import Samples, Sound
from mae_cli.storage.record import published, published_name
from mae_cli.storage.run import Run, title_of

ASSETS = Path(__file__).parent / "assets"
SHARED_SCRIPTS = ("data.js", "sound.js", "axes.js", "rolls.js", "cells.js")  # with `mae explore`
SCRIPTS = (*SHARED_SCRIPTS, "why.js", "page.js")  # each uses those before it
RECORDING_BITS = 12_000_000  # a long recording gets a lower bit rate, to stay near this size
BIT_RATES = (8_000, 16_000, 24_000, 32_000, 48_000, 64_000)
MOST_TRACE_VALUES = 600_000
FEW_NOTES = 12  # get panels by default
SHORT_TUNE = 32  # with no more notes than this, all do, and as many extra ones
STATUSES = ("missed", "extra", "hit")


def report_page(
    run: Run,
    trial: int,
    workers: Workers,
    recording: Sound | None = None,
    explained: Sequence[int] | None = None,
    run_file: Callable[[], Path] | None = None,
) -> str:
    """The report as HTML. Given a `recording`, the page plays that as the original.

    `explained` numbers more notes to get panels, as `analyze notes` orders them. `run_file` is
    asked last, since the file may still be being written.
    """
    scores, data = score(run, trial), page_data(run, trial, workers, explained)
    data["recording"] = _recording(*recording) if recording else None
    data["file"] = run_file and command_line(published_name(run_file()))
    data["r2"] = scores.r2_by_channel
    config = published(run.config)
    source = config.sequence.model_dump(mode="json", exclude={"events"}, exclude_defaults=True)
    settings = {"sequence": source, **config.model_dump(mode="json", exclude={"sequence"})}
    return Template(asset("page.html")).substitute(
        kind="signals" if run.signals else "notes",
        control=html.escape(run.control or ""),
        run=html.escape(title_of(run)),
        title=html.escape(title(run)),
        description=html.escape(describe(run).removeprefix(f"{title(run)}: ")),
        headline=html.escape(page_headline(run, scores, trial)),
        scores=_score_rows(run, scores),
        config=html.escape(yaml.safe_dump(settings, sort_keys=False, allow_unicode=True)),
        # No label can close the script.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        style=asset("page.css"),
        script="\n".join(map(asset, SCRIPTS)),
    )


def asset(name: str) -> str:
    return (ASSETS / name).read_text("utf-8")


def _score_rows(run: Run, scores: Score) -> str:
    values = asdict(scores)
    rows = [(name, values[key], DECLARED[key]["meaning"]) for key, name in titles_for(run).items()]
    for channel, share in (scores.r2_by_channel or {}).items():
        rows.append((f"R² of {channel}", share, ""))
    return "".join(
        f"<tr><th>{html.escape(name)}</th><td>{shown(value)}</td><td>{meaning}</td></tr>"
        for name, value, meaning in rows
    )


def _recording(samples: Samples, rate: int) -> str:
    allowed = RECORDING_BITS * rate / max(samples.size, 1)
    bit_rate = max((rate for rate in BIT_RATES if rate <= allowed), default=BIT_RATES[0])
    return base64.b64encode(mp3_bytes(samples, rate, bit_rate)).decode()


def page_data(
    run: Run, trial: int, workers: Workers, explained: Sequence[int] | None
) -> dict[str, Any]:
    """`explained` adds notes to those that get panels anyway."""
    view, replay = view_of(run, trial, workers), Replay.of(run, trial)
    numbers = sorted({*_chosen(replay.rows), *_checked(explained or (), len(replay.rows))})
    return replay.data(view.labels) | {
        "why": replay.panels(numbers),
        "gamma": {
            "times": packed(view.gamma_s, "<f4"),
            "rows": packed(view.gamma_label, "<u2"),
            "columns": packed(view.gamma_column, "u1"),
        },
        "s": _s_spikes(view),
        "theta": packed(view.theta_s, "<f4"),
        "trace": _trace(view),
    }


def _chosen(rows: list[NoteMatch]) -> list[int]:
    """Missed notes, extra ones and hits share the places. Each kind is spread over the piece."""
    by_status = [[n for n, row in enumerate(rows) if row.status == kind] for kind in STATUSES]
    missed, extra, hits = by_status
    if len(missed) + len(hits) <= SHORT_TUNE:
        return sorted([*missed, *hits, *_spread(extra, SHORT_TUNE)])
    chosen: list[int] = []
    for place, numbers in enumerate(sorted(by_status, key=len)):  # the rarest leaves its spare ones
        chosen += _spread(numbers, (FEW_NOTES - len(chosen)) // (len(STATUSES) - place))
    return chosen


def _spread(numbers: list[int], most: int) -> list[int]:
    places = np.linspace(0, len(numbers), min(most, len(numbers)), endpoint=False)
    return [numbers[int(place)] for place in places]


def _checked(numbers: Sequence[int], count: int) -> list[int]:
    for number in numbers:
        if not 0 <= number < count:
            raise InputError(f"no note {number} to explain: the replay has 0 to {count - 1}")
    return list(numbers)


def _s_spikes(view: View) -> dict[str, Any]:
    low, high = (view.s_height.min(), view.s_height.max() + 1e-3) if view.s_s.size else (0, 1)
    return {
        "times": packed(view.s_s, "<f4"),
        "levels": as_bytes((view.s_height - low) / (high - low)),
        "range": [float(low), float(high)],
        "axis": view.s_axis.split()[-1],
    }


def _trace(view: View) -> dict[str, Any]:
    stride = 1 + view.trace.rates_hz.size // MOST_TRACE_VALUES
    rates, times = view.trace.rates_hz[:, ::stride], view.trace.times_s[::stride]
    top_hz = max(float(rates.max()), 1.0)
    return {
        "first": float(times[0]),
        "step": float(times[-1] - times[0]) / max(times.size - 1, 1),
        "top": top_hz,
        "levels": as_bytes(rates / top_hz),
    }
