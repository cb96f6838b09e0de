"""The circuit's timing beside people's: python -m benchmarks.fidelity.people FOLDER

FOLDER holds `intervals.csv` and `rhythms.csv`. For each, a drift and a spread of speeds are fitted
on every other person. The `paper` circuit then hears each pattern, and plays it once, many times
over. Its timing is set beside that of the people who were left out.
"""

import argparse
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

import mae_cli as mae
from benchmarks.common import FIRST_SEED, row, table
from mae_cli.analysis.timing import Productions, Timing, of_runs, of_table, timing_of
from mae_cli.display import style
from mae_cli.display.recording_figures import draw_correlations, draw_scatter
from mae_cli.inputs.tables.parsing import read_named
from mae_cli.inputs.tables.table import Selection

TAP_S, PATTERNS, TRIALS = 0.25, 9, 360
FLOOR_S = 0.05  # the circuit's own, from theta; it is not fitted
SPREADS, DRIFTS = np.linspace(0, 0.5, 101), np.linspace(0, 0.3, 121)


def halves(path: Path) -> list[Productions]:
    whole = of_table(path, None)
    people = read_named(path, ("subject",), Selection(None))
    person = people.codes(people.names.index("subject"))
    columns = ("series", "trial", "target_s", "produced_s")
    return [
        replace(whole, **{name: getattr(whole, name)[person % 2 == n] for name in columns})
        for n in (0, 1)
    ]


def fitted(timing: Timing) -> tuple[float, float]:
    """By the closed form: the clock drifts in learning and again in playback."""
    times_s, sd_ms = np.array([(own.time_s, own.sd_ms) for own in timing.scatter]).T
    spread, drift = SPREADS[:, None, None], DRIFTS[None, :, None]
    # A time is the inverse of a speed that is uniform within ± the spread.
    by_speed = 1 / (1 - spread**2) - (np.arctanh(spread + 1e-9) / (spread + 1e-9)) ** 2
    variance = by_speed * times_s**2 + 2 * drift**2 * times_s + FLOOR_S**2
    misfit = np.sum(np.log(variance / (sd_ms / 1000) ** 2) ** 2, axis=2)
    best = np.unravel_index(misfit.argmin(), misfit.shape)
    return float(SPREADS[best[0]]), float(DRIFTS[best[1]])


def circuit(people: Productions, spread: float, drift: float) -> Timing:
    """On the patterns that people heard most often. A tap is a short note of its own."""
    heard = Counter(tuple(people.target_s[people.trial == n]) for n in np.unique(people.trial))
    most = heard.most_common(1)[0][1]
    patterns = [own for own, count in heard.most_common(PATTERNS) if count > most / 10]
    settings = {"playback.speed_spread": spread, "clock.drift": drift, "record.s_cells": "none"}
    runs = []
    for number in range(TRIALS):
        taps = [
            (f"tap {n}", at, TAP_S, 0.6) for n, at in enumerate(patterns[number % len(patterns)])
        ]
        runs.append(
            mae.play(
                mae.learn(
                    taps, preset="paper", seed=FIRST_SEED + number, settings=settings, threads=1
                ),
                threads=1,
            )
        )
    return timing_of(of_runs(runs, "the circuit"))


def show(name: str, timing: Timing) -> None:
    each = ", ".join(f"{own:.2f}" for own in timing.adjacent_correlations) or "-"
    lost = timing.missed / (timing.missed + timing.events)
    row(
        name,
        timing.weber_fraction,
        f"{timing.floor_ms:.0f}",
        f"{timing.slope:.2f}",
        each,
        f"{lost:.0%}",
    )


@style.styled
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--out", type=Path, default=Path("timing.png"))
    arguments = parser.parse_args()
    figure, axes = style.panels(
        "abc", 3.4, "People who were not used for the fit, and the circuit."
    )
    table("who", "Weber fraction", "floor (ms)", "slope", "adjacent correlations", "taps lost")
    for name, panel in (("intervals", "a"), ("rhythms", "b")):
        fitting, others = halves(arguments.folder / f"{name}.csv")
        spread, drift = fitted(timing_of(fitting))
        people, model = timing_of(others), circuit(others, spread, drift)
        show(f"people, {name}", people)
        show(f"the circuit, with spread {spread:.3g} and drift {drift:.3g}", model)
        for who, timing, colour in (
            ("people", people, style.BLUE),
            ("the circuit", model, style.VERMILION),
        ):
            draw_scatter(axes[panel], timing, colour, who)
            if timing.adjacent_correlations:
                draw_correlations(axes["c"], timing, colour)
        axes[panel].set_title(name)
    show("the circuit, with neither", circuit(others, 0, 0))
    axes["a"].legend()
    arguments.out.write_bytes(style.image_bytes(figure, arguments.out.suffix))


if __name__ == "__main__":
    main()
