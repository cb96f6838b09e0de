"""All that the commands print."""

from pathlib import Path

import numpy as np
import pytest
import typer

import mae_cli as mae
from mae_cli.cli.main import app
from mae_cli.cli.summary import show_rolls
from tests.helpers.recordings import slow_neurons, write_spikes
from tests.helpers.systems import split

PAPER = "--preset paper-0.2 --out n.h5"
SMALL = "--preset ensemble-0.2 --set s_cells.columns=3 --out n.h5"
SESSIONS = {
    "notes": f"""inspect tune.csv; learn tune.csv {SMALL}; inspect n.h5
        play n.h5 --speed 2 --out p.h5; analyze p.h5; analyze notes p.h5; inspect p.h5
        analyze decode p.h5; analyze decode p.h5 --out notes.mid; inspect notes.mid""",
    "trials": f"""learn {PAPER}; play n.h5 --trials 8 --set playback.speed_spread=0.1 --out p.h5
        analyze p.h5 --all; analyze timing p.h5; analyze speeds p.h5; analyze synchrony n.h5
        analyze doublets p.h5; play n.h5 --speed 5 --reverse --out q.h5; analyze q.h5
        analyze compare p.h5 q.h5""",
    "signals": f"""inspect waves.csv --signals; learn waves.csv --signals {SMALL}
        play n.h5 --out p.h5; analyze p.h5""",
    "cues": f"""learn tune.csv --cue one {SMALL}
        learn tune.csv --duration 0.5 --cue two --into n.h5 --out m.h5
        inspect m.h5; play m.h5 --cue one --out p.h5; analyze p.h5""",
    "recording": "inspect s.csv; analyze synchrony s.csv; analyze speeds s.csv",
    "sweep": "sweep s.yaml --workers 1 --out d; analyze compare d",
}


@pytest.mark.parametrize("name", SESSIONS)
def test_a_session(name, cli, snapshot):
    Path("tune.csv").write_text("label,onset,duration\nC4,0,0.3\nE4,0.3,0.2\nC4,0.6,0.3\n")
    Path("s.yaml").write_text(
        "base: {preset: paper-0.2}\ngrid: {playback.speed: [1, 3]}\nseeds: 3\nkeep: scores"
    )
    times_s = np.arange(41) / 40
    write_spikes(Path("waves.csv"), {"time": times_s, "up": times_s, "wave": np.sin(6 * times_s)})
    write_spikes(Path("s.csv"), slow_neurons(units=12))
    lines = []
    for command in SESSIONS[name].replace("\n", ";").split(";"):
        lines += [f"$ mae {command.strip()}", *cli(*split(command)).out.splitlines()]
    snapshot(lines)


def declared(command, name):
    for own in command.params:
        bounds = [getattr(own, end, None) for end in ("min", "max")]
        yield f"{name} {' '.join(own.opts + own.secondary_opts)}: {own.default} {bounds}"
    for word, inner in getattr(command, "commands", {}).items():
        yield from declared(inner, f"{name} {word}")


def test_every_flag_and_its_default(snapshot):
    snapshot(declared(typer.main.get_command(app), "mae"))


@pytest.mark.parametrize("count", [4, 40, 41])
def test_rolls_of_many_notes(count, capsys, snapshot):
    notes = [
        mae.Event(f"a long label {n:02}"[::-1], n / 2, 0.01 + n % 3, (1 + n % 8) / 8)
        for n in range(count)
    ]
    show_rolls(tuple(notes), (*notes[1::2], mae.Event("extra", 1.4, 90), mae.Event("late", 50, 1)))
    snapshot(capsys.readouterr().out.splitlines())
