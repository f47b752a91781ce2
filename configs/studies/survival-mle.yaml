name: survival-mle
title: survival-mle against Pénisson's three estimators
description: Efficiency relative to conditioned-clse, the paper's best in decay, in surviving runs.
model: branching
seed: 1
replicates: 5000
keep: estimates
parameters: {a: [0.01, 0.08], b: [0.05, 0.05], survival: at-end}
sweep:
  initial: [10, 100]
  steps: [10, 100]
  theta: {from: 8, to: 12, step: 0.5}
estimators: [perron, clse, conditioned-clse, survival-mle]
baseline: {estimator: conditioned-clse}
tables:
  - name: relative-efficiency
    title: Efficiency relative to conditioned-clse
    rows: [sum(initial), steps, estimator]
    columns: theta
    measure: relative_efficiency
    where: {estimator: [clse, survival-mle], theta: [8, 9, 10, 11, 12]}
figures:
  - name: survival-mle
    title: Efficiency relative to conditioned-clse
    x: theta
    y: relative_efficiency
    colour: estimator
    panels: [sum(initial), steps]
    log_y: true
