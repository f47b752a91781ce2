"""A Python function as an estimator: the table of a batch, cut into observations."""

import json
import numbers
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from spreadlab import _native

Integers = NDArray[np.int64]

_NUMBERS = ("estimate", "std_error", "ci_low", "ci_high")
_TEXTS = ("parameter", "status")

# A function is slow if its calls take this many times its `cost`, for this many seconds on end.
_SLOW_FACTOR = 5
_SLOW_SECONDS = 1


def _absent() -> Integers:
    return np.zeros(0, np.int64)


@dataclass(frozen=True)
class Observation:
    """One look at a run, under one mask. The arrays that its model does not have are empty.

    Attributes:
        mask: True where the estimator may use a count or a site; as long as `counts`, or of the
            shape of `state`. In maps, `mask[t]` is for the change from map t - 1 to map t.
        known: What built-in estimators are told: `a` and `b`, or `boundary`; and `level`.
        seed: An estimator that draws random numbers must seed them from this. It is the same in
            every run.
        counts: The cases at steps 1, 2, and so on, up to the look.
        history: The counts before step 1, oldest first.
        imported: Those of `counts` that were infected elsewhere, if an observed file has any.
        state: 1 where infected. Maps are [step, y, x]. A snapshot is [x], [y, x] or [z, y, x],
            with a ring of healthy sites around it. Hosts are [step, host], with 2 for removed and 3
            for unsurveyed.
        reported: For each of `counts`: whether a report covers its step. If not, the count is a
            stand-in.
        report_steps: The length of the report that ends at each step, or 0 if none does. The
            report's total is spread evenly over those steps.
        share: The share of each step's cases that is reported so far.
        places: The x and y of each host, as [host, axis].
        covariates: The hosts' values of each covariate, by its name. NaN is not known.
    """

    mask: NDArray[np.bool_]
    known: Mapping[str, Any]
    seed: int
    counts: Integers = field(default_factory=_absent)
    history: Integers = field(default_factory=_absent)
    imported: Integers = field(default_factory=_absent)
    state: Integers = field(default_factory=_absent)
    reported: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, np.bool_))
    report_steps: Integers = field(default_factory=_absent)
    share: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))
    places: NDArray[np.float64] = field(default_factory=lambda: np.zeros((0, 2)))
    covariates: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)


Estimator = Callable[[Observation], Any]


class ItemError(RuntimeError):
    """A function's exception on one item of a batch. The native module names that item."""

    def __init__(self, message: str, item: int) -> None:
        super().__init__(message)
        self.item = item


def _observation(rows: dict[str, NDArray[Any]], known: Mapping[str, Any]) -> Observation:
    mask, seed = rows["in_mask"] == 1, int(rows["seed"][0])
    if "count" in rows:
        lags = 1 - int(rows["step"][0])
        counts, imported = rows["count"], rows.get("imported", _absent())
        whole = np.ones(len(counts), np.int64)
        return Observation(
            mask[lags:],
            known,
            seed,
            counts[lags:],
            counts[:lags],
            imported[lags:],
            reported=rows.get("reported", whole)[lags:] == 1,
            report_steps=rows.get("report_steps", whole)[lags:],
            share=rows.get("share", whole)[lags:].astype(np.float64),
        )
    if "host" in rows:
        hosts = int(rows["host"][-1]) + 1
        return Observation(
            mask.reshape(-1, hosts),
            known,
            seed,
            state=rows["state"].reshape(-1, hosts),
            places=np.column_stack([rows["x"][:hosts], rows["y"][:hosts]]),
            covariates={
                name.removeprefix("covariate:"): values[:hosts]
                for name, values in rows.items()
                if name.startswith("covariate")
            },
        )
    sides = [
        int(rows[axis][-1] - rows[axis][0]) + 1 for axis in ("step", "z", "y", "x") if axis in rows
    ]
    # With its ring, a snapshot has at least three sites along each axis that it uses.
    shape = sides if "step" in rows else [side for side in sides if side > 1]
    return Observation(mask.reshape(shape), known, seed, state=rows["state"].reshape(shape))


