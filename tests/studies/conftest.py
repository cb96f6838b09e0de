from pathlib import Path

import pytest


@pytest.fixture
def quick(cli, no_workers):
    """Sweeps in this process, where a test can watch or break them."""

    def sweep(text, *options, code=0):
        Path("s.yaml").write_text(text)
        return cli("sweep", "s.yaml", "--out", "d", "--json", *options, code=code)

    return sweep
