"""Tables with one row where a behaviour starts and another where it stops, as BORIS writes."""

from pathlib import Path

from mae_cli._util.messages import InputError
from mae_cli.inputs.events.layout import NAMES, Layout
from mae_cli.inputs.tables.cells import heading

STATUS_NAMES = ("status", "behaviortype", "behaviourtype", "state")
WHOSE_NAMES = (*NAMES["label"], "subject", "observationid")  # with modifiers, they tell a state
START, STOP, POINT = "start", "stop", "point"


def is_state_header(cells: list[str]) -> bool:
    names = {heading(cell)[0] for cell in cells}
    return "time" in names and bool(names.intersection(STATUS_NAMES))


def paired_states(path: Path, layout: Layout) -> Layout:
    """A row for each start, with its stop's time in place of its status. A point has no end."""
    header = list(layout.header or [])
    names = [heading(title)[0] for title in header]
    time = names.index("time")
    status = next(n for n, name in enumerate(names) if name in STATUS_NAMES)
    whose = [
        n for n, name in enumerate(names) if name in WHOSE_NAMES or name.startswith("modifier")
    ]
    rows, begun = [], dict[tuple[str, ...], tuple[int, list[str]]]()
    for line, given in layout.rows:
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
    for line, _ in begun.values():
        raise InputError(f"{path}, line {line}: this START has no STOP; add a row for it")
    header[status] = " ".join(filter(None, (STOP, layout.unit(time))))
    return Layout(rows, {}, header, units_row=layout.units_row)
