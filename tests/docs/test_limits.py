from mae_cli._util import limits
from tests.helpers.paths import ROOT

MIB, GIB = 1024 * 1024, 1024 * 1024 * 1024


def in_words(value):
    for size, unit in ((GIB, "GiB"), (MIB, "MiB")):
        if value % size == 0 and value > MIB:
            return f"{value // size} {unit}"
    return f"{value:,}"


def test_the_manual_gives_each_limit():
    manual = (ROOT / "docs/run-files.md").read_text("utf-8")
    words = {name: in_words(value) for name, value in vars(limits).items() if name.isupper()}
    rows = (
        "{CONFIG_BYTES}; {SEQUENCE_BYTES}; {SOUND_BYTES} and {SOUND_SECONDS} s",
        "{WORKBOOK_BYTES}; {RECORDING_BYTES}",
        "{SHEET_ROWS}",
        "{SPIKES}; {TRIAL_SECONDS} s",
        "{SIGNAL_SAMPLES}",
        "{YAML_DEPTH} levels, and {YAML_NODES} values once aliases are expanded",
        "{EVENTS}; {LABELS}; {CUES}",
        "{S_CELLS}",
        "{SIMULATED_SECONDS} s, and {SIMULATED_STEPS} steps",
        "{GRID_POINTS} points, and {SWEEP_RUNS} runs",
    )
    assert [row for row in rows if f"| {row.format(**words)} |" not in manual] == []
