# Every table and figure of the three papers.
name: papers
configs:
  - ../configs/papers/fiocco-van-zwet-tables.yaml
  - ../configs/papers/fiocco-van-zwet-tables-as-written.yaml
  - ../configs/papers/fiocco-van-zwet-figure-1.yaml
  - ../configs/papers/fiocco-van-zwet-figures-2-3.yaml
  - ../configs/papers/guyon-pumo-table-1.yaml
  - ../configs/papers/guyon-pumo-table-1-as-written.yaml
  - ../configs/papers/guyon-pumo-table-2.yaml
  - ../configs/papers/guyon-pumo-figure-1.yaml
  - ../configs/papers/guyon-pumo-figure-2.yaml
  - ../configs/papers/penisson-figure-1.yaml
  - ../configs/papers/penisson-figure-2.yaml
  - ../configs/papers/penisson-figures-3-4.yaml
  - ../configs/papers/penisson-table-1.yaml
  - ../configs/papers/penisson-table-1-early-windows.yaml
