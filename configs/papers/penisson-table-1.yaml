name: penisson-table-1
title: Pénisson, Figure 5 and Table 1
description: >-
  An epidemic in four phases. The paper's table is one unpublished run, so it is judged by the
  spread of one run. conditioned-clse comes with our interval and with the paper's.
model: branching
seed: 1
replicates: 1000
parameters:
  a: [0.01, 0.08]
  b: [0.05, 0.05]
  initial: [1, 1]
  survival: at-end
  phases:
    - {theta: 13, steps: 50}
    - {theta: 11, steps: 10}
    - {theta: 9.5, steps: 10}
    - {theta: 7, steps: 50}
masks:
  - {kind: all}
  - {kind: window, from: 1, to: 50}
  - {kind: window, from: 51, to: 60}
  - {kind: window, from: 61, to: 70}
  - {kind: window, from: [71, 91], to: 120}
estimators:
  - perron
  - clse
  - {name: conditioned-clse, interval: [wald, paper]}
baseline: {estimator: clse}
published:
  file: ../../data/published/penisson-table-1.csv
  citation: Pénisson (2014), Table 1
tables:
  - name: table-1
    title: Mean estimate of θ in each window
    rows: [window_start, window_end]
    columns: estimator_id
    measure: mean
    published: true
  - name: coverage
    title: Coverage of the 95% intervals
    rows: [window_start, window_end]
    columns: estimator_id
    measure: coverage
    where: {truth: [13, 11, 9.5, 7], interval: [wald, paper]}
figures:
  - name: figure-5
    kind: observation
    title: One run, with θ = 13, 11, 9.5 and 7 in turn
    masks: ["window(from=51,to=60)", "window(from=61,to=70)", "window(from=71,to=120)"]
