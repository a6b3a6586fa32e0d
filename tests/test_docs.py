"""The manual and the examples run as written."""

import re
import runpy
import shutil
import subprocess
import sys

import pytest

from support import CASES, ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text_of(path):
    return path.read_text(encoding="utf-8")


def run_script(script, folder):
    result = subprocess.run([sys.executable, script], cwd=folder, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(text_of(p))], ids=lambda p: p.name
)
def test_a_pages_code_runs(page, tmp_path):
    shutil.copytree(CASES, tmp_path, dirs_exist_ok=True)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "page.py").write_text("\n".join(BLOCK.findall(text_of(page))), encoding="utf-8")
    run_script("page.py", tmp_path)


def examples_with_no_test_of_their_own():
    tests = "".join(map(text_of, (ROOT / "tests").glob("*/test_*.py")))
    return [p for p in sorted((ROOT / "examples").glob("*.py")) if f'"{p.name}"' not in tests]


@pytest.mark.parametrize("script", examples_with_no_test_of_their_own(), ids=lambda p: p.name)
def test_an_example_runs(script, tmp_path):
    run_script(script, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:\s]+)(?:#[^)]*)?\)", text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_is_up_to_date():
    generator = runpy.run_path(ROOT / "docs" / "make_reference.py")
    assert text_of(generator["PAGE"]) == generator["reference"](), "Run `make docs`."
