"""The discrete contact process in bit-packed NumPy: 99 steps on a torus, from a full lattice.

Usage: numpy_discrete.py SIDE REPLICATES. The side is a multiple of 64. The death probability is
22938/65536 = 0.350006, and the seeding probability 1/4, which two random bits give exactly.
"""

import json
import sys
import time

import numpy as np
from numpy.typing import NDArray

DEATH, STEPS = 22938, 99
Words = NDArray[np.uint64]
GENERATOR = np.random.SFC64(1)


def step(occupied: Words) -> Words:
    def bits() -> Words:
        return GENERATOR.random_raw(occupied.shape)

    dies = bits()  # for bit 1, the lowest that DEATH has
    for bit in range(2, 16):
        if DEATH >> bit & 1:
            dies |= bits()
        else:
            dies &= bits()
    survivors = occupied & ~dies
    result = survivors.copy()
    for shift in (1, -1):
        result |= np.roll(survivors & bits() & bits(), shift, 1)
    seeds = survivors & bits() & bits()
    result |= (seeds << 1) | (np.roll(seeds, 1, 2) >> 63)
    seeds = survivors & bits() & bits()
    result |= (seeds >> 1) | (np.roll(seeds, -1, 2) << 63)
    return result


def main() -> None:
    side, replicates = int(sys.argv[1]), int(sys.argv[2])
    best = float("inf")
    for _ in range(5):
        occupied = np.full((replicates, side, side // 64), 2**64 - 1, np.uint64)
        start = time.perf_counter()
        for _ in range(STEPS):
            occupied = step(occupied)
        best = min(best, time.perf_counter() - start)
    densities = np.bitwise_count(occupied).sum(axis=(1, 2)) / side**2
    rate = replicates * side**2 * STEPS / best
    print(json.dumps({"version": np.__version__, "rate": rate, "answers": densities.tolist()}))


if __name__ == "__main__":
    main()
