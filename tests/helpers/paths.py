"""Where the project's own files are."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "tests" / "fixtures"
EXAMPLE_PARTS = [ROOT / "examples/facilitation.py", ROOT / "examples/slow_current.py"]
