name: guyon-pumo-table-1
title: Guyon & Pumo, Table 1
description: Standard errors from a 40% random start, which is what the printed numbers fit.
model: discrete-contact
seed: 1
replicates: 1000
parameters: {gamma: 0.35, lambda: 0.25, size: [64, 64], boundary: torus, initial_density: 0.4, steps: 4}
estimators: [mple]
published:
  file: ../../data/published/guyon-pumo-table-1.csv
  citation: Guyon & Pumo (2007), Table 1
tables:
  - name: table-1
    title: Model and empirical standard errors after 4 steps
    rows: parameter
    measure: [model_se, empirical_se]
    published: true
