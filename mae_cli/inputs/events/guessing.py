"""What each column of a table of events means, where no known format says."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from statistics import fmean

from mae_cli._util.messages import InputError
from mae_cli.inputs.events.layout import COLUMNS_HELP, HIGHEST_NOTE, NAMES, Layout
from mae_cli.inputs.tables.cells import UNCALCULATED, heading, is_number, is_time, value_of
from mae_cli.inputs.tables.parsing import find_head, is_comment, quoted_rows, without_totals
from mae_cli.inputs.tables.table import Header, Row, refuse_twins, role_among
from mae_cli.inputs.tables.text import Text

LOWEST_NOTE = 21
FEWEST_FRAMES, LONGEST_FRAME_S = 50, 0.05  # of a pitch track
STATUS_NAMES = ("status", "behaviortype", "behaviourtype", "state")
WHOSE = (*NAMES["label"], "subject", "observationid")  # with modifiers, they tell a state
START, STOP, POINT = "start", "stop", "point"


def guess_layout(text: Text, columns: str | None) -> Layout:
    path, head = text.path, find_head(text, _is_header)
    rows = [row for row in quoted_rows(path, text.text, head.separator) if not _is_remark(row[1])]
    if not rows:
        raise InputError(f"{path}: the file is empty")
    header = head.header
    if header is None or not _is_header(header.titles):
        return _without_known_header(path, rows, columns)
    # Files that were joined hold copies of the header.
    rows = rows[[line for line, _ in rows].index(header.line or 0) :]
    rows = without_totals(path, [row for row in rows if row[1] not in (rows[0][1], header.units)])
    if not _is_span_header(header.titles):
        rows, header = paired_states(path, rows, header)
    layout = Layout.of(path, rows, header)
    if columns:
        return with_columns(layout, columns)
    _name_columns(f"{path}, line {header.line}", layout)
    return layout


def with_columns(layout: Layout, columns: str) -> Layout:
    """The layout with the roles that --columns gives. A heading's unit still counts."""
    role_of = role_among({alias: role for role, aliases in NAMES.items() for alias in aliases})
    words = layout.table.named_by(columns.split(","), role_of, NAMES)
    roles = list(map(role_of, words))
    refuse_twins(roles, NAMES)
    layout.columns = {role: position for position, role in enumerate(roles) if role}
    if "onset" not in roles or not {"duration", "end"}.intersection(roles):
        raise InputError("--columns: must name an onset, and a duration or an end")
    for role, position in layout.columns.items():
        layout.units[role] = heading(words[position])[1] or layout.table.header.unit(position)
    return layout


def _is_remark(cells: list[str]) -> bool:
    comment = is_comment(cells) and not _is_header(cells)
    # Audacity puts a label's frequency range on a line of its own, after a backslash.
    return comment or (cells[0] == "\\" and len(cells) == 3)


def _is_timed(cells: list[str]) -> bool:
    return sum(map(is_time, cells)) >= 2


def _is_header(cells: list[str]) -> bool:
    """A row that holds times is an event, however much its label looks like a header."""
    return (_is_span_header(cells) or is_state_header(cells)) and not _is_timed(cells)


def _is_span_header(cells: list[str]) -> bool:
    names = {heading(cell)[0] for cell in cells}
    has_length = names.intersection(NAMES["duration"] + NAMES["end"])
    return bool(has_length and names.intersection(NAMES["onset"]))


def _name_columns(place: str, layout: Layout) -> None:
    header = layout.header or []
    names, doubled = [heading(title)[0] for title in header], None
    for role, aliases in NAMES.items():
        if name := next((alias for alias in aliases if alias in names), None):
            layout.columns[role] = position = names.index(name)
            if names.count(name) > 1:
                doubled = name
            layout.units[role] = layout.table.header.unit(position)
    if {"duration", "end"} <= layout.columns.keys() and UNCALCULATED in layout.cells("duration"):
        del layout.columns["duration"]
    if "label" in layout.columns and "pitch" not in names:
        layout.columns.pop("pitch", None)  # beside a label, `value` is something else
    if doubled:
        raise InputError(
            f"{place}: two columns are called '{doubled}'. "
            f"To take the first, give {layout.option()}"
        )
    unused = [n for n, cell in enumerate(header) if cell and n not in layout.columns.values()]
    if unused and not layout.columns.keys() & {"label", "midi", "hz", "pitch"}:
        likeliest = (layout.unused_text() or unused)[0]
        raise InputError(
            f"{place}: no column is called label. Is it one of "
            f"{', '.join(header[n] for n in unused)}? For {header[likeliest]}, give "
            f"{layout.option(label=likeliest)}"
        )


def _without_known_header(path: Path, rows: list[Row], columns: str | None) -> Layout:
    first = next((n for n, row in enumerate(rows) if _is_timed(row[1])), None)
    if first is None:
        raise InputError(
            f"{path}: not a table of events. It needs a header such as "
            "label,onset,duration,intensity, and then a row for each event. If these are "
            "continuous signals, give --signals"
        )
    width = Counter(len(cells) for _, cells in rows[first:]).most_common(1)[0][0]
    above = [(line, cells) for line, cells in rows[:first] if len(cells) == width]
    for line, cells in above:
        if any(map(is_number, cells)):
            raise InputError(
                f"{path}, line {line}: is neither a header nor a row with two numeric times"
            )
    words = [cells for _, cells in above if all(cells[1:])]
    layout = Layout.of(path, without_totals(path, rows[first:]), Header(words[-1] if words else []))
    _refuse_pitch_track(path, layout)
    if columns:
        return with_columns(layout, columns)
    if layout.header:
        raise InputError(
            f"{path}: the header ({', '.join(layout.header)}) does not name an onset and a "
            f"duration or end. {_advice(layout)}. If these are continuous signals, give --signals"
        )
    layout.columns, layout.silence = _usual_form(layout, width), "SIL"
    if not layout.columns:
        line, cells = rows[first]
        raise InputError(
            f"{path}, line {line}: there is no header, so what the {width} columns mean is in "
            f"doubt ({', '.join(cells):.200}). If these are continuous signals, give --signals. "
            f"{_advice(layout)}"
        )
    return layout


