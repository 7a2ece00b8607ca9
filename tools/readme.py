"""Writes README.md, and the pictures it shows, from nbs/index.ipynb and its saved outputs."""

import base64
import json
import re
from pathlib import Path
from typing import Any

PICTURES = Path("nbs/images")


def output_as_markdown(output: dict[str, Any], picture: Path) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        picture.parent.mkdir(exist_ok=True)
        picture.write_bytes(base64.b64decode("".join(data["image/png"])))
        return f"![The figure that this code draws]({picture.as_posix()})"
    text = "".join(output.get("text") or data["text/plain"])
    return f"```text\n{text.rstrip()}\n```"


def cell_as_markdown(cell: dict[str, Any]) -> list[str]:
    source = "".join(cell["source"])
    if cell["cell_type"] == "markdown":
        return [re.sub(r"\]\(([\w/]+\.(?:ipynb|png))", r"](nbs/\1", source)]
    if re.search(r"^#\| hide$", source, re.MULTILINE):
        return []
    outputs = [
        output_as_markdown(output, PICTURES / f"readme-{cell['id']}-{number}.png")
        for number, output in enumerate(cell["outputs"])
    ]
    return outputs if "#| echo: false" in source else [f"```python\n{source}\n```", *outputs]


def main() -> None:
    for stale in PICTURES.glob("readme-*.png"):
        stale.unlink()
    cells = json.loads(Path("nbs/index.ipynb").read_text(encoding="utf-8"))["cells"]
    blocks = [block for cell in cells for block in cell_as_markdown(cell)]
    notice = "<!-- Generated from nbs/index.ipynb by `make export`. -->"
    Path("README.md").write_text("\n\n".join([notice, *blocks]) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
