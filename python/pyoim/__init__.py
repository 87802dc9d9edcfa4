"""Opinion-aware influence maximization: the seed users who reach the most fans and the fewest critics.

Keywords have the names and the defaults of the `oim` command's flags, which `oim select --help` lists.
"""

from pyoim._backtest import backtest
from pyoim._console import InputWarning
from pyoim._experiment import Results, experiment
from pyoim._influence import Influence, learn
from pyoim._measure import measure
from pyoim._model import Model, train
from pyoim._native import VERSION as __version__
from pyoim._network import Network, compare, evaluate, select, select_each
from pyoim._plan import Plan

__all__ = [
    "Influence",
    "InputWarning",
    "Model",
    "Network",
    "Plan",
    "Results",
    "__version__",
    "backtest",
    "compare",
    "evaluate",
    "experiment",
    "learn",
    "measure",
    "select",
    "select_each",
    "train",
]
