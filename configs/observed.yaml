# Observed files take the place of simulation. The keys under `observed` are the flags of `fit`.
name: observed
title: Fit each region of a file of case counts
model: branching
observed:
  files: ../data/examples/simulated-regions.csv
  by: region
  si_mean: 2.6
  si_sd: 1.5
masks:
  - {kind: all}
  - {kind: window, length: 7}  # the latest week
estimators: [posterior]
