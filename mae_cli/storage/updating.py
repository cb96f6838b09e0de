"""Loading a run and saving it under the same name, while other processes may do so too."""

from pathlib import Path

from mae_cli._util.exclusive import in_turn
from mae_cli._util.files import write_whole
from mae_cli._util.messages import InputError
from mae_cli.storage.run import Run
from mae_cli.storage.run_file import named_after, read_run

# For each file that this process has loaded: the cues that it knows the file to have had.
_known_cues: dict[Path, set[str | None]] = {}


def load_run(path: Path) -> Run:
    run = read_run(path)
    _known_cues[path.resolve()] = set(run.cues)
    return run


def save_run(run: Run, content: bytes, path: Path) -> None:
    known = _known_cues.get(path.resolve())
    named_after(run, path)
    if known is None or not path.exists():
        write_whole(path, content)
        _known_cues.pop(path.resolve(), None)
        return
    with in_turn(path) as check_turn:
        if lost := sorted(map(repr, _cues_in(path) - known - set(run.cues))):
            raise InputError(
                f"{path}: not saved, as it has gained the sequence {', '.join(lost)} since it was "
                "loaded. Load it again and add yours to that, or choose another name"
            )
        check_turn()
        write_whole(path, content)
    known.update(run.cues)


def _cues_in(path: Path) -> set[str | None]:
    try:
        return set(read_run(path).cues)
    except InputError:  # it is no longer a run, so it has no sequence to lose
        return set()
