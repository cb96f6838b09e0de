"""Helpers that many modules lean on, on cases whose answers are known."""

import datetime
import math
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import mae_cli as mae
from mae_cli._util import arrays, files, machine, user_code
from mae_cli._util.messages import parse_range, short, some
from mae_cli._util.seeds import Stream
from mae_cli.cli import terminal
from mae_cli.config import defaults
from mae_cli.inputs import midi
from mae_cli.inputs.sequence import Signals
from mae_cli.inputs.signals.channels import envelope, followed_share
from mae_cli.inputs.tables import cells, parsing, text
from mae_cli.inputs.tables.csv_text import csv_text, signals_text
from mae_cli.inputs.tables.text import Text
from mae_cli.storage.datasets import narrowest


def test_only_1_is_shown_as_1_and_only_0_as_0():
    values = (0.9996, -0.9996, 1 - 1e-12, 1.0004, 2.0, 0.00042, -0.00042, 1e-12, 0.1236, 10.0)
    assert " ".join(map(short, values)) == "0.999 -0.999 1 1 2 0.0004 -0.0004 0 0.124 10"


@pytest.mark.parametrize("values", [[], [0], [3, 0, 3, 1], [900, 0, 900, 7], [1000, 1]])
def test_distinct_values_however_dense(values):
    assert arrays.distinct(np.array(values, np.int32)).tolist() == sorted(set(values))


def test_groups_are_gathered_in_the_order_asked():
    starts, values = arrays.gathered(np.array([0, 2, 2, 5]), np.arange(10, 15), np.array([2, 1, 0]))
    assert (starts.tolist(), values.tolist()) == ([0, 3, 3, 5], [12, 13, 14, 10, 11])


def test_a_range_may_lack_an_end():
    texts = ("1 .. 2.5", "..3", "-1..", "..", "4", "a..b")
    known = [(1, 2.5), (-math.inf, 3), (-1, math.inf), None, None, None]
    assert list(map(parse_range, texts)) == known


def test_a_message_shows_eight_values():
    assert (some("aabcdefgh"), some("abcdefghi")) == (
        "a, b, c, d, e, f, g, h",
        "a, b, c, d, e, f, g, h, ...",
    )


@pytest.mark.parametrize(
    ("values", "kind"),
    [([], "u1"), ([255], "u1"), ([256], "u2"), ([-1, 5], "i2"), ([0.5], "f4"), ([0.1], "f8")],
)
def test_the_narrowest_type_loses_nothing(values, kind):
    found = narrowest(np.array(values, None if values else int))
    assert (found.dtype, found.tolist()) == (kind, values)


def test_tables_are_written_to_a_microsecond():
    assert csv_text((mae.Event("a", 1 / 3, 2 / 3, 1.0),)).endswith("a,0.333333,0.666667,1.0\n")
    signals = Signals(("a", "b"), np.array([1 / 3]), np.array([[np.nan, 100 / 3]]))
    assert signals_text(signals) == "time,a,b\n0.333333,,33.3333333\n"


def test_a_workbooks_cells_as_text():
    values = (datetime.timedelta(seconds=7384.25), 3.0, 0.1, None, " a\nb ")
    assert list(map(text._text, values)) == ["2:03:04.250000", "3", "0.1", "", "a b"]


@pytest.mark.parametrize(
    ("zeros_at_even", "zeros_at_odd", "form"),
    [
        (0, 11, "utf-16-le"),
        (0, 10, "utf-8"),
        (4, 20, "utf-16-le"),
        (5, 20, "utf-8"),
        (11, 0, "utf-16-be"),
        (10, 0, "utf-8"),
        (20, 4, "utf-16-be"),
        (20, 5, "utf-8"),
    ],
)
def test_utf_16_is_told_by_its_zeros(zeros_at_even, zeros_at_odd, form):
    pairs = [(65 * (n >= zeros_at_even), 65 * (n >= zeros_at_odd)) for n in range(20)]
    assert files._unicode_form(bytes(np.ravel(pairs).tolist())) == form


@pytest.mark.parametrize(
    ("text", "titles"),
    [
        ("#\ta\tb\n7\t8", ["a", "b"]),
        ("#\ta\tb\n7\t8\t9", ["", "a", "b"]),
        ("% a\tb\n7\t8", ["a", "b"]),
        ("a\tb\n1\t7\t8\n2\t7\t8", ["", "a", "b"]),
        ("a\tb\n1\t7\t8\n3\t7\t8", ["a", "b"]),
        ("a\tb\n1\t7\t8", ["a", "b"]),
        ("a\tb\n1\t7\t\n2\t7\t8", ["a", "b"]),
        ('a\tb\n"5"\t7\t8', ["", "a", "b"]),
        ("a,b\n1,7,8\n2,7,8", ["a", "b"]),
    ],
)
def test_titles_stand_over_their_own_columns(text, titles):
    (_, given), *data = parsing.quoted_rows(Path("t"), text, "," if "," in text else "\t")
    assert parsing.header_over(Text(Path("t"), text), given, data) == titles


