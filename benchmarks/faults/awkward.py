"""The readers against files with known contents: python -m benchmarks.faults.awkward FOLDER...

Each FOLDER has an expected.json. It maps a file's name to its notes, as [pitch, onset, duration,
velocity], or to `events` ([label, onset, duration]), `warns`, `may_refuse` and `pitched_only`.
"""

import argparse
import json
import logging
import logging.handlers
import sys
from pathlib import Path
from typing import Any

import mae_cli as mae
from mae_cli.inputs.sequence import drum_of

TOLERANCE_S = 0.06
MIDI_TOLERANCE_S = 0.002


def agree(found: list[tuple[str, float, float]], wanted: list[Any], tolerance: float) -> bool:
    def by_label(rows: list[Any]) -> list[Any]:
        return sorted(rows, key=lambda row: (str(row[0]), row[1]))

    return len(found) == len(wanted) and all(
        a[0] == str(b[0])
        and abs(a[1] - b[1]) <= tolerance
        and (b[2] is None or abs(a[2] - b[2]) <= tolerance)
        for a, b in zip(by_label(found), by_label(wanted), strict=True)
    )


def fault(path: Path, expected: Any) -> str | None:
    case = expected if isinstance(expected, dict) else {"events": expected}
    warnings = logging.handlers.BufferingHandler(1000)
    logging.getLogger("mae").handlers = [warnings]
    try:
        events = mae.read_events(path)
    except mae.InputError as error:
        return None if case.get("may_refuse") else f"refused: {error}"
    if case.get("pitched_only"):
        events = tuple(event for event in events if drum_of(event.label) is None)
    found = [(event.label, event.onset, event.duration) for event in events]
    if case is not expected:  # a list of notes gives a drum by its key
        found = [(str(drum_of(label) or label), *times) for label, *times in found]
    tolerance = TOLERANCE_S if case is expected else MIDI_TOLERANCE_S
    if not agree(found, case.get("events", []), tolerance):
        return f"read as {found}"
    return "no warning" if case.get("warns") and not warnings.buffer else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    faults = files = 0
    for folder in parser.parse_args().folders:
        for name, expected in json.loads((folder / "expected.json").read_text("utf-8")).items():
            files += 1
            if cause := fault(folder / name, expected):
                faults += 1
                print(f"{name}: {cause:.300}")
    print(f"{files - faults} of {files} files are read as expected")
    sys.exit(1 if faults else 0)


if __name__ == "__main__":
    main()
