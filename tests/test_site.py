"""The sidebar, the addresses of pages, and the steps that let the site work offline."""

import re

import pytest
import yaml

from tests.reference_page import NBS
from tools.build_site import FORMULA, address, expand, mathml, outside_resources, relink, with_sliders

CONFIG = (NBS.parent / "_quarto.yml").read_text(encoding="utf-8")


def pages(entries):
    for entry in entries:
        if isinstance(entry, str):
            yield entry
        elif "contents" in entry:
            yield from pages(entry["contents"])
        else:
            yield entry["href"]


def test_every_notebook_is_in_the_sidebar_exactly_once():
    sidebar = expand(yaml.safe_load(CONFIG)["website"]["sidebar"]["contents"], NBS)
    notebooks = [path.relative_to(NBS) for path in NBS.rglob("*.ipynb")]
    addresses = [address(path.as_posix()) for path in notebooks if ".ipynb_checkpoints" not in path.parts]
    assert sorted(pages(sidebar)) == sorted(addresses) == sorted(set(addresses))


def test_nbdev_finds_the_same_sidebar_with_the_numbers_that_the_files_have():
    assert (NBS / "_quarto.yml").read_text(encoding="utf-8") == CONFIG
    assert [name for name in re.findall(r"[\w/*]+\.ipynb", CONFIG) if not any(NBS.glob(name))] == []


@pytest.mark.parametrize(
    ("page", "link", "moved"),
    [
        ("index.ipynb", "3_models/06_inference.ipynb", "models/inference.ipynb"),
        ("3_models/11_model.ipynb", "06_inference.ipynb#viterbi", "inference.ipynb#viterbi"),
        ("3_models/11_model.ipynb", "../tutorials/3_forecasting.ipynb", "../tutorials/3_forecasting.ipynb"),
        ("tutorials/1_first_analysis.ipynb", "3_forecasting.ipynb", "3_forecasting.ipynb"),
        ("tutorials/1_first_analysis.ipynb", "../guide/1_which_method.ipynb", "../guide/which_method.ipynb"),
    ],
)
def test_only_tutorials_have_numbers_in_their_addresses(page, link, moved):
    assert relink(f"See [this]({link}).", page) == f"See [this]({moved})."


def test_a_formula_becomes_mathml_or_stops_the_build():
    written = FORMULA.sub(mathml, r'<span class="math inline">\(x_t &lt; (1)\)</span>')
    assert "<msub><mi>x</mi><mi>t</mi></msub>" in written and written.endswith("</math></span>")
    with pytest.raises(ValueError, match="nonesuch"):
        FORMULA.sub(mathml, r'<span class="math display">\[\nonesuch x\]</span>')


@pytest.mark.parametrize(
    ("tex", "part"),
    [
        (r"\arg\min_j x", ">arg</mo>"),
        (r"\log p", 'rspace="0.15em">log</mo>'),
        (r"\Big\lfloor x \Big\rfloor", "&#x0230A;"),
        (r"\mathcal N", "&#x1D4A9;"),
        (r"\begin{aligned} a &amp;= b \\ c &amp;= d \end{aligned}", "<mtable"),
    ],
)
def test_latex_that_the_converter_lacks_is_still_written(tex, part):
    assert part in FORMULA.sub(mathml, rf'<span class="math display">\[{tex}\]</span>')


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.html", '<script defer src="https://example.org/a"></script>'),
        ("a.html", '<link rel="stylesheet" href="//example.org/a">'),
        ("a.html", "<script type=\"module\">import m from 'https://example.org/a';</script>"),
        ("a.css", "@import url(https://example.org/a);"),
        ("a.css", '@import "https://example.org/a";'),
        ("a.css", '@font-face { src: url("http://example.org/a") }'),
    ],
)
def test_whatever_is_loaded_from_another_host_is_found(name, text, tmp_path):
    (tmp_path / name).write_text(text)
    (tmp_path / "b.html").write_text('<a href="https://example.org/b">b</a> <script src="../b.js"></script>')
    (found,) = outside_resources(tmp_path)
    assert found.startswith(name) and found.endswith("//example.org/a")


SLIDING = [path for path in sorted(NBS.glob("*/*.ipynb")) if "= Sliders(" in path.read_text(encoding="utf-8")]


@pytest.mark.parametrize("path", SLIDING, ids=lambda path: path.stem)
def test_each_slider_has_its_frames_and_no_check_moves_it(path):
    text = path.read_text(encoding="utf-8")
    shown = re.findall(r'"(\w+) = Sliders\(.*\n\s*"\1"', text)
    assert shown and with_sliders(text).count("moveSlider") == len(shown), "Run `make outputs`."
    assert not [name for name in shown if f"{name}.controls" in text]
