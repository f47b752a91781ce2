title: A forecaster in R
model: branching
observed:
  files: ../../data/examples/simulated-versions.csv
  by: region
  count: admissions
  report_time: as_of
  report_kind: total
backtest: {from: 2023-09-02, to: 2024-10-26, every: 2, horizon: 4}
forecasters:
  - flat
  - learned
  - {name: trend, format: csv, command: [Rscript, trend.R]}
