-- The peeling fraction with the least squared error in each setting of configs/studies/best-mask.yaml.
-- As CSV, this is data/derived/best-fraction.csv, from which `fit contact` takes its advice.
-- First: SET VARIABLE study = 'results/studies/best-mask';
SELECT
    param_lambda AS "lambda",
    round(max(mean_mask_size))::BIGINT AS hull_size,
    arg_min(mask_fraction, (mse, mask_fraction)) AS fraction
FROM read_parquet(getvariable('study') || '/summary.parquet')
WHERE mask = 'peel'
GROUP BY param_lambda, observed_at
ORDER BY ALL;
