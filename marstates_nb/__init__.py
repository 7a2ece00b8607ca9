"""How many regimes a time series has, what each is like, and when each held.

The names in `__all__` are the public interface. The modules behind them are internal.
"""

from importlib.metadata import version

from .analysis import Analysis, analyze
from .batch import analyze_many
from .changes import find_changes
from .checks import FitWarning, InputError
from .configurations import configuration_volumes
from .ctw import ContextTree
from .distance import mismatch, mismatch_matrix
from .examples import load_example
from .files import read_series
from .fitting import Fit, fit
from .identification import identify_states
from .kohonen import merge_regressions
from .medoids import k_medoids
from .model import SwitchingAR, load_model
from .playground import explore
from .reference import reference_curve
from .sameness import same_state_test
from .sampling import sample_filters
from .threestep import three_step

__version__ = version("marstates_nb")

__all__ = [
    "Analysis",
    "ContextTree",
    "Fit",
    "FitWarning",
    "InputError",
    "SwitchingAR",
    "analyze",
    "analyze_many",
    "configuration_volumes",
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
    "read_series",
    "reference_curve",
    "same_state_test",
    "sample_filters",
    "three_step",
]
