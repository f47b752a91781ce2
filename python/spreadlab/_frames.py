"""Data frames as tables of the native module.

A column of a type that Arrow cannot carry goes over as text, as it would in a CSV file. So it does
no harm if the fit has no use for it, and is judged cell by cell if it has.
"""

import sys
from collections import Counter
from typing import Any

import polars as pl

from spreadlab._native import Table
from spreadlab.errors import InputError

# pyarrow's errors of conversion derive from these, and so does InputError.
_CONVERSION_ERRORS = (TypeError, ValueError, NotImplementedError, OverflowError)


def is_frame(data: Any) -> bool:
    """Whether the data have columns. One column of pyarrow has a stream too, but is an array."""
    if any(hasattr(data, name) for name in ("column_names", "columns", "schema")):
        return True
    return hasattr(data, "__arrow_c_stream__") and not hasattr(data, "__array__")


def to_table(frame: Any) -> Table:
    if not hasattr(frame, "__arrow_c_stream__"):
        raise InputError("this frame has no Arrow interface; pandas has one from version 2.2")
    if isinstance(frame, pl.DataFrame):
        return Table(pl.DataFrame({column.name: _polars_column(column) for column in frame}))
    try:
        return Table(frame)
    except _CONVERSION_ERRORS:
        pandas = sys.modules.get("pandas")
        if pandas is None or not isinstance(frame, pandas.DataFrame):
            raise
    return Table(_pandas_frame(frame, pandas))


def _text(value: Any) -> str:
    """Valid UTF-8, which a badly decoded file name is not."""
    return str(value).encode(errors="replace").decode()


def _converts(frame: Any) -> bool:
    try:
        Table(frame)
    except _CONVERSION_ERRORS:
        return False
    return True


def _polars_column(column: pl.Series) -> pl.Series:
    # Otherwise polars joins the chunks on its threads, which hangs in a forked process.
    column = column.rechunk()
    # A column of objects would go over as their addresses.
    if column.dtype != pl.Object and _converts(column.to_frame()):
        return column
    texts = [None if value is None else _text(value) for value in column.to_list()]
    return pl.Series(column.name, texts, pl.String)


def _pandas_frame(frame: Any, pandas: Any) -> Any:
    """A copy that Arrow can carry."""

    def convertible(values: Any) -> Any:
        if _converts(pandas.Series(values.array, dtype=values.dtype).to_frame("values")):
            return values.array
        pairs = zip(values, values.isna(), strict=True)
        return pandas.array([None if absent else _text(value) for value, absent in pairs], "string")

    index = frame.index
    if not _converts(pandas.DataFrame(index=index)):
        levels = [convertible(index.get_level_values(level)) for level in range(index.nlevels)]
        index = pandas.MultiIndex.from_arrays(levels, names=index.names)
    columns = {}
    repeats: Counter[str] = Counter()
    for name, values in frame.items():
        # pyarrow refuses a repeated name. The reader trims these spaces, and sees the repeat.
        columns[str(name) + " " * repeats[str(name)]] = convertible(values)
        repeats[str(name)] += 1
    return pandas.DataFrame(columns, index=index)
