import os
import tempfile

import deadline

# An empty cache makes each run compile the kernels, as a new installation does.
if "NUMBA_CACHE_DIR" not in os.environ:
    _kernel_cache = tempfile.TemporaryDirectory(prefix="marstates-kernels-")
    os.environ["NUMBA_CACHE_DIR"] = _kernel_cache.name
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import matplotlib  # noqa: E402

matplotlib.use("agg")


def pytest_configure(config):
    config.pluginmanager.register(deadline)
    # Naming the class imports the package, which must wait until the cache is set.
    config.addinivalue_line("filterwarnings", "error::marstates_nb.FitWarning")
