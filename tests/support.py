"""What many tests need: the cases, the public data if it is there, and the command line."""

import os
from pathlib import Path

import pytest
from click.testing import CliRunner

from gyrostat_adapters.cli import main

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "cases"
ORACLES = ROOT / "tests" / "oracles"
DATA = Path(os.environ.get("GYROSTAT_TEST_DATA") or ROOT / "tests" / "data")

needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="the public data files are absent: set GYROSTAT_TEST_DATA"
)


def cli(*arguments):
    """Run the command line in this process. An unexpected exception is raised, not hidden."""
    return CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False)


def edited(case, folder, *replacements):
    """Copy a case into a folder with each (old, new) pair of texts replaced."""
    text = (CASES / case).read_text(encoding="utf-8")
    for old, new in replacements:
        assert old in text, old
        text = text.replace(old, new)
    path = folder / case
    path.write_text(text, encoding="utf-8")
    return path
