"""Runs notebooks, each in a process of its own that is forked after the slow imports.

Each line of standard input is a JSON list of a notebook and a file for its output. The answer is its exit status.
"""

import faulthandler
import gc
import json
import os
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT))
os.environ["MARSTATES_FRAMES"] = "0"  # Nothing is saved, so sliders need draw no frames for the site.


def preload():
    "Do what every notebook would do first. No thread may be left running, since a fork would lose it."
    import ipywidgets  # noqa: F401
    import matplotlib.pyplot  # noqa: F401
    import nbdev.test  # noqa: F401
    import numba
    import scipy.stats  # noqa: F401

    import marstates_nb  # noqa: F401

    numba.njit(lambda: 0)()  # numba loads most of itself when it first compiles.
    gc.freeze()


def run(notebook, log):
    from deadline import LIMIT
    from nbdev.test import test_nb

    with open(log, "w") as output, open(os.devnull) as nothing:
        for source, target in (nothing, 0), (output, 1), (output, 2):
            os.dup2(source.fileno(), target)
    faulthandler.dump_traceback_later(0.9 * LIMIT, exit=True)  # before the test that waits for it is ended
    sys.exit(not test_nb(notebook, basepath=ROOT)[0])


if __name__ == "__main__":
    if sys.platform == "linux":  # Elsewhere, system libraries may not survive a fork.
        preload()
    for line in sys.stdin:
        if (child := os.fork()) == 0:
            run(*json.loads(line))
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
