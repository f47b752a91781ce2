name: guyon-pumo-table-2
title: Guyon & Pumo, Table 2
description: Twelve settings. The paper prints one run of each, so it is judged by the spread of one run.
model: discrete-contact
seed: 1
replicates: 1000
parameters: {size: [64, 64], boundary: torus, initial_density: 0.4, steps: 4}
sweep:
  lambda: [0.1, 0.2, 0.3, 0.4]
  gamma: [0.2, 0.4, 0.6]
estimators: [mple]
published:
  file: ../../data/published/guyon-pumo-table-2.csv
  citation: Guyon & Pumo (2007), Table 2
tables:
  - name: table-2
    title: Mean estimates after 4 steps
    rows: [gamma]
    columns: [lambda]
    panels: parameter
    measure: mean
    published: true
figures:
  - name: standard-errors
    title: The sandwich standard errors, and the coverage of their intervals
    x: lambda
    y: [model_se, coverage]
    colour: gamma
