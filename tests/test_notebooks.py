import ast
import importlib
import json
import re
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

NBS = Path(__file__).parent.parent / "nbs"
EXPORTS = [
    (module, path)
    for path in sorted(NBS.glob("*/*.ipynb"))
    for module in re.findall(r'"#\| default_exp ([\w.]+)', path.read_text(encoding="utf-8"))
]
MODULES = dict(EXPORTS)
FOLDERS = [
    "runtime",
    "io",
    "data",
    "models",
    "engine",
    "results",
    "segmentation",
    "papers",
    "selection",
    "ui",
]


def code_of(notebook):
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    return "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")


def test_the_evidence_pages_which_are_too_slow_to_run_import_only_what_exists():
    wanted = {
        (node.module, alias.name)
        for page in NBS.glob("evidence/*.ipynb")
        for node in ast.walk(ast.parse(code_of(page)))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("marstates_nb")
        for alias in node.names
    }
    assert wanted and not {
        name for module, name in wanted if not hasattr(importlib.import_module(module), name)
    }


def imported(source, folder):
    "What `source` imports from the package, anywhere. `__init__`, which imports everything, counts as a module."
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            paths = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), f"marstates_nb.{folder}")
            paths = [f"{base}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("import_module", "__import__")):
            paths = ["marstates_nb"]  # It could be anything.
        else:
            paths = []
        for package, *inside in (path.split(".") for path in paths):
            if package == "marstates_nb":
                yield name if (name := ".".join(inside[:2])) in MODULES else "__init__"


def out_of_order(module, source):
    "What `source` imports from a later folder than that of `module`. Only the interfaces may read files."
    folder = module.split(".")[0]
    allowed = set(FOLDERS[: FOLDERS.index(folder) + 1]) - ({"io"} if folder not in ("io", "ui") else set())
    return {name for name in imported(source, folder) if name.split(".")[0] not in allowed}


def test_each_module_has_one_notebook_and_a_source_page_is_named_after_it():
    package = NBS.parent / "marstates_nb"
    modules = [
        ".".join(path.relative_to(package).with_suffix("").parts) for path in package.rglob("[a-z]*.py")
    ]
    assert sorted(modules) == sorted(module for module, _ in EXPORTS)
    for module, path in EXPORTS:
        assert path.parent.name == "book" or module == f"{path.parent.name[2:]}.{path.stem.partition('_')[2]}"


def test_nbdev_test_passes_over_only_the_evidence():
    assert list(NBS.rglob(".notest")) == [NBS / "evidence/.notest"]


@pytest.mark.parametrize("claim", [True, False])
def test_nbdev_test_fails_where_a_check_does(claim, tmp_path):
    cell = {"cell_type": "code", "source": f"assert {claim}", "metadata": {}, "outputs": []}
    notebook = tmp_path / "page.ipynb"
    notebook.write_text(json.dumps({"cells": [cell], "metadata": {}, "nbformat": 4, "nbformat_minor": 4}))
    command = [Path(sys.executable).with_name("nbdev-test"), notebook]
    run = subprocess.run(command, cwd=NBS.parent, capture_output=True, text=True)
    assert (run.returncode == 0, "AssertionError" in run.stdout + run.stderr) == (claim, not claim)


@pytest.mark.parametrize("module", MODULES)
def test_modules_import_only_from_their_own_folder_and_earlier_ones(module):
    source = (NBS.parent / f"marstates_nb/{module.replace('.', '/')}.py").read_text(encoding="utf-8")
    assert not out_of_order(module, source)


@pytest.mark.parametrize(
    ("source", "culprit"),
    [
        ("from ..ui.cli import main", "ui.cli"),
        ("from ..io.files import read_series", "io.files"),
        ("from ..engine import em", "engine.em"),
        ("from marstates_nb.ui.cli import (\n    main,\n)", "ui.cli"),
        ("from marstates_nb.ui import cli as command", "ui.cli"),
        ("import os, marstates_nb.ui.cli", "ui.cli"),
        ("class A:\n    def f(self):\n        from ..ui.cli import main", "ui.cli"),
        ("if TYPE_CHECKING:\n    from ..ui.cli import Parser", "ui.cli"),
        ("import marstates_nb as ms", "__init__"),
        ("from .. import analyze", "__init__"),
        ("importlib.import_module(name)", "__init__"),
    ],
)
def test_an_import_out_of_order_is_seen_however_it_is_written(source, culprit):
    assert out_of_order("models.model", f"import numpy\nfrom ..runtime.checks import Floats\n{source}") == {
        culprit
    }


def test_the_reader_imports_nothing_of_the_statistics():
    assert out_of_order("io.files", "from ..data.series import as_recordings") == {"data.series"}
