"""The contact process at rate 2 in EoN 1.2, from the centre of a grid that it never fills.

EoN cannot stop at an event count, so each run goes a little past it, and all its events count.
"""

import json
import random
import time
from importlib.metadata import version

import EoN
import networkx as nx
import numpy as np

EVENTS, SIDE, RUNS, DURATION = 40_000, 151, 20, 13.0


def main() -> None:
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(SIDE, SIDE), ordering="sorted")
    random.seed(1)
    np.random.seed(1)
    sizes: list[int] = []
    events, seconds = 0, 0.0
    while len(sizes) < RUNS:
        start = time.perf_counter()
        times, _, infected = EoN.Gillespie_SIS(
            graph, 2.0, 1.0, initial_infecteds=[SIDE**2 // 2], tmax=DURATION
        )
        if len(times) > EVENTS:
            seconds += time.perf_counter() - start
            events += len(times) - 1
            sizes.append(int(infected[EVENTS]))
    print(json.dumps({"version": version("EoN"), "rate": events / seconds, "answers": sizes}))


if __name__ == "__main__":
    main()
