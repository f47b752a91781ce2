title: R under superspreading
description: >-
  Each case's offspring is negative binomial with dispersion k. Every estimator but the quasi-Poisson one and `smooth` takes it to be Poisson.
model: branching
replicates: 1000
keep: estimates
parameters: {a: [0, 0.1, 0.2, 0.4, 0.2, 0.1], initial: 600, theta: 1.2, steps: 28}
sweep: {offspring_dispersion: [0.1, 0.3, 1, 10, 1000]}
masks: {kind: window, length: 14}
estimators:
  - {name: perron, interval: bootstrap, runs: 200}
  - {name: clse}
  - {name: clse, interval: quasi-poisson}
  - {name: conditioned-clse}
  - {name: mle}
  - {name: survival-mle}
  - {name: posterior}
  - {name: smooth}
tables:
  - {name: superspreading, rows: estimator_id, columns: offspring_dispersion, measure: [relative_bias, coverage]}
figures:
  - {name: coverage, x: offspring_dispersion, y: coverage, colour: estimator_id, log_x: true}
