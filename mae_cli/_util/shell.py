"""The user's shell: commands to paste into it, and the patterns that it leaves to us."""

import glob
import os
import re
import shlex

PLAIN_ON_WINDOWS = re.compile(r"[\w+=:,./\\~-]+")  # in cmd.exe and in PowerShell


def is_windows() -> bool:
    return os.name == "nt"


def quoted(word: object) -> str:
    """cmd.exe keeps single quotes. Git's bash on Windows takes them, and sets MSYSTEM."""
    text = str(word)
    if not is_windows() or "MSYSTEM" in os.environ:
        return shlex.quote(text)
    if PLAIN_ON_WINDOWS.fullmatch(text):
        return text
    # A backslash is special only before a quote, and one at the end comes before ours.
    inner = re.sub(r'(\\*)("|$)', lambda found: 2 * found[1] + found[2].replace('"', '""'), text)
    return f'"{inner}"'


def command_line(*words: object) -> str:
    return " ".join(map(quoted, words))


def expanded(path: str) -> list[str]:
    """What a path stands for. Other shells have expanded it already, and Windows' have not."""
    if not is_windows() or os.path.exists(path):
        return [path]
    path = os.path.expandvars(os.path.expanduser(path))
    return sorted(glob.glob(path, recursive=True)) or [path]
