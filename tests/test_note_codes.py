"""Programs go by the codes of notes, so the guide lists every code and none is withdrawn."""

import ast
import json
import re
from pathlib import Path

import marstates_nb as ms

GUIDE = json.loads((Path(__file__).parent.parent / "nbs/guide/4_notes.ipynb").read_text(encoding="utf-8"))
ROWS = [line.split("|")[1] for cell in GUIDE["cells"] for line in cell["source"] if line.startswith("| `")]
LISTED = {code for row in ROWS for code in re.findall(r"`(\w+)`", row)}
TREES = [ast.parse(path.read_text(encoding="utf-8")) for path in Path(ms.__file__).parent.glob("*/*.py")]
NODES = [node for tree in TREES for node in ast.walk(tree)]


def test_every_code_in_the_source_is_in_the_guide():
    made = [node.args[0] for node in NODES if isinstance(node, ast.Call) and ast.unparse(node.func) == "Note"]
    codes = {code.value for code in made if isinstance(code, ast.Constant)}
    assert len(codes) > 30
    assert codes - LISTED == set()


def test_every_code_in_the_guide_is_still_in_the_source():
    assert LISTED - {node.value for node in NODES if isinstance(node, ast.Constant)} == set()
