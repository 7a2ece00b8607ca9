"""How many regimes a time series has, what each is like, and when each held.

The names in `__all__` are the public interface. The modules behind them are internal.
"""

from importlib.metadata import version

from .app.analysis import Analysis, analyze
from .app.launch import explore
from .app.many import analyze_many
from .ar.background import Background
from .ar.distance import mismatch, mismatch_matrix
from .ar.medoids import k_medoids
from .ar.sampling import configuration_volumes, sample_filters
from .ar.series import load_example
from .estimation.fitting import Fit, fit
from .hmm.model import SwitchingAR, load_model
from .hmm.vector import SwitchingVAR
from .io.files import read_frame, read_series
from .runtime.checks import FitWarning, InputError
from .segmentation.changes import find_changes
from .segmentation.clustering import identify_states, same_state_test
from .segmentation.ctw import ContextTree
from .segmentation.kohonen import merge_regressions
from .segmentation.threestep import three_step
from .selection.bootstrap import count_test
from .selection.gap import reference_curve

__version__ = version("marstates_nb")

__all__ = [
    "Analysis",
    "Background",
    "ContextTree",
    "Fit",
    "FitWarning",
    "InputError",
    "SwitchingAR",
    "SwitchingVAR",
    "analyze",
    "analyze_many",
    "configuration_volumes",
    "count_test",
    "explore",
    "find_changes",
    "fit",
    "identify_states",
    "k_medoids",
    "load_example",
    "load_model",
    "merge_regressions",
    "mismatch",
    "mismatch_matrix",
    "read_frame",
    "read_series",
    "reference_curve",
    "same_state_test",
    "sample_filters",
    "three_step",
]
