"""Estimates θ as the mean of the daily ratios of cases to exposure. Copy it to start your own."""

import json
import os
import sys
from statistics import NormalDist

import numpy as np

known = json.loads(os.environ["SPREADLAB_KNOWN"])
z = NormalDist().inv_cdf(0.5 + known["level"] / 2)
table = np.genfromtxt(sys.argv[1], delimiter=",", names=True)

with open(sys.argv[2], "w") as out:
    print("id,parameter,estimate,std_error,ci_low,ci_high,status", file=out)
    # The rows of one id come together, oldest first.
    for rows in np.split(table, np.flatnonzero(np.diff(table["id"])) + 1):
        counts, start = rows["count"], f"{rows['id'][0]:.0f},theta"
        exposure = np.convolve(counts, [0, *known["a"]])[: len(counts)]
        used = (rows["in_mask"] == 1) & (exposure > 0)
        ratios = counts[used] / exposure[used]
        if len(ratios) < 2:
            print(f"{start},,,,,too_short", file=out)
            continue
        theta, error = ratios.mean(), ratios.std(ddof=1) / np.sqrt(len(ratios))
        print(f"{start},{theta},{error},{theta - z * error},{theta + z * error},ok", file=out)
