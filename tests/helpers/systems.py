"""What differs among systems: how a command is split, and which tests can run."""

import os
import shlex

import pytest

ON_WINDOWS = os.name == "nt"


def split(command):
    """Into words. On Windows a backslash is part of a path, and escapes nothing."""
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if ON_WINDOWS:
        lexer.escape = ""
    return list(lexer)


def slashed(text):
    """With each path as the other systems write it."""
    return text.replace("\\", "/") if ON_WINDOWS else text


def not_on_windows(reason):
    return pytest.mark.skipif(ON_WINDOWS, reason=reason)


needs_signals = not_on_windows("Windows cannot send a signal to one process")
needs_limits = not_on_windows("Windows has no setrlimit")
needs_links = not_on_windows("on Windows, making a link takes a privilege")
needs_dask = pytest.mark.skipif(
    ON_WINDOWS and "WINEPREFIX" in os.environ, reason="Dask's own cluster never starts under Wine"
)
