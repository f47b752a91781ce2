title: Weekly admissions in three regions
description: Each forecast is made from the counts as they were known that week, and scored against the latest counts.
model: branching
observed:
  files: ../data/examples/simulated-versions.csv
  by: region
  count: admissions
  report_time: as_of
  report_kind: total
backtest: {from: 2023-09-02, to: 2024-10-26, horizon: 4}
forecasters:
  - flat
  - learned
  - {name: learned, nowcast: none}
