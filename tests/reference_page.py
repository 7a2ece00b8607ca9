"""The reference page, nbs/api.ipynb: the text that it has saved, and the code that writes that text."""

import json
from pathlib import Path
from types import SimpleNamespace

NBS = Path(__file__).parent.parent / "nbs"


def code_cells():
    cells = json.loads((NBS / "api.ipynb").read_text(encoding="utf-8"))["cells"]
    return [cell for cell in cells if cell["cell_type"] == "code"]


def saved_text():
    return "".join(code_cells()[-1]["outputs"][0]["data"]["text/markdown"])


def definitions():
    "All that the page defines before it writes itself."
    names = {}
    for cell in code_cells()[:-1]:
        exec("".join(cell["source"]), names)
    return SimpleNamespace(**names)
