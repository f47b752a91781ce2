"""Branching runs in NumPy, a step of all replicates at a time, with the least-squares estimate.

The process is that of benches/configs/many-runs.yaml. Nothing is stored.
"""

import json
import time

import numpy as np
from numpy.typing import NDArray

THETA, STEPS, REPLICATES = 10, 80, 200_000
GENERATOR = np.random.default_rng(1)


def estimates() -> NDArray[np.float64]:
    last, before = np.full((2, REPLICATES), 50)
    excess, exposure = np.zeros((2, REPLICATES))
    for _ in range(STEPS):
        a, b = 0.01 * last + 0.08 * before, 0.05 * (last + before)
        last, before = GENERATOR.poisson(THETA * a + b), last
        excess, exposure = excess + last - b, exposure + a
    result: NDArray[np.float64] = excess / exposure
    return result


def main() -> None:
    best = float("inf")
    for _ in range(5):
        start = time.perf_counter()
        found = estimates()
        best = min(best, time.perf_counter() - start)
    answers = found[:20_000].tolist()
    print(json.dumps({"version": np.__version__, "seconds": best, "answers": answers}))


if __name__ == "__main__":
    main()
