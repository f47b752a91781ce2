# The studies that the papers did not run.
name: studies
configs:
  - ../configs/studies/best-mask.yaml
  - ../configs/studies/coverage-contact.yaml
  - ../configs/studies/coverage-simulation.yaml
  - ../configs/studies/coverage-discrete.yaml
  - ../configs/studies/coverage-branching.yaml
  - ../configs/studies/sigma2.yaml
  - ../configs/studies/dimension-1.yaml
  - ../configs/studies/dimension-3.yaml
  - ../configs/studies/survival-mle.yaml
  - ../configs/studies/background-bias.yaml
  - ../configs/studies/coverage-background.yaml
  - ../configs/studies/neighbour-effect.yaml
  - ../configs/studies/pair-balance.yaml
  - ../configs/studies/local-spread.yaml
  - ../configs/studies/coverage-hosts.yaml
  - ../configs/studies/reporting.yaml
  - ../configs/studies/late-reports.yaml
  - ../configs/studies/wrong-interval.yaml
  - ../configs/studies/superspreading.yaml
