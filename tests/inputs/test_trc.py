"""TRC files of markers, as different writers lay them out."""

import numpy as np
import pytest

import mae_cli as mae

POSITIONS = 1.5 + np.arange(40 * 6).reshape(40, 6)
NAMES = ("L heel X1", "L heel Y1", "L heel Z1", "toe X2", "toe Y2", "toe Z2")
AXES = "X1\tY1\tZ1\tX2\tY2\tZ2"
USUAL_HEAD = f"L heel\t\t\ttoe\t\t\n\t\t{AXES}\n\n"


def trc(head=USUAL_HEAD, positions=POSITIONS, gap="\t", head_gap="\t", end=""):
    top = "PathFileType\t4\t(X/Y/Z)\tt.trc\nDataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits\n"
    top += f"100\t100\t40\t2\tmm\nFrame#\tTime\t{head}"
    rows = (gap.join(map(str, [n + 1, n / 100, *row])) for n, row in enumerate(positions))
    return top.replace("\t", head_gap) + "".join(f"{row}{end}\n" for row in rows)


LAYOUTS = {
    "usual": trc(),
    "rows that end in a tab": trc(end="\t"),
    "no axes": trc("L heel\t\t\ttoe\t\t\n"),
    "axes not indented": trc(f"L heel\t\t\ttoe\t\t\n{AXES}\n"),
    "names not padded": trc(f"L heel\ttoe\n\t\t{AXES}\n"),
    "names trimmed": trc(f"L heel\t\t\ttoe\n\t\t{AXES}\n"),
    "a header of spaces": trc(head_gap="    "),
    "all spaces": trc(gap="  ", head_gap="  "),
    "commas": trc(gap=",", head_gap=","),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_every_coordinate(read_signals, layout, caplog):
    found = read_signals(LAYOUTS[layout], "t.trc")
    assert found.channels == NAMES
    assert np.array_equal(found.values, POSITIONS)
    assert found.times_s == pytest.approx(np.arange(40) / 100)
    assert not caplog.text


def test_a_marker_at_the_origin_is_hidden_but_one_coordinate_of_0_is_not(read_signals, caplog):
    positions = POSITIONS.copy()
    positions[10:30, 3:], positions[5, :2] = 0, 0
    found = read_signals(trc(positions=positions), "t.trc", channels="L heel X1,toe Z2").values
    assert np.flatnonzero(np.isnan(found[:, 1])).tolist() == list(range(10, 30))
    assert np.array_equal(found[:, 0], positions[:, 0])
    assert "20 position(s) of 0, 0, 0 are taken for hidden markers" in caplog.text


def test_an_unnamed_marker_and_a_missing_frame_are_told(read_signals, caplog):
    found = read_signals(trc("\t\t\ttoe\n", POSITIONS[:25]), "t.trc")
    assert found.channels[::3] == ("marker1 X1", "toe X2")
    assert "has 25 of its 40 frames" in caplog.text


def test_spaces_cannot_show_which_marker_is_missing(read_signals):
    positions = [row[3:] if n == 2 else row for n, row in enumerate(POSITIONS)]
    with pytest.raises(mae.InputError, match="line 9: has 5 numbers, not 8"):
        read_signals(trc(positions=positions, gap=" "), "t.trc")
