"""Builds the site in _docs/ from _quarto.yml and the notebooks' saved outputs, without Quarto.

The site works from a folder on disk, with no network: the build fails if a page would load anything from another host.
"""

import html
import json
import posixpath
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from latex2mathml.converter import convert
from latex2mathml.symbols_parser import convert_symbol
from nbdev.serve import proc_nbs

STAGE = Path("_proc")
SITE = Path("_docs")
NOTEBOOK_LINK = re.compile(r"(?<=\]\()[\w./-]+\.ipynb")
FORMULA = re.compile(r'(<span class="math (inline|display)">)\\[(\[](.*?)\\[)\]](?=</span>)', re.DOTALL)
# LaTeX that latex2mathml knows only in another spelling
RESPELLED = {
    r"\{aligned\}": "{align*}",
    r"(\\math[a-z]+) +(\w)": r"\1{\2}",
    r"\\arg(?![a-z])": r"\\operatorname{arg}",
}
SIZED_BRACKET = re.compile(r"\\[^<]+(?=</mo>)")  # latex2mathml leaves the name of a bracket after \Big
FUNCTION_NAME = re.compile(r"<mi>([a-z]{2,})</mi>")  # Such as log, which would touch its argument
KATEX = re.compile(r"<link [^>]*/katex@[^>]*>|<script [^>]*/katex@[^>]*></script>")
WEB_FONT = re.compile(r"@import url\(https://fonts\.googleapis\.com[^)]*\);")
# A tag that loads something, a url() or an import, whose address has a host. A link that the reader follows is none.
OUTSIDE = re.compile(
    r"""(?:<(?!a\s)\w+\s[^>]*?\b(?:src|srcset|href)=|\burl\(|\bimport\s*\(?|\bimport \w+ from )"""
    r"""\s*["']?((?:https?:)?//[^\s"')>]+)"""
)
FETCH_INDEX = re.compile(r'const r = await fetch\(offset \+ "search.json"\);\s*index = await r.json\(\);')
LOAD_INDEX = """index = await (window.searchIndex ??= new Promise((resolve, onerror) => {
        window.setSearchIndex = resolve;
        document.head.append(Object.assign(document.createElement("script"), { src: offset + "search.js", onerror }));
      }));"""
FRAMES = "application/vnd.marstates.frames+json"  # What `Sliders` saves
# Where several sliders have frames only for one at a time, the others go back to their starts.
MOVE_SLIDER = """
function moveSlider(event, box) {
  const { values, start, pictures } = (box.frames ??= JSON.parse(box.querySelector("script").textContent));
  const sliders = [...box.querySelectorAll("input")], key = () => sliders.map((each) => each.value).join();
  if (!(key() in pictures)) sliders.forEach((each, i) => { if (each !== event.target) each.value = start[i]; });
  box.querySelectorAll("output").forEach((shown, i) => { shown.value = values[i][sliders[i].value]; });
  box.querySelector("img").src = "data:image/webp;base64," + pictures[key()];
}
"""


def address(page: str) -> str:
    "Drops the numbers, so that a page keeps its address when chapters are rearranged. Tutorials keep theirs."
    return page if page.startswith("tutorials/") else re.sub(r"(^|/)\d+[a-z]?_", r"\1", page)


def expand(contents: str | list[Any], root: Path) -> list[Any]:
    "The sidebar with an address for each page. Patterns are expanded here, while the numbers still give the order."
    if isinstance(contents, str):
        contents = sorted(path.relative_to(root).as_posix() for path in root.glob(contents))
    entries: list[Any] = []
    for entry in contents:
        if isinstance(entry, str):
            entries.append(address(entry))
        elif "contents" in entry:
            entries.append(entry | {"contents": expand(entry["contents"], root)})
        else:
            entries.append(entry | {"href": address(entry["href"])})
    return entries


def relink(text: str, page: str) -> str:
    "The text of `page`, with its links to notebooks pointing to their addresses."

    def moved(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(posixpath.dirname(page), link[0]))
        return posixpath.relpath(address(target), posixpath.dirname(address(page)) or ".")

    return NOTEBOOK_LINK.sub(moved, text)


