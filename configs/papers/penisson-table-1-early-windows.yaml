name: penisson-table-1-early-windows
title: Pénisson, Table 1, with windows that start one step early
description: >-
  In phases 2 to 4 the printed perron lies 0.14, 0.15 and 0.34 above the printed clse. Compare
  perron on each early window with clse on the window as defined, in the row below it.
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
  - {kind: window, from: [50, 51], to: 60}
  - {kind: window, from: [60, 61], to: 70}
  - {kind: window, from: [70, 71], to: 120}
estimators: [perron, clse]
tables:
  - name: windows
    title: Mean estimate of θ
    rows: [window_start, window_end]
    columns: estimator
    measure: mean
figures:
  - {name: windows, title: The mean estimate in each window, x: mask_id, y: mean, colour: estimator}