@pytest.mark.parametrize("hz", [2, 12, 25])
def test_the_share_of_a_wave_that_three_running_means_keep(hz):
    times_s = np.arange(20_000) / 4321
    wave = 5 + np.sin(2 * np.pi * hz * times_s)
    lost = 1 - np.sinc(hz * 0.03) ** 3
    assert followed_share(times_s, wave) == pytest.approx(1 - lost**2, abs=0.01)
    amplitude = abs(1 - np.sinc(hz * 0.1) ** 3)
    assert envelope(times_s, wave)[4321:-2715].mean() == pytest.approx(
        2 / np.pi * amplitude, rel=0.02
    )


def test_a_title_that_ends_in_hz_is_a_frequency():
    assert [cells.heading(title)[0] for title in ("Pitch (Hz)", "Hz band")] == ["hz", "hzband"]


def test_a_named_row_is_data_if_it_has_two_numbers():
    lines = ["Study,7", "Run,2", "Day,3", "a,1,2", "b,3,4", "c,5,6"]
    assert parsing._first_data(list(enumerate(line.split(",") for line in lines))) == 3


def test_spare_width_goes_first_to_the_column_that_needs_least(monkeypatch):
    """Of 10 spare letters, two columns need 3 and 2, and the longest gets the rest."""
    monkeypatch.setattr(terminal.out, "_width", 3 + 20 + 5 + 10 + 3 * terminal.GAP)
    lines = [["a", "b", "c"], ["x" * 6, "x" * 22, "x" * 30]]
    assert terminal._widened([3, 20, 5], lines) == [6, 22, 10]


def test_a_seed_has_at_most_fifteen_digits():
    seeds = [Stream(n).integer() for n in range(30)]
    assert 10**14 < max(seeds) < 10**15


def test_a_module_is_named_with_each_of_its_parents():
    names = user_code._imported_names("import a.b.c\nfrom .d import e", "p")
    assert list(names) == ["a", "a.b", "a.b.c", "p", "p.d", "p.d.e"]


@pytest.mark.skipif(sys.platform != "linux", reason="psutil knows these limits on Linux alone")
def test_a_limit_on_address_space_allows_for_what_is_mapped_and_not_used(monkeypatch):
    import resource

    used = SimpleNamespace(vms=700, data=300, rss=200)
    monkeypatch.setattr(resource, "getrlimit", lambda _: (5000, 5000))
    monkeypatch.setattr(machine.psutil.Process, "memory_info", lambda _: used)
    assert list(machine._ulimits()) == [4500, 4900]


def test_the_step_is_limited_by_the_quickest_s_cell_under_theta():
    values = {"s_cells.tau_ms": 6, "s_cells.tau_spread": 0.25, "theta.peak": 3.5}
    time_constant_ms, _ = defaults.fastest_time_constant(lambda key: values.get(key, 50))
    assert time_constant_ms == 1
    assert [defaults.longest_step_ms(ms) for ms in (2 / 3, 0.2 / 3)] == [0.333, 0.0333]


def test_a_note_that_is_too_short_for_a_tick_still_ends_after_it_begins(tmp_path):
    (tmp_path / "t.mid").write_bytes(midi.midi_bytes((mae.Event("60", 1, 1e-6, 64 / 127),)))
    (note,) = mae.read_events(tmp_path / "t.mid")
    assert (note.duration, note.intensity) == pytest.approx((1 / 1920, 64 / 127), abs=1e-8)


def test_a_riff_chunk_of_odd_length_is_followed_by_a_spare_byte():
    data = b"one \3\0\0\0abc\0two \2\0\0\0de"
    assert list(midi._chunks(data, 0, 22, riff=True)) == [(b"one ", 8, 11), (b"two ", 20, 22)]


def test_a_module_of_a_package_finds_its_neighbour(tmp_path):
    (tmp_path / "mine").mkdir()
    for name, code in {"__init__": "", "one": "from . import two", "two": ""}.items():
        (tmp_path / f"mine/{name}.py").write_text(code)
    found = user_code.modules_imported("import mine.one", [str(tmp_path)])
    assert [module.name for module in found] == ["mine", "mine.one", "mine.two"]
