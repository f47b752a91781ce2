name: mean-ratio
title: An estimator of your own, in NumPy
description: The mean of the daily ratios of cases to exposure, against clse, which is the ratio of their sums.
model: branching
seed: 1
replicates: 1000
parameters: {a: [0.3, 0.5, 0.2], initial: [20, 20, 20], steps: 30}
sweep:
  theta: [0.9, 1, 1.3]
estimators:
  - clse
  - {name: mean-ratio, command: [python3, mean_ratio.py], format: csv}
