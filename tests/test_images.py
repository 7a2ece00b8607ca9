"""The notebooks' images are kept small, since each rerun adds them to the history again."""

import base64
import io
import json
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from tools.shrink_images import COLOURS, SCALE, images, is_shrunk, notebooks, opened, shrink

NBS = Path(__file__).parent.parent / "nbs"


def heat_map():
    figure, file = Figure(), io.BytesIO()
    axes = figure.subplots()
    figure.colorbar(axes.imshow(np.random.default_rng(0).normal(size=(60, 60)).cumsum(axis=0)))
    axes.plot([5, 50], [10, 40], color="red", linewidth=0.5)
    figure.savefig(file, format="png", transparent=True)
    return base64.b64encode(file.getvalue()).decode()


def notebook_text(image):
    outputs = [{"data": {"image/png": image, "text/plain": ["é"]}}, {"name": "stdout", "text": ["1\n"]}]
    return json.dumps({"cells": [{"source": []}, {"outputs": outputs}]}, indent=1, ensure_ascii=False) + "\n"


def test_an_image_is_shrunk_once_and_looks_the_same_and_nothing_else_changes(tmp_path):
    path, original = tmp_path / "page.ipynb", heat_map()
    path.write_text(notebook_text(original), "utf-8")
    shrink(path)
    (small,) = images(path)
    assert not is_shrunk(original)
    assert is_shrunk(small)
    assert len(opened(small).getcolors()) <= COLOURS
    assert len(small) < 0.5 * len(original)
    assert opened(small).width == round(SCALE * opened(original).width)
    scaled = opened(original).resize(opened(small).size, Image.Resampling.HAMMING)
    colours, opacity = np.split(np.asarray(scaled) / 255, [3], axis=2)
    on_white = colours * opacity + 1 - opacity
    assert np.abs(np.asarray(opened(small).convert("RGB")) / 255 - on_white).max() < 0.15
    shrink(path)
    assert path.read_text("utf-8") == notebook_text(small)


def test_no_notebook_holds_an_image_that_is_not_shrunk():
    heavy = [path.name for path in notebooks(NBS) if not all(map(is_shrunk, images(path)))]
    assert heavy == [], "Run `make shrink`."


def test_the_notebooks_weigh_at_most_twelve_megabytes():
    assert sum(path.stat().st_size for path in notebooks(NBS)) <= 12e6
