import ast
import importlib
import json
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import nbformat
import pytest

NBS = Path(__file__).parent.parent / "nbs"
NOTEBOOKS = sorted(
    path
    for path in NBS.rglob("*.ipynb")
    if not {"evidence", ".ipynb_checkpoints"} & set(path.relative_to(NBS).parts)
)
CHAPTERS = {
    f"{path.parent.name[2:]}.{path.stem.partition('_')[2]}": path
    for path in sorted(NBS.glob("[0-9]_*/[0-9]*_*.ipynb"))
}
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
# Every cell of these runs, but on less data than the saved outputs come from.
SHRUNK = {"6_many_series": ("N_SERIES = 1000", "N_SERIES = 6")}


@pytest.fixture(scope="session")
def run_notebook(tmp_path_factory):
    "Runs a notebook in a process of its own, and returns the exit status and what was printed."
    command = [sys.executable, Path(__file__).with_name("notebook_server.py")]
    log = tmp_path_factory.mktemp("notebooks") / "log"
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as server:

        def run(notebook):
            print(json.dumps([str(notebook), str(log)]), file=server.stdin, flush=True)
            return int(server.stdout.readline()), log.read_text(errors="replace")

        yield run
        server.terminate()  # A forked pool may hold the pipe open, so closing it is not enough.


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_runs(notebook, run_notebook, tmp_path):
    if notebook.stem in SHRUNK:
        text, (full, small) = notebook.read_text(encoding="utf-8"), SHRUNK[notebook.stem]
        assert full in text
        notebook = tmp_path / notebook.name
        notebook.write_text(text.replace(full, small), encoding="utf-8")
    status, printed = run_notebook(notebook)
    assert status == 0, printed


def test_a_notebook_that_fails_is_reported_and_leaves_nothing_to_the_next(run_notebook, tmp_path):
    def run(code):
        nbformat.write(
            nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]), tmp_path / "a.ipynb"
        )
        return run_notebook(tmp_path / "a.ipynb")

    status, printed = run("import numpy; numpy.left_behind = 1; 1 / 0")
    assert status == 1 and "ZeroDivisionError" in printed
    assert run("import os; os._exit(3)")[0] == 3
    assert run("import numpy; assert not hasattr(numpy, 'left_behind')")[0] == 0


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
                yield name if (name := ".".join(inside[:2])) in CHAPTERS else "__init__"


def out_of_order(module, source):
    "What `source` imports from a later folder than that of `module`. Only the interfaces may read files."
    folder = module.split(".")[0]
    allowed = set(FOLDERS[: FOLDERS.index(folder) + 1]) - ({"io"} if folder not in ("io", "ui") else set())
    return {name for name in imported(source, folder) if name.split(".")[0] not in allowed}


def test_each_module_has_its_notebook_and_each_such_notebook_is_run():
    package = NBS.parent / "marstates_nb"
    modules = {
        ".".join(path.relative_to(package).with_suffix("").parts) for path in package.rglob("[a-z]*.py")
    }
    assert modules == set(CHAPTERS) and set(CHAPTERS.values()) < set(NOTEBOOKS)
    assert len(CHAPTERS) == len({(path.parent, path.stem.partition("_")[0]) for path in CHAPTERS.values()})


@pytest.mark.parametrize("module", CHAPTERS)
def test_modules_import_only_from_their_own_folder_and_earlier_ones(module):
    assert f"#| default_exp {module}\n" in code_of(CHAPTERS[module])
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
