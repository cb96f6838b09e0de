"""When a file's samples lie, and which of its columns and rows tell that."""

from pathlib import Path

import numpy as np
import pytest

import mae_cli as mae
from mae_cli._util import limits
from mae_cli.config.protocol import Source
from mae_cli.inputs.sequence import Signals
from mae_cli.inputs.signals import channels, preamble, sample_times
from mae_cli.inputs.signals import table as signal_table
from mae_cli.inputs.signals.channels import Channel
from mae_cli.inputs.tables import parsing
from mae_cli.inputs.tables import table as tables
from mae_cli.inputs.tables.table import Header, Table


def table_of(titles, *columns):
    rows = [(n + 2, list(map(str, cells))) for n, cells in enumerate(zip(*columns, strict=True))]
    return Table.of_rows(Path("t"), Header(titles), rows)


@pytest.mark.parametrize(
    ("cell", "hours"), [("12:30:00 AM", 0.5), ("12:30:00 PM", 12.5), ("3:30:00 p.m.", 15.5)]
)
def test_an_american_time_of_day(cell, hours):
    assert sample_times._clock_time_s(f"1/2/2020 {cell}") % 86_400 == 3600 * hours


def test_samples_that_come_in_packets_are_matched_to_the_stated_rate_by_their_mean_step():
    times_ms = np.repeat(40.0 * np.arange(100), 4)
    assert sample_times._evidence(times_ms, 100.0) == sample_times.UnitEvidence(1000)


@pytest.mark.parametrize(("late_s", "is_even"), [(0.03, True), (0.09, False)])
def test_packets_are_spread_only_if_none_is_far_from_its_even_place(late_s, is_even):
    times_s = np.repeat(0.04 * np.arange(40), 2)
    times_s[20:40] += late_s * np.repeat(np.linspace(0.1, 1, 10), 2)
    times_s[40:60] += late_s * np.repeat(np.linspace(1, 0.1, 10), 2)
    table = table_of(["time"], times_s)
    if is_even:
        assert sample_times._spread(table, 0, times_s, Source()) == pytest.approx(
            np.arange(80) / 50
        )
    else:
        with pytest.raises(mae.InputError, match="two samples have one time"):
            sample_times._spread(table, 0, times_s, Source())


@pytest.mark.parametrize(("kinds", "is_offered"), [("abaabbab", True), ("abbbbaab", False)])
def test_text_that_changes_in_most_rows_is_offered_as_a_choice(kinds, is_offered):
    table = table_of(["time", "kind"], range(8), kinds)
    assert bool(sample_times._choice_at(table, 0, 1, Source(), cycling=True)) == is_offered


@pytest.mark.parametrize(("second", "steps"), [(3.0208, True), (3.0212, False), (3.0188, False)])
def test_an_untitled_column_is_time_if_it_steps_at_the_stated_rate(second, steps):
    assert signal_table._steps_at(table_of([""], [3, second]), 50.0, Source()) == steps


@pytest.mark.parametrize(("last_ms", "times"), [(5100, [0, 1]), (5300, [0]), (2700, [0])])
def test_a_rising_column_with_a_unit_is_time_if_it_lasts_about_as_long(last_ms, times):
    table = table_of(["time", "RR (ms)"], np.linspace(0, 4, 9), np.linspace(0, last_ms, 9))
    assert signal_table._times(table, Source(), None) == times


@pytest.mark.parametrize(("start_s", "times_s"), [(-1.5, [0.5, 1.5]), (-4, [-4, -3, -2, -1])])
def test_physiology_is_cut_at_time_0_only_if_it_lasts_until_then(start_s, times_s):
    given = [Channel("a", 10 + np.arange(4.0), np.arange(4.0))]
    (moved,) = signal_table._beginning_at(Path("t"), given, start_s, Source())
    assert moved.times_s.tolist() == times_s


def test_the_common_times_are_the_densest_channels_and_not_the_longests():
    brief, long = np.array([3, 3.5, 4]), np.array([0.0, 3.2, 6, 9])
    found = channels._common_times_s([Channel("a", long, long), Channel("b", brief, brief)])
    assert found.tolist() == [0, 3, 3.5, 4, 6, 9]


def test_a_signals_events_are_its_parts_between_gaps():
    values = np.where((np.arange(30) > 9) & (np.arange(30) < 20), np.nan, 1)[:, None]
    events = Signals(("a",), np.arange(30) / 10, values).events()
    assert np.ravel([(event.onset, event.end) for event in events]) == pytest.approx(
        [0, 0.9, 2, 2.9]
    )


def test_a_row_is_data_if_most_of_it_is():
    assert [preamble._has_data(row.split()) for row in ("a 1 2", "a b 1 2")] == [True, False]


def test_the_head_of_a_text_is_its_first_lines(monkeypatch):
    monkeypatch.setattr(parsing, "HEAD_LINES", 3)
    assert parsing.head_of("one\n\nthree\nfour\n") == "one\n\nthree"


def test_a_long_text_is_split_between_whole_lines(monkeypatch):
    monkeypatch.setattr(parsing, "PART_LETTERS", 5)
    parts = list(parsing._parts("title\nabc\nde\nfghijkl\nm", 2))
    assert parts == [("abc\nde\n", 1), ("fghijkl\n", 3), ("m\n", 4)]


def test_regular_lines_are_split_quickly_and_others_are_left():
    columns = parsing._regular_columns(b'1,"ab",7\n234,c, 8\n', ",", 3)
    assert [column.tolist() for column in columns] == [[b"1", b"234"], [b"ab", b"c"], [b"7", b"8"]]
    for odd in (b"1,2\n3,4,5,6\n", b'1,"a,b"\n', b"1,2,3\n4\n", b"1,2," + b"x" * 201 + b"\n"):
        assert parsing._regular_columns(odd, ",", 3) is None


def test_an_open_quote_is_told_with_its_line():
    with pytest.raises(mae.InputError, match=r"t, line 12: .* is a quote left open"):
        parsing.quoted_rows(Path("t"), 'a\n"' + "b" * 200_000, ",", lines_before=10)


def test_a_longer_row_adds_columns_that_are_known_by_their_number(monkeypatch):
    table = table_of(["a"], [1, 2], [3, 4], [5, 6])
    assert [table.title(n) for n in range(len(table.header.titles))] == [
        "a",
        "column 2",
        "column 3",
    ]
    changed = table.with_column(1, np.array([b"x", b"y"]))
    assert [list(changed.cells(n)) for n in range(len(changed.columns))] == [
        ["1", "2"], ["x", "y"], ["5", "6"],
    ]  # fmt: skip
    monkeypatch.setattr(limits, "SIGNAL_SAMPLES", 5)
    with pytest.raises(mae.InputError, match="more than 5 cells"):
        table_of(["a"], [1, 2], [3, 4], [5, 6])


def test_a_long_column_is_sampled_from_end_to_end(monkeypatch):
    monkeypatch.setattr(tables, "SAMPLED_CELLS", 4)
    assert table_of(["a"], range(10)).sample(0) == ["0", "3", "6", "9"]
