name: dimension-3
title: The ratio estimator in three dimensions
description: The critical value here is about 0.219.
model: contact
seed: 1
replicates: 1000
keep: estimates
parameters: {dimension: 3, events: 400_000}
sweep:
  lambda: [0.25, 0.35, 0.5, 1, 2]
masks:
  - {kind: hull}
  - {kind: peel, fraction: [0.3, 0.6]}
baseline: {mask: peel(0.3)}
tables:
  - name: dimension-3
    title: After 400,000 events
    rows: [lambda, mask_id]
    measure: [bias, empirical_se, coverage, sigma2, mean_mask_size]
figures:
  - {name: dimension-3, title: Bias and coverage, x: lambda, y: [bias, coverage], colour: mask_id}
