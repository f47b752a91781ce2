-- Each estimate of a lattice model, with its snapshot and its mask.
-- First: SET VARIABLE study = 'results/quickstart';
SELECT
    cell_id, replicate, observed_at, mask_id, estimator_id, parameter,
    e.estimate, e.status,
    s.infected, s.width, s.height, s.depth,
    m.mask_size, m.mask_removed
FROM read_parquet(getvariable('study') || '/estimates/*.parquet') AS e
JOIN read_parquet(getvariable('study') || '/snapshots/*.parquet') AS s
    USING (cell_id, replicate, observed_at)
JOIN read_parquet(getvariable('study') || '/masks/*.parquet') AS m
    USING (cell_id, replicate, observed_at, mask_id)
ORDER BY ALL;
