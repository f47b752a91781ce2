"""Runs in memory."""

from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from spreadlab import _native
from spreadlab._convert import keyword, to_json
from spreadlab.errors import InputError

Run = NDArray[np.integer[Any]]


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
) -> Run | list[Run]:
    """Simulates the same runs as a study with this seed and these parameters.

    Args:
        model: "branching" gives the counts, with the history first. "discrete-contact" gives maps
            of 0 and 1 as [step, y, x]. "contact" gives the box around the infection as [x], [y, x]
            or [z, y, x].
        seed: The root of the random numbers.
        replicates: With a number, the runs lie along a first axis; those of "contact" differ in
            size, and come as a list. Without one, there is the single run 0.
        threads: All the CPUs by default.
        **parameters: As under `parameters` in a config; `lambda_` stands for `lambda`.
    """
    if not 0 <= seed < 2**63 or not 1 <= (1 if replicates is None else replicates) < 2**63:
        raise InputError("give a seed from 0 to 2**63 - 1, and 1 replicate or more")
    text = to_json({keyword(name): value for name, value in parameters.items()})
    kind: type[np.integer[Any]] = np.int64 if model == "branching" else np.int8
    runs: list[Run] = [
        np.frombuffer(values, kind).reshape(shape)
        for shape, values in _native.simulate(model, text, seed, replicates or 1, threads)
    ]
    if replicates is None:
        return runs[0]
    return runs if model == "contact" else np.stack(runs)
