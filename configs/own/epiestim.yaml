name: epiestim
title: EpiEstim itself, against posterior and smooth
description: R in the last week of six, from exact counts and from noisy reports. It needs R with EpiEstim.
model: branching
seed: 1
replicates: 300
parameters:
  a: [0.1, 0.25, 0.3, 0.2, 0.1, 0.05]
  initial: [100, 100, 100, 100, 100, 100]
  theta: 1.1
  steps: 42
cells:
  - {}
  - {report_noise: 50, weekday_factors: [1.35, 1.2, 1.1, 1.05, 1, 0.7, 0.6]}
masks: {kind: window, length: 7}
estimators:
  - {name: epiestim, command: [Rscript, epiestim.R], format: csv, cost: 0.05}
  - posterior
  - smooth
tables:
  - name: scores
    title: R in the last week, from exact counts and from noisy reports
    rows: [report_noise, estimator]
    measure: [bias, empirical_se, coverage, relative_efficiency]
