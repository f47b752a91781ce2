"""A Python function as a forecaster: the counts as known at one origin, and its quantiles."""

import inspect
import json
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from spreadlab import _native
from spreadlab._convert import plain
from spreadlab._functions import ItemError

Forecaster = Callable[..., Any]

_COLUMNS = ("location", "horizon", "level", "value")


def _arguments(function: Forecaster, known: dict[str, Any]) -> tuple[list[Any], dict[str, Any]]:
    """What it is given after the counts: any of `known` by name, and all of it for one more."""
    _, *others = inspect.signature(function).parameters.values()
    named = {other.name: known[other.name] for other in others if other.name in known}
    for other in others:
        if other.name in named or other.default is not other.empty:
            continue
        if other.kind is other.POSITIONAL_ONLY:
            return [known], named
        if other.kind in (other.POSITIONAL_OR_KEYWORD, other.KEYWORD_ONLY):
            return [], {**named, other.name: known}
    return [], named


def _frame(answer: Any) -> pl.DataFrame:
    """A data frame of any library, a dict of columns, a list of rows, or None for no forecast."""
    if answer is None or isinstance(answer, pl.DataFrame | list):
        return pl.DataFrame(answer)
    if not isinstance(answer, Mapping) and not hasattr(answer, "columns"):
        raise TypeError(f"it returned a {type(answer).__name__}, not a data frame")
    names = answer if isinstance(answer, Mapping) else answer.columns
    columns = {name: plain(answer[name]) for name in _COLUMNS if name in names}
    return pl.DataFrame(columns, strict=False)


@dataclass
class OriginForecaster:
    """A function as the native module calls it: from any thread, for one origin.

    Attributes:
        turn: Shared by the functions of a run, so that one call ends before the next begins.
        stop: Once it is set, the function is no longer called.
    """

    function: Forecaster
    turn: threading.Lock
    stop: threading.Event

    def __call__(self, table: _native.Table, known: str, *_: object) -> pl.DataFrame:
        with self.turn:
            if self.stop.is_set():
                return pl.DataFrame()
            try:
                positional, named = _arguments(self.function, json.loads(known))
                return _frame(self.function(pl.DataFrame(table), *positional, **named))
            except Exception as error:
                raise ItemError(f"{type(error).__name__}: {error}", 0) from error
