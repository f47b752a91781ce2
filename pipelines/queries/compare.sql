-- Two studies, on the rows that both have. A cell has one id in every study, whatever the seed.
-- z takes the studies as independent, which they are if their seeds differ.
-- First: SET VARIABLE study = 'results/first'; SET VARIABLE other = 'results/second';
SELECT
    cell_id, observed_at, mask_id, estimator_id, parameter,
    a.mean, b.mean AS other_mean,
    (a.mean - b.mean) / nullif(sqrt(a.mean_mcse ^ 2 + b.mean_mcse ^ 2), 0) AS z,
    a.mse / b.mse AS mse_ratio,
    a.window_end
FROM read_parquet(getvariable('study') || '/summary.parquet') AS a
JOIN read_parquet(getvariable('other') || '/summary.parquet') AS b
    USING (cell_id, observed_at, mask_id, estimator_id, parameter)
WHERE a.window_end IS NOT DISTINCT FROM b.window_end
ORDER BY ALL;
