name: guyon-pumo-table-1-as-written
title: Guyon & Pumo, Table 1, from the full start that the text announces
description: From a full lattice the standard errors are larger than the printed ones, so these are expected to differ.
model: discrete-contact
seed: 1
replicates: 1000
parameters: {gamma: 0.35, lambda: 0.25, size: [64, 64], boundary: torus, initial_density: 1, steps: 4}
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
