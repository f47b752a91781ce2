"""clse, ratio and mple as a user would write them: copies.py NAME INPUT OUTPUT."""

import json
import os
import sys

import numpy as np
import polars as pl

KNOWN = json.loads(os.environ["SPREADLAB_KNOWN"])


def clse(rows):
    counts = rows["count"].to_numpy()
    a, b = (np.convolve(counts, [0, *KNOWN[name]])[: len(counts)] for name in "ab")
    used = (rows["in_mask"].to_numpy() == 1) & (a > 0)
    return {"theta": (counts - b)[used].sum() / a[used].sum() if used.any() else None}


def grids(rows, axes):
    shape = [rows[axis].n_unique() for axis in axes]
    return (rows[name].to_numpy().reshape(shape) for name in ["state", "in_mask"])


def neighbours(state, axes):
    return sum(np.roll(state, way, axis) for axis in axes for way in (1, -1))


def ratio(rows):
    state, mask = grids(rows, "zyx")
    # The ring is healthy, so nothing rolls round an edge.
    around = neighbours(state, [axis for axis in range(3) if state.shape[axis] > 1])
    n, k = (state * mask).sum(), ((1 - state) * around * mask).sum()
    return {"lambda": n / k if k else None}


def mple(rows):
    state, mask = grids(rows, ["step", "y", "x"])
    design = np.stack([state[:-1], neighbours(state[:-1], (1, 2))], -1)
    used = (mask[1:] == 1) & (design.sum(-1) > 0)
    design, filled = design[used], state[1:][used]
    logs = np.array([-1.0, -0.2])
    for _ in range(30):
        empty = np.exp(design @ logs)
        score = design.T @ ((1 - filled - empty) / (1 - empty))
        logs += np.linalg.solve((design.T * (empty / (1 - empty))) @ design, score)
    gamma, delta = np.exp(logs)
    return {"gamma": gamma, "lambda": (1 - delta) / (1 - gamma)}


estimator = {"clse": clse, "ratio": ratio, "mple": mple}[sys.argv[1]]
answers = [
    (id, parameter, estimate)
    for (id,), rows in pl.read_parquet(sys.argv[2]).group_by("id")
    for parameter, estimate in estimator(rows).items()
]
schema = {"id": pl.Int64, "parameter": pl.Categorical, "estimate": pl.Float64}
pl.DataFrame(answers, schema=schema, orient="row").write_parquet(sys.argv[3])
