"""Estimate how fast an infection spreads, and measure how good such estimates are.

>>> import spreadlab
>>> counts = spreadlab.simulate("branching", a=[0.5, 0.5], theta=1.3, initial=40, steps=20)
>>> spreadlab.fit("branching", counts, a=[0.5, 0.5], estimator="clse").estimates.height
1
"""

from spreadlab._fit import Fit, fit
from spreadlab._functions import Observation
from spreadlab._native import __version__
from spreadlab._simulate import simulate
from spreadlab._study import Study, open, open_pipeline, run, run_pipeline
from spreadlab.errors import (
    DataWarning,
    EstimatorError,
    FileError,
    FolderChangedError,
    IncompleteError,
    InputError,
    NewerFormatError,
    SpreadlabError,
    SpreadlabWarning,
    WouldDiscardError,
)

__all__ = [
    "DataWarning",
    "EstimatorError",
    "FileError",
    "Fit",
    "FolderChangedError",
    "IncompleteError",
    "InputError",
    "NewerFormatError",
    "Observation",
    "SpreadlabError",
    "SpreadlabWarning",
    "Study",
    "WouldDiscardError",
    "__version__",
    "fit",
    "open",
    "open_pipeline",
    "run",
    "run_pipeline",
    "simulate",
]
