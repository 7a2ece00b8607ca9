"""The package and its command, installed outside the checkout from a wheel and from a git URL."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import marstates_nb as ms

ROOT = Path(__file__).parent.parent
SOURCES = ("settings.ini", "setup.py", "pyproject.toml", "MANIFEST.in", "README.md", "LICENSE")
MAIN_JOB = """
import sys
import marstates_nb as ms
assert ms.__file__.startswith(sys.argv[1]), ms.__file__
print(ms.analyze(ms.load_example("us_gdp")))
assert not {"matplotlib", "ipywidgets", "nbdev", "fastcore", "statsmodels"} & set(sys.modules)
"""


def python(*arguments, **options):
    run = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout


@pytest.fixture
def source(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(
        ROOT / "marstates_nb", source / "marstates_nb", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in SOURCES:
        shutil.copy(ROOT / name, source)
    return source


def command(site, *arguments):
    return python(
        site / "bin/marstates", *arguments, cwd=site.parent, env=os.environ | {"PYTHONPATH": str(site)}
    )


def test_the_main_job_runs_from_a_wheel_built_from_the_source_archive(source, tmp_path):
    site = tmp_path / "site"
    python("-m", "build", "--no-isolation", source)
    python("-m", "pip", "install", "--no-deps", "--no-index", "--target", site, *source.glob("dist/*.whl"))

    printed = python("-c", MAIN_JOB, site, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)})
    assert printed.strip() == str(ms.analyze(ms.load_example("us_gdp")))
    assert (site / "marstates_nb/data/NOTICE").exists() and list(site.glob("*.dist-info/licenses/LICENSE"))
    assert command(site, "--example", "us_gdp") == printed


def test_the_command_runs_from_a_git_url(source, tmp_path):
    site, identity = tmp_path / "site", ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    shutil.copy(ROOT / ".gitignore", source)
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]):
        subprocess.run(["git", *identity, *step], cwd=source, check=True, capture_output=True)
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    python("-m", "pip", "install", *offline, "--target", site, f"git+{source.as_uri()}")
    # --show needs the reader and the example data but no kernel, so nothing is compiled again.
    (tmp_path / "nile.csv").write_text(command(site, "--example", "nile", "--show"))
    assert command(site, "nile.csv", "--show").splitlines()[:2] == ["time,value", "1871,1120.0"]
    assert (site / "marstates_nb/ui/cli.py").exists()
