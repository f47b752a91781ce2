name: fiocco-van-zwet-figure-1
title: Fiocco & van Zwet, Figure 1
description: One run at λ = 0.5, where the infected set is ragged and sparse.
model: contact
seed: 1
replicates: 1
parameters: {lambda: 0.5, events: 40_000, ages: true}
figures:
  - {name: figure-1, kind: observation, title: "λ = 0.5 after 40,000 events, shaded by age"}
