"""Builds the site in _docs/ from _quarto.yml and the notebooks' saved outputs, without Quarto."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import yaml
from nbdev.serve import proc_nbs

STAGE = Path("_proc")
SITE = Path("_docs")
NUMBER_PREFIX = re.compile(r"\b\d_(?=\w+\.ipynb)")


def stage_config() -> None:
    "The sidebar's patterns are expanded here, while the numbers still give the order."
    config = yaml.safe_load(Path("_quarto.yml").read_text(encoding="utf-8"))
    for entry in config["website"]["sidebar"]["contents"]:
        if isinstance(entry, dict) and isinstance(entry.get("contents"), str):
            pages = sorted(path.relative_to(STAGE).as_posix() for path in STAGE.glob(entry["contents"]))
            entry["contents"] = [NUMBER_PREFIX.sub("", page) for page in pages]
    (STAGE / "_quarto.yml").write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")


def stage_page(path: Path) -> None:
    "Drops the number, so that a page keeps its address when chapters are rearranged."
    text = re.sub(r"output-file: [^\\]*\\n", "", path.read_text(encoding="utf-8"))
    path.unlink()
    path.with_name(NUMBER_PREFIX.sub("", path.name)).write_text(NUMBER_PREFIX.sub("", text), encoding="utf-8")


def main() -> None:
    for folder in (STAGE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    proc_nbs(n_workers=0)
    stage_config()
    for path in list(STAGE.rglob("*.ipynb")):
        stage_page(path)
    subprocess.run([Path(sys.executable).with_name("smalldocs"), "render", "--strict", STAGE], check=True)
    (STAGE / SITE).rename(SITE)
    print(f"The site is at {SITE / 'index.html'}")


if __name__ == "__main__":
    main()
