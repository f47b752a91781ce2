# The three files are not in the repository; docs/backtests.md says what they hold.
title: FluSight, 2024–25
model: branching
observed:
  files: flusight_versions.parquet
  by: location
  time: week_ending
  count: admissions
  report_time: as_of
  report_kind: total
  missing: unknown
backtest: {from: 2024-11-16, to: 2025-05-24, horizon: 4}
forecasters:
  - {name: baseline, forecasts: flusight_baseline.parquet, lead: 1}
  - {name: ensemble, forecasts: flusight_ensemble.parquet, lead: 1}
  - learned
