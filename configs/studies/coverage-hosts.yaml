name: coverage-hosts
title: Do the intervals of kernel cover?
description: >
  900 scattered hosts with a covariate, surveyed five times. Risk is even, or ten times as high in
  three patches. The truth of `share` is its value in each plot.
model: hosts
seed: 1
replicates: 1000
keep: estimates
parameters: {size: 30, hosts: 900, steps: 4, background: 0.02, effect: 0.5, contrast: 10}
cells:
  - {exponent: 2, lambda: 0.06}
  - {exponent: 3, lambda: 0.12}
sweep:
  pattern: [even, patches]
tables:
  - {name: coverage, title: Coverage of 95% intervals, rows: [pattern, exponent], columns: parameter, measure: coverage}
  - {name: bias, title: Bias, rows: [pattern, exponent], columns: parameter, measure: bias}
