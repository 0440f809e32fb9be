"""Every example in the README and the docs runs, and every link leads somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def run(arguments, expected, shown):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(arguments, capture_output=True, text=True, env=os.environ | {"PATH": path})
    assert done.returncode == expected, f"{shown}\n{done.stdout}\n{done.stderr}"
    assert "Traceback" not in done.stderr


@every_page
def test_its_examples_run(page, tmp_path):
    """A `console` block is what CI is itself or cannot afford twice: set-up, all of verify, benchmarks."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    script = ""
    for language, text in blocks(page):
        if named := re.match(r"[#*] ([\w.-]+\.\w+)\n", text):
            (tmp_path / named[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            script += text
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                status = re.search(r"# exit status (\d)", line)
                run(["bash", "-o", "pipefail", "-c", line], int(status[1]) if status else 0, line)
    if script:
        (tmp_path / "example.py").write_text(script, encoding="utf-8")
        run([sys.executable, "example.py"], 0, script)


@every_page
def test_its_links_lead_to_files(page):
    links = re.findall(r"\]\((?!\w+:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