def _observations(frame: pl.DataFrame, known: Mapping[str, Any]) -> Iterator[Observation]:
    columns = {
        column.name: column.to_numpy().astype(np.float64 if column.dtype.is_float() else np.int64)
        for column in frame
    }
    ends = [*np.flatnonzero(np.diff(columns["id"])) + 1, len(columns["id"])]
    for start, end in zip([0, *ends], ends, strict=False):
        yield _observation({name: values[start:end] for name, values in columns.items()}, known)


def _rows(answer: Any) -> list[Mapping[str, Any]]:
    """What a function returned, as rows of the output table."""
    if answer is None or isinstance(answer, numbers.Real):
        return [{"estimate": answer}]
    if isinstance(answer, Sequence) and all(isinstance(item, Mapping) for item in answer):
        return [row for item in answer for row in _rows(item)]
    if not isinstance(answer, Mapping):
        raise TypeError(f"it returned a {type(answer).__name__}, not a number, None or a dict")
    if unknown := [key for key in answer if key not in _NUMBERS + _TEXTS]:
        raise TypeError(f"it returned the key {unknown[0]!r}, not one of {_NUMBERS + _TEXTS}")
    lists = {key: value for key, value in answer.items() if np.ndim(value) > 0}
    if not lists:
        return [answer]
    rows = zip(*lists.values(), strict=True)
    return [{**answer, **dict(zip(lists, values, strict=True))} for values in rows]


@dataclass
class BatchEstimator:
    """A function as the native module calls it: from any thread, with a batch of observations.

    Attributes:
        turn: Shared by the functions of a run, so that one call ends before the next begins.
            Otherwise a function could draw from a generator that another thread has just seeded.
        stop: Once it is set, the rest of the batch is left out.
        note: Tells the user something.
    """

    name: str
    function: Estimator
    turn: threading.Lock
    stop: threading.Event
    note: Callable[[str], None]
    _has_noted_cost: bool = False

    def __call__(
        self, table: _native.Table, known: str, cost: float, records_errors: bool
    ) -> pl.DataFrame:
        columns: dict[str, list[Any]] = {name: [] for name in _SCHEMA}
        frame = pl.DataFrame(table)
        with self.turn:
            for number, observation in enumerate(_observations(frame, json.loads(known))):
                if self.stop.is_set():
                    break
                for row in self._answer(number, observation, records_errors):
                    for name, values in columns.items():
                        values.append(number if name == "id" else row.get(name))
                # The first call is not timed, as it may import or compile.
                if number == 0:
                    start, size = time.monotonic(), frame["id"][-1] + 1
                else:
                    self._note_if_slow(time.monotonic() - start, number, size, cost)
        return pl.DataFrame(columns, schema_overrides=_SCHEMA)

    def _answer(
        self, number: int, observation: Observation, records_errors: bool
    ) -> list[dict[str, Any]]:
        """The rows for one observation, with each value in its column's type."""
        try:
            return [
                {
                    name: (float if name in _NUMBERS else str)(value)
                    for name, value in row.items()
                    if value is not None
                }
                for row in _rows(self.function(observation))
            ]
        except Exception as error:
            where = f"on the observation with the seed {observation.seed}"
            message = f"{type(error).__name__}: {error}, {where}"
            if records_errors:
                return [{"exception": message}]
            raise ItemError(message, number) from error

    def _note_if_slow(self, seconds: float, calls: int, size: int, cost: float) -> None:
        """Tells the user of `cost`, once, if so many calls of a batch of `size` took too long."""
        each = seconds / calls
        if self._has_noted_cost or seconds < _SLOW_SECONDS or each < _SLOW_FACTOR * cost:
            return
        self._has_noted_cost = True
        self.note(
            f"{self.name}: a call takes about {each:.2g} s, where its `cost` says {cost:g} s. So "
            f"{size} calls, or {each * size:.0f} s, are stored at a time, and Ctrl-C loses those "
            "in progress. To store more often, give it in the config's `estimators` as "
            f'{{"name": "{self.name}", "cost": {float(f"{each:.2g}"):g}}}'
        )


_SCHEMA = {
    "id": pl.Int64,
    **dict.fromkeys(_NUMBERS, pl.Float64),
    **dict.fromkeys(_TEXTS, pl.String),
    "exception": pl.String,
}
