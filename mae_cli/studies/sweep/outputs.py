"""Making room in a folder for a study's tables, with no loss of another study's."""

import json
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from mae_cli._util.files import CLOSE_IT, unprotect, write_whole
from mae_cli._util.messages import InputError, log
from mae_cli.analysis.results_file import DESIGN, RESULTS, SO_FAR, design_in, open_results

BEST, HELD_OUT = "best.yaml", "held-out.csv"
EARLIER = "earlier"  # the folder with a numbered one for each study that had to make room
GOAL = "goal"  # in the design of a search


def make_room(folder: Path, design: dict[str, Any]) -> Callable[[], None]:
    """Describe a study in its folder. Return what puts the folder back as it was."""
    files = (folder / name for name in (DESIGN, SO_FAR))
    before = {file: file.read_bytes() if file.is_file() else None for file in files}
    outputs = [name for name in (RESULTS, HELD_OUT, BEST) if (folder / name).is_file()]
    places = (folder / EARLIER / str(number) for number in count(1))
    aside = next(place for place in places if not place.exists())
    moved = outputs if outputs and not _goes_on(folder, design) else []
    unprotect(folder / RESULTS)  # it was read only to learn whose it is
    if moved:
        write_whole(aside / DESIGN, before[folder / DESIGN] or "{}")
        for name in moved:
            try:
                (folder / name).rename(aside / name)
            except PermissionError:
                raise InputError(f"{folder / name}: cannot be moved aside. {CLOSE_IT}") from None
        log.warning(f"{folder}: another study's {', '.join(moved)} moved to {aside}")
    write_whole(folder / DESIGN, json.dumps(design))

    def undo() -> None:
        for file, content in before.items():
            file.unlink(missing_ok=True)
            if content is not None:
                write_whole(file, content)
        for name in moved:
            (aside / name).rename(folder / name)
        if moved:
            (aside / DESIGN).unlink()
            with suppress(OSError):
                aside.rmdir()
                aside.parent.rmdir()
            log.warning(f"{folder}: {', '.join(moved)} moved back, and are of the earlier study")

    return undo


def _goes_on(folder: Path, design: dict[str, Any]) -> bool:
    """Whether the folder's tables are of this search, or of a sweep along the same keys."""
    earlier = design_in(folder)
    if GOAL in design:
        return all(earlier.get(name) == design[name] for name in (GOAL, "record"))
    if (folder / BEST).exists() or GOAL in earlier:
        return False
    with suppress(InputError), open_results(folder / RESULTS) as results:
        return list(results.keys) == design["keys"]
    return False
