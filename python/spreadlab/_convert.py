"""Python's values to the text that the native module takes, and its text back to frames."""

import base64
import datetime
import json
import os
from collections.abc import Mapping
from typing import Any

import polars as pl

from spreadlab.errors import InputError

_CHECKS = pl.Schema(
    {
        "check": pl.String(),
        "statistic": pl.Float64(),
        "p_value": pl.Float64(),
        "passed": pl.Boolean(),
        "message": pl.String(),
        "source": pl.String(),
        "mask_id": pl.String(),
    }
)


def plain(value: Any) -> Any:
    """The value in the types that JSON has."""
    if isinstance(value, Mapping):
        return {str(key): plain(own) for key, own in value.items()}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    # NumPy's arrays and numbers, and the series of pandas and polars.
    for method in ("tolist", "to_list"):
        if hasattr(value, method):
            return plain(getattr(value, method)())
    if isinstance(value, list | tuple | range):
        return [plain(own) for own in value]
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(
        f"a {type(value).__name__} is no value of an option; give text or numbers, "
        "or write a table to a file and give its path"
    )


def to_json(value: Any) -> str:
    """JSON is YAML too."""
    return json.dumps(plain(value), ensure_ascii=False)


def keyword(name: str) -> str:
    """`from_` and `lambda_` stand for the words that Python keeps to itself."""
    return name.removesuffix("_")


def checks_frame(text: str) -> pl.DataFrame:
    return pl.DataFrame(json.loads(text), schema=_CHECKS)


def image(svg: bytes) -> str:
    """A figure as HTML. As an image it can run no script, wherever it came from."""
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    return f'<img alt="figure" style="max-width:100%" src="{source}">'