def sliders_html(frames: dict[str, Any]) -> str:
    "Sliders over the saved `frames`, and the picture at their start."
    controls = "".join(
        f'<label>{html.escape(name.replace("_", " "))} <input type="range" autocomplete="off" min="0" '
        f'max="{len(values) - 1}" value="{start}"> <output>{values[start]}</output></label>'
        for name, values, start in zip(frames["names"], frames["values"], frames["start"], strict=True)
    )
    first = frames["pictures"][",".join(map(str, frames["start"]))]
    return (
        f'<div class="sliders" oninput="moveSlider(event, this)"><div>{controls}</div>'
        f'<img alt="The figure at the position of the sliders" src="data:image/webp;base64,{first}">'
        f'<script type="application/json">{json.dumps(frames)}</script></div>'
    )


def with_sliders(text: str) -> str:
    "The notebook `text`, with sliders in place of each picture that has frames."
    notebook = json.loads(text)
    for cell in notebook["cells"]:
        for output in cell.get("outputs", []):
            if FRAMES in output.get("data", {}):
                output["data"] = {"text/html": [sliders_html(output["data"][FRAMES])]}
    return json.dumps(notebook)


def stage() -> None:
    "Puts the configuration and the processed notebooks where smalldocs renders them from."
    proc_nbs(n_workers=0)
    config = yaml.safe_load(Path("_quarto.yml").read_text(encoding="utf-8"))
    sidebar = config["website"]["sidebar"]
    sidebar["contents"] = expand(sidebar["contents"], STAGE)
    (STAGE / "_quarto.yml").write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")
    for path in list(STAGE.rglob("*.ipynb")):
        page = path.relative_to(STAGE).as_posix()
        text = re.sub(r"output-file: [^\\]*\\n", "", path.read_text(encoding="utf-8"))
        path.unlink()
        target = STAGE / address(page)
        target.parent.mkdir(exist_ok=True)
        with target.open("x", encoding="utf-8") as file:
            file.write(with_sliders(relink(text, page)))


def mathml(formula: re.Match[str]) -> str:
    "A formula as MathML, which browsers draw without a script."
    tex = html.unescape(formula[3])
    source = tex
    for pattern, spelling in RESPELLED.items():
        source = re.sub(pattern, spelling, source)
    markup = convert(source, display="block" if formula[2] == "display" else "inline")
    markup = FUNCTION_NAME.sub(r'<mo lspace="0.15em" rspace="0.15em">\1</mo>', markup)
    markup = SIZED_BRACKET.sub(lambda m: f"&#x{code};" if (code := convert_symbol(m[0])) else m[0], markup)
    if unknown := re.search(r"\\[^<]*|<mi>&</mi>", markup):
        raise ValueError(f"{unknown[0]} cannot be written as MathML, in {tex}")
    return formula[1] + markup


def make_offline(site: Path) -> None:
    "smalldocs loads KaTeX and a font from the web, and fetches the search index, which a page on disk may not do."
    for page in site.rglob("*.html"):
        text = KATEX.sub("", page.read_text(encoding="utf-8"))
        page.write_text(FORMULA.sub(mathml, text), encoding="utf-8")
    for sheet in site.rglob("*.css"):
        sheet.write_text(WEB_FONT.sub("", sheet.read_text(encoding="utf-8")), encoding="utf-8")
    index, script = site / "search.json", site / "site_libs/smalldocs.js"
    index.with_suffix(".js").write_text(
        f"setSearchIndex({index.read_text(encoding='utf-8')});", encoding="utf-8"
    )
    index.unlink()
    text, found = FETCH_INDEX.subn(LOAD_INDEX, script.read_text(encoding="utf-8"))
    if not found:
        sys.exit(f"{script} does not load its search index as FETCH_INDEX expects.")
    script.write_text(text, encoding="utf-8")


def outside_resources(site: Path) -> Iterator[str]:
    "Each script, style, font or picture that `site` would load from another host."
    for path in sorted(site.rglob("*")):
        if path.suffix in (".html", ".css", ".js"):
            for url in OUTSIDE.findall(path.read_text(encoding="utf-8")):
                yield f"{path.relative_to(site).as_posix()} loads {url}"


def main() -> None:
    for folder in (STAGE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    stage()
    subprocess.run([Path(sys.executable).with_name("smalldocs"), "render", "--strict", STAGE], check=True)
    (STAGE / SITE).rename(SITE)
    make_offline(SITE)
    with (SITE / "site_libs/smalldocs.js").open("a", encoding="utf-8") as script:
        script.write(MOVE_SLIDER)
    if outside := list(outside_resources(SITE)):
        sys.exit("\n".join(["The site must work without a network, but", *outside]))
    print(f"The site is at {SITE / 'index.html'}")


if __name__ == "__main__":
    main()
