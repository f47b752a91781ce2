"""Runs in memory."""

from typing import Any, Literal, overload

import numpy as np
import polars as pl
from numpy.typing import NDArray

from spreadlab import _native
from spreadlab._convert import keyword, to_json
from spreadlab.errors import InputError

Run = NDArray[np.integer[Any]]


def _of_hosts(table: NDArray[np.float64]) -> pl.DataFrame:
    names = ["step", "host", "x", "y", "state", "covariate"][: table.shape[1]]
    frame = pl.DataFrame(table, schema=names, orient="row")
    return frame.cast({"step": pl.Int32, "host": pl.Int32, "state": pl.Int32})


@overload
def simulate(
    model: Literal["hosts"],
    *,
    seed: int = 1,
    replicates: int | None = None,
    threads: int | None = None,
    **parameters: Any,
) -> pl.DataFrame: ...
@overload
def simulate(
    model: str,
    *,
    seed: int = 1,
    replicates: None = None,
    threads: int | None = None,
    **parameters: Any,
) -> Run: ...
@overload
def simulate(
    model: str, *, seed: int = 1, replicates: int, threads: int | None = None, **parameters: Any
) -> Run | list[Run]: ...
def simulate(
    model: str,
    *,
    seed: int = 1,
    replicates: int | None = None,
    threads: int | None = None,
    **parameters: Any,
) -> Run | list[Run] | pl.DataFrame:
    """Simulates the same runs as a study with this seed and these parameters.

    Args:
        model: "branching" gives the counts, with the history first. "discrete-contact" gives maps
            of 0 and 1 as [step, y, x]. "contact" gives the box around the infection as [x], [y, x]
            or [z, y, x]. "hosts" gives a data frame of `step`, `host`, `x`, `y`, `state` and any
            `covariate`; a state is 0 for healthy, 1 for infected and 2 for removed.
        seed: The root of the random numbers.
        replicates: With a number, the runs lie along a first axis; those of "contact" differ in
            size, and come as a list, and those of "hosts" get a column `replicate`. Without one,
            there is the single run 0.
        threads: All the CPUs by default.
        **parameters: As under `parameters` in a config; `lambda_` stands for `lambda`.
    """
    if not 0 <= seed < 2**63 or not 1 <= (1 if replicates is None else replicates) < 2**63:
        raise InputError("give a seed from 0 to 2**63 - 1, and 1 replicate or more")
    text = to_json({keyword(name): value for name, value in parameters.items()})
    arrays = _native.simulate(model, text, seed, replicates or 1, threads)
    if model == "hosts":
        frames = [_of_hosts(np.frombuffer(values).reshape(shape)) for shape, values in arrays]
        numbered = (
            frame.select(pl.lit(n).alias("replicate"), pl.all()) for n, frame in enumerate(frames)
        )
        return frames[0] if replicates is None else pl.concat(numbered)
    kind: type[np.integer[Any]] = np.int64 if model == "branching" else np.int8
    runs: list[Run] = [np.frombuffer(values, kind).reshape(shape) for shape, values in arrays]
    if replicates is None:
        return runs[0]
    return runs if model == "contact" else np.stack(runs)
