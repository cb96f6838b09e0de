"""The report: one HTML file that holds its own data, style and script."""

import base64
import html
import json
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from string import Template

import yaml

from mae_cli._util.shell import command_line
from mae_cli._util.workers import Workers
from mae_cli.analysis.scores import Score, score, titles_for
from mae_cli.display.captions import describe, page_headline, shown, title
from mae_cli.display.meanings import MEANINGS
from mae_cli.display.page_data import page_data
from mae_cli.display.sound import mp3_bytes
from mae_cli.inputs.sound.audio import Samples, Sound
from mae_cli.storage.record import published, published_name
from mae_cli.storage.run import Run, title_of

ASSETS = Path(__file__).parent / "assets"
SHARED_SCRIPTS = ("data.js", "sound.js", "axes.js", "rolls.js", "cells.js")  # with `mae explore`
SCRIPTS = (*SHARED_SCRIPTS, "why.js", "page.js")  # each uses those before it
RECORDING_BITS = 12_000_000  # a long recording gets a lower bit rate, to stay near this size
BIT_RATES = (8_000, 16_000, 24_000, 32_000, 48_000, 64_000)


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
    rows = [(name, values[key], MEANINGS[key]) for key, name in titles_for(run).items()]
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
