name: local-spread
title: False alarms and power of the test local-spread
description: >
  A 30 × 30 grid, surveyed five times, whose risk is even or has a pattern. The 98% interval leaves
  out λ = 0 exactly where the test rejects at 1%, so `rejection` is the share of false alarms at
  λ = 0, and the power elsewhere. Without its surface, the estimator takes a pattern for spread.
model: hosts
seed: 1
replicates: 1000
keep: estimates
parameters: {size: 30, steps: 4, background: 0.05, exponent: 4}
cells:
  - {lambda: 0, pattern: even}
  - {lambda: 0, pattern: gradient, contrast: 10}
  - {lambda: 0, pattern: patch, contrast: 5}
  - {lambda: 0, pattern: patch, contrast: 10}
  - {lambda: 0, pattern: edge, contrast: 10}
  - {lambda: 0, pattern: edges, contrast: 10}
  - {lambda: 0, pattern: patch, contrast: 10, pattern_width: 0.1}
  - {lambda: 0, pattern: edges, contrast: 10, pattern_width: 0.1}
  - {lambda: 0.05, pattern: even}
  - {lambda: 0.05, pattern: patch, contrast: 10}
estimators:
  - {name: kernel, exponent: 4, level: 0.98, surface: [true, false]}
null_value: {lambda: 0}
tables:
  - {name: rejection, title: The share of plots with local spread at the 1% level, where: {parameter: lambda}, rows: [lambda, pattern, contrast, pattern_width], columns: estimator_id, measure: rejection}
