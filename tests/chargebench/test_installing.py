"""The package as users install it."""

import json
import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def in_a_new_environment(folder, package):
    """Install the package alone into a new environment that borrows the dependencies of this one."""
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    python = folder / "bin/python"
    (site,) = folder.glob("lib/*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    install = [
        "install",
        "-q",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--ignore-installed",
        package,
    ]
    subprocess.run([python, "-m", "pip", *install], check=True)
    where = subprocess.check_output([python, "-c", "import analysis; print(analysis.__file__)"], text=True)
    assert Path(where.strip()).is_relative_to(folder)
    return folder / "bin/chargebench"


def verified(program, *circuits):
    done = subprocess.run([program, "verify", *circuits, "--json"], stdout=subprocess.PIPE, text=True)
    claims = json.loads(done.stdout)["claims"]
    assert [claim for claim in claims if claim["status"] == "fail"] == []
    assert done.returncode == 0
    return claims


@pytest.mark.skipif(os.name != "posix", reason="the environment is laid out as on POSIX")
def test_the_wheel_verifies_a_paper_from_another_folder(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    assert verified(
        in_a_new_environment(tmp_path / "env", next(tmp_path.glob("*.whl"))), "five-stage-charger"
    )


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout")
def test_an_install_from_a_git_url_verifies_a_paper_from_another_folder(tmp_path):
    assert verified(in_a_new_environment(tmp_path / "env", f"git+{ROOT.as_uri()}"), "five-stage-charger")
