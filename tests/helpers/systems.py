"""Tests that only some systems can run."""

import os

import pytest

ON_WINDOWS = os.name == "nt"


def not_on_windows(reason):
    return pytest.mark.skipif(ON_WINDOWS, reason=reason)


needs_signals = not_on_windows("Windows cannot send a signal to one process")
needs_limits = not_on_windows("Windows has no setrlimit")
