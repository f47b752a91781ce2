title: The latest R while reports are still coming in
description: >
  A serial interval of 4.7 ± 2.9 days, from 20 or 1,000 cases a day, with weekday effects and noise.
  R is constant, or a wave. Reports come 3 or 8 days late on average, at a steady pace or at one that
  varies from day to day. R is estimated for the last week, from what is in by then. `smooth` uses the
  nowcast, and `posterior` takes the counts as they stand.
model: branching
replicates: 500
keep: estimates
parameters:
  steps: 112
  a: [0.0566, 0.1782, 0.1852, 0.1559, 0.1209, 0.0898, 0.065, 0.0462, 0.0324, 0.0225,
      0.0155, 0.0106, 0.0072, 0.0049, 0.0033, 0.0022, 0.0015, 0.001, 0.0007, 0.0004]
  weekday_factors: [1.35, 1.2, 1.1, 1.05, 1, 0.7, 0.6]
  report_noise: 50
cells:
  - theta: 1.05
    initial: &small [20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20]
  - theta: 1.05
    initial: &large [1000, 1000, 1000, 1000, 1000, 1000, 1000, 1000, 1000, 1000,
                     1000, 1000, 1000, 1000, 1000, 1000, 1000, 1000, 1000, 1000]
  - {theta: 1, wave_amplitude: 0.3, wave_period: 70, initial: *small}
  - {theta: 1, wave_amplitude: 0.3, wave_period: 70, initial: *large}
sweep:
  report_delay_mean: [3, 8]
  report_delay_variation: [0.01, 0.5]
observe: [14, 42, 112]
masks: {kind: window, length: 7}
estimators: [posterior, smooth]
