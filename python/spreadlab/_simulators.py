"""A Python function as a simulator: its runs, as the table that a command would write."""

import json
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from spreadlab import _native
from spreadlab._functions import ItemError

Simulator = Callable[[dict[str, Any], int], Any]

Columns = dict[str, NDArray[np.float64]]


def _of_array(run: NDArray[np.float64], parameters: Mapping[str, Any]) -> Columns:
    """An array in the form that `simulate` gives. The parameters show which model it is of."""
    if "a" in parameters:
        steps = parameters["steps"]
        if run.ndim != 1 or len(run) < steps:
            raise ValueError(f"it returned the shape {run.shape}, not a history and {steps} counts")
        return {"step": np.arange(steps + 1.0 - len(run), steps + 1.0), "count": run}
    is_maps = "boundary" in parameters
    axes = ["step", "y", "x"] if is_maps else ["z", "y", "x"][3 - parameters.get("dimension", 0) :]
    if run.ndim != len(axes):
        wanted = f"one with the axes {axes}" if axes else "a data frame"
        raise ValueError(f"it returned an array of the shape {run.shape}, not {wanted}")
    places = np.indices(run.shape, np.float64).reshape(run.ndim, -1)
    return {**dict(zip(axes, places, strict=True)), "state": run.ravel()}


def _columns(run: Any, parameters: Mapping[str, Any]) -> Columns:
    """What a function returned, as columns of the output table."""
    if not isinstance(run, Mapping) and not hasattr(run, "columns"):
        return _of_array(np.asarray(run, np.float64), parameters)
    names = list(run if isinstance(run, Mapping) else run.columns)
    # A single number, such as a truth, stands for a column of it.
    columns = np.broadcast_arrays(*(np.asarray(run[name], np.float64) for name in names))
    return {name: column.ravel() for name, column in zip(names, columns, strict=True)}


@dataclass
class BatchSimulator:
    """A function as the native module calls it: from any thread, with the seeds of a batch.

    Attributes:
        turn: Shared by the functions of a run, so that one call ends before the next begins.
        stop: Once it is set, the rest of the batch is left out.
    """

    function: Simulator
    turn: threading.Lock
    stop: threading.Event

    def __call__(self, table: _native.Table, told: str, *_: object) -> pl.DataFrame:
        runs: list[Columns] = []
        with self.turn:
            for item, (number, seed) in enumerate(pl.DataFrame(table).iter_rows()):
                if self.stop.is_set():
                    return pl.DataFrame({"id": []})
                try:
                    # Each call gets parameters of its own, as it may change them.
                    run = _columns(self.function(json.loads(told), seed), json.loads(told))
                    run["id"] = np.full(len(next(iter(run.values()))), float(number))
                    if runs and run.keys() != runs[0].keys():
                        raise ValueError("it returned other columns than for the run before")
                except Exception as error:
                    message = f"{type(error).__name__}: {error}, with the seed {seed}"
                    raise ItemError(message, item) from error
                runs.append(run)
        return pl.DataFrame({name: np.concatenate([run[name] for run in runs]) for name in runs[0]})
