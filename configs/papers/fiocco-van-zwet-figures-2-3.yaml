name: fiocco-van-zwet-figures-2-3
title: Fiocco & van Zwet, Figures 2 and 3
description: >-
  One run at λ = 3, seen at 30,000 events as in the 1999 report and at 40,000 as in the 2002 paper;
  then its hull and its peeled mask.
model: contact
seed: 1
replicates: 1
parameters: {lambda: 3, events: 40_000, ages: true}
observe: [30_000, 40_000]
masks:
  - {kind: hull}
  - {kind: peel, fraction: 0.3}
figures:
  - name: figure-2
    kind: observation
    title: λ = 3 after 30,000 events, shaded by age
    where: {observed_at: 30_000}
  - name: figure-2-of-2002
    kind: observation
    title: λ = 3 after 40,000 events, shaded by age
    where: {observed_at: 40_000}
  - name: figure-3
    kind: observation
    title: The hull and its peeled mask
    where: {observed_at: 30_000}
    masks: [hull, peel(0.3)]
