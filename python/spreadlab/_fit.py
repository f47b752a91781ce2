"""Fitting one's own data."""

import html
import io
import os
import warnings
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from spreadlab import _native
from spreadlab._convert import checks_frame, image, keyword, plain
from spreadlab._frames import is_frame, to_table
from spreadlab.errors import DataWarning, InputError

# The flags that name a file to write, and what a `Fit` has in their place.
_OUTPUTS = {
    "risk": "`.risks`",
    "quantiles": "`.quantiles`",
    "checks": "`.checks`",
    "plot": "`.figure`",
    "report": "`.write_report(path)`",
}


class _SavedAnswer:
    """All that a native answer gives, as text and bytes. Pickles name it and its attributes."""

    def __init__(self, answer: "_native.Answer | _SavedAnswer") -> None:
        tables = {"estimates": answer.estimates(), "risks": answer.risks()}
        self._quantile_error: str | None = None
        try:
            tables["quantiles"] = answer.quantiles()
        except InputError as error:
            self._quantile_error = str(error)
        self._tables: dict[str, bytes] = {
            name: table.to_bytes() for name, table in tables.items() if table is not None
        }
        self._checks: str = answer.checks()
        self._notes: list[str] = answer.notes()
        self._text: str = answer.text()
        self._figure: str = answer.figure()
        self._report: str = answer.report()

    def _table(self, name: str) -> _native.Table | None:
        return _native.Table.from_bytes(self._tables[name]) if name in self._tables else None

    def estimates(self) -> _native.Table | None:
        return self._table("estimates")

    def risks(self) -> _native.Table | None:
        return self._table("risks")

    def quantiles(self) -> _native.Table | None:
        if self._quantile_error is not None:
            raise InputError(self._quantile_error)
        return self._table("quantiles")

    def checks(self) -> str:
        return self._checks

    def notes(self) -> list[str]:
        return list(self._notes)

    def text(self) -> str:
        return self._text

    def figure(self) -> str:
        return self._figure

    def report(self) -> str:
        return self._report


class Fit:
    """What a fit found. Printed, it is the command's answer; a notebook shows its figure too.

    A pickle of it holds the results, so loading one needs no data and fits nothing.
    """

    def __init__(self, answer: _native.Answer | _SavedAnswer) -> None:
        self._answer = answer

    def __getstate__(self) -> dict[str, Any]:
        cached = ("estimates", "checks", "risks", "quantiles")
        state = {name: value for name, value in vars(self).items() if name not in cached}
        return state | {"_answer": _SavedAnswer(self._answer)}

    @cached_property
    def estimates(self) -> pl.DataFrame:
        """The rows of `--format csv`, with the columns of a study's estimates.

        They are by the estimators that you named, or else by the model's usual ones. Where the data
        fail those, there is a `DataWarning`, and the printed answer is by another.
        `estimator="auto"` gives the rows of the printed answer.
        """
        return pl.DataFrame(self._answer.estimates())

    @cached_property
    def checks(self) -> pl.DataFrame:
        """Every check of the data, passed or not."""
        return checks_frame(self._answer.checks())

    @cached_property
    def risks(self) -> pl.DataFrame | None:
        """For maps and hosts: each healthy one's probability of infection by the next survey."""
        table = self._answer.risks()
        return None if table is None else pl.DataFrame(table)

    @cached_property
    def quantiles(self) -> pl.DataFrame | None:
        """For dated counts: the nowcasts and forecasts, in the layout of the forecast hubs."""
        table = self._answer.quantiles()
        return None if table is None else pl.DataFrame(table)

    @property
    def notes(self) -> list[str]:
        """What was read, and how."""
        return self._answer.notes()

    @property
    def figure(self) -> str:
        """The figure, as SVG."""
        return self._answer.figure()

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Writes the answer, the figure and the checks as one HTML page."""
        Path(path).write_text(self._answer.report(), encoding="utf-8")

    def __repr__(self) -> str:
        return self._answer.text()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>{image(self.figure.encode())}"


def _flags(options: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Each option as it would be typed. A list repeats its flag, and a dict is NAME=VALUE."""

    def words(value: Any) -> list[str]:
        if isinstance(value, dict):
            return [f"{name}={word}" for name, own in value.items() for word in words(own)]
        if isinstance(value, list):
            return [word for own in value for word in words(own)]
        return [] if value is None else [str(value)]

    for name, value in options.items():
        for word in words(plain(value)):
            yield keyword(name), word


def _of_array(model: str, data: Any) -> object:
    """Counts and solids become tables; lines, maps and stacks of maps become a `.npy` file."""
    try:
        array = np.asanyarray(data)
        if np.ma.isMaskedArray(array) or array.dtype.kind not in "biu":
            array = np.ma.filled(array.astype(float), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"give a path, a data frame, or an array of numbers: {error}") from None
    if model == "branching":
        if array.ndim != 1:
            raise InputError(f"counts are an array of one axis, not of shape {array.shape}")
        return pl.DataFrame({"cases": array})
    if model == "contact" and array.ndim == 3:
        z, y, x = np.indices(array.shape).reshape(3, -1) + 1
        return pl.DataFrame({"x": x, "y": y, "z": z, "state": array.ravel()})
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def _native_data(model: str, data: Any) -> object:
    items = data if isinstance(data, list | tuple) and data else [data]
    if all(isinstance(item, str | os.PathLike) for item in items):
        return [Path(item) for item in items]
    if isinstance(data, pl.LazyFrame):
        data = data.collect()
    if hasattr(data, "to_frame"):
        data = data.to_frame(data.name or "cases")
    return to_table(data) if is_frame(data) else _of_array(model, data)


def fit(model: str, data: Any, *, threads: int | None = None, **options: Any) -> Fit:
    """Fits data as `spreadlab fit` does. Each failed check is a `DataWarning`.

    Args:
        model: "branching", "hosts", "discrete-contact" or "contact".
        data: A path, or several for maps; a frame or series of polars, pandas or pyarrow; or an
            array: counts, maps as [time, y, x], or a snapshot. In an array of sites, NaN and
            masked values are unsurveyed, and coordinates count from 1.
        threads: All the CPUs by default.
        **options: The flags of the command, with `_` for `-`, and `from_` for `--from`.
    """
    for name, instead in _OUTPUTS.items():
        if name in options:
            raise InputError(f"`{name}`: fit writes no file; use {instead} of its result")
    answer = _native.fit(model, _native_data(model, data), list(_flags(options)), threads)
    for message in answer.warnings():
        warnings.warn(message, DataWarning, stacklevel=2)
    return Fit(answer)