def _refuse_pitch_track(path: Path, layout: Layout) -> None:
    """A pitch tracker gives a frequency every few milliseconds, and perhaps its confidence."""
    if layout.table.size < FEWEST_FRAMES or _likely_role(layout, 1) != "hz":
        return
    times, third = _numbers(layout, 0), _numbers(layout, 2)
    steps = [later - time for time, later in pairwise(times)]
    if not steps or not 0 < max(steps) <= min(LONGEST_FRAME_S, 1.5 * min(steps)):
        return
    are_durations = third and max(third) <= 2 * max(steps)
    if not (are_durations or _are_spans(times, third)):
        raise InputError(
            f"{path}: is a pitch track, with a frequency every {1000 * fmean(steps):.3g} ms, and "
            "holds no notes. mae can find the notes in the sound itself. To learn the track as it "
            "is, give --signals"
        )


def _numbers(layout: Layout, position: int) -> list[float]:
    """The column's values, or none unless they are all numbers."""
    cells = layout.table.cells(position)
    return list(map(value_of, cells)) if all(map(is_time, cells)) else []


def _are_spans(starts: list[float], ends: list[float]) -> bool:
    return bool(starts and ends) and all(a <= b for a, b in zip(starts, ends, strict=True))


def _usual_form(layout: Layout, width: int) -> dict[str, int]:
    """The columns of Audacity's labels or Sonic Visualiser's notes, saved by another program."""
    first, second, third, fourth = (_numbers(layout, n) for n in range(4))
    if width > 2 and _are_spans(first, second) and not any(layout.table.cells(3)):
        six_places = layout.has_audacity_times()
        if not third or (six_places and all(map(str.isdigit, layout.table.cells(2)))):
            return {"onset": 0, "end": 1, "label": 2}
    if width == 5 and first and second and third and 0 < max(fourth, default=0) <= 1:
        return {"onset": 0, "pitch": 1, "duration": 2, "intensity": 3}
    return {}


def _advice(layout: Layout) -> str:
    """An example is given only if the values bear it out."""
    advice = f"Name the columns in order with --columns, {COLUMNS_HELP}"
    roles = [_likely_role(layout, position) for position in range(3)]
    times = [position for position, role in enumerate(roles) if role == "time"]
    if len(times) != 2 or len(layout.header or layout.table.columns) != 3:
        return advice
    starts, others = (_numbers(layout, position) for position in times)
    if any(a > b for a, b in pairwise(starts)):
        return advice
    rising = len(starts) > 1 and all(a < b for a, b in pairwise(others))
    roles[times[0]] = "onset"
    if not _are_spans(starts, others):
        roles[times[1]] = "duration"
    elif rising:
        roles[times[1]] = "end"
    else:
        return advice
    return f"{advice}; these look like --columns {','.join(roles)}"


def _likely_role(layout: Layout, position: int) -> str:
    values = _numbers(layout, position)
    if not values:
        return "label"
    if position == 0 or min(values) < LOWEST_NOTE:
        return "time"
    if max(values) > HIGHEST_NOTE:
        return "hz"
    return "midi" if all(value.is_integer() for value in values) else "time"


def is_state_header(cells: list[str]) -> bool:
    names = {heading(cell)[0] for cell in cells}
    return "time" in names and bool(names.intersection(STATUS_NAMES))


def paired_states(path: Path, given_rows: list[Row], titled: Header) -> tuple[list[Row], Header]:
    """A row for each start, with its stop's time in place of its status. A point has no end."""
    header = list(titled.titles)
    names = [heading(title)[0] for title in header]
    time = names.index("time")
    status = next(n for n, name in enumerate(names) if name in STATUS_NAMES)
    whose = [n for n, name in enumerate(names) if name in WHOSE or name.startswith("modifier")]
    rows, begun = [], dict[tuple[str, ...], tuple[int, list[str]]]()
    for line, given in given_rows:
        cells = given + [""] * (len(header) - len(given))
        word, state = cells[status].lower(), tuple(cells[n] for n in whose)
        if word not in (START, STOP, POINT):
            raise InputError(
                f"{path}, line {line}: {header[status]} is '{cells[status]:.60}', and not START, "
                "STOP or POINT. A table of events needs those, or a duration or an end. If these "
                "are continuous signals, give --signals"
            )
        if word != POINT and (word == START) == (state in begun):
            had = "has started already" if word == START else "has not started"
            raise InputError(f"{path}, line {line}: a {word.upper()} of what {had}")
        if word == STOP:
            begun.pop(state)[1][status] = cells[time]
            continue
        cells[status] = cells[time]
        rows.append((line, cells))
        if word == START:
            begun[state] = rows[-1]
    if begun:
        line = min(begun.values())[0]
        raise InputError(f"{path}, line {line}: this START has no STOP; add a row for it")
    header[status] = " ".join(filter(None, (STOP, titled.unit(time))))
    return rows, replace(titled, titles=header)
