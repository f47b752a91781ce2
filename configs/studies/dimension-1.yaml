name: dimension-1
title: The ratio estimator in one dimension
description: The critical value here is about 1.649.
model: contact
seed: 1
replicates: 1000
keep: estimates
parameters: {dimension: 1, events: 400_000}
sweep:
  lambda: [1.8, 2, 2.5, 3, 4]
masks:
  - {kind: hull}
  - {kind: peel, fraction: [0.3, 0.6]}
baseline: {mask: peel(0.3)}
tables:
  - name: dimension-1
    title: After 400,000 events
    rows: [lambda, mask_id]
    measure: [bias, empirical_se, coverage, sigma2, mean_mask_size]
figures:
  - {name: dimension-1, title: Bias and coverage, x: lambda, y: [bias, coverage], colour: mask_id}
