-- A backtest's scores, rebuilt from forecasts/ and truth.parquet. Only the baseline's name, which is
-- a setting, comes from the scores. First: SET VARIABLE study = 'results/backtest';
WITH forecasts AS (
    FROM read_parquet(getvariable('study') || '/forecasts/*.parquet') WHERE status = 'ok'
),
-- The levels that every forecaster gives.
levels AS (
    SELECT level FROM forecasts
    GROUP BY level
    HAVING count(DISTINCT forecaster) = (SELECT count(DISTINCT forecaster) FROM forecasts)
),
quantiles AS (
    SELECT *, count - value AS miss, ln(1 + count) - ln(1 + greatest(value, 0)) AS log_miss
    FROM forecasts
    JOIN levels USING (level)
    JOIN read_parquet(getvariable('study') || '/truth.parquet') USING (location, date)
),
-- The weighted interval score is the mean of twice the pinball loss.
targets AS (
    SELECT
        forecaster, origin, location, horizon,
        avg(2 * miss * (level - (miss < 0)::INTEGER)) AS wis,
        avg(2 * log_miss * (level - (log_miss < 0)::INTEGER)) AS log_wis,
        max(miss) FILTER (level = 0.25) >= 0 AND max(miss) FILTER (level = 0.75) <= 0 AS held_50,
        max(miss) FILTER (level = 0.025) >= 0 AND max(miss) FILTER (level = 0.975) <= 0 AS held_95
    FROM quantiles
    GROUP BY forecaster, origin, location, horizon
    HAVING count(*) = (SELECT count(*) FROM levels)
),
baseline AS (
    SELECT origin, location, horizon, wis AS baseline_wis, log_wis AS baseline_log_wis
    FROM targets
    WHERE forecaster = (
        SELECT any_value(baseline) FROM read_parquet(getvariable('study') || '/scores.parquet')
    )
)
SELECT
    forecaster, horizon,
    count(*) AS n,
    avg(t.wis) AS wis,
    avg(t.log_wis) AS log_wis,
    sum(t.wis) FILTER (baseline_wis IS NOT NULL) / sum(baseline_wis) AS relative_wis,
    sum(t.log_wis) FILTER (baseline_wis IS NOT NULL) / sum(baseline_log_wis) AS relative_log_wis,
    avg(held_50::INTEGER) AS coverage_50,
    avg(held_95::INTEGER) AS coverage_95
FROM targets AS t
LEFT JOIN baseline USING (origin, location, horizon)
GROUP BY GROUPING SETS ((forecaster), (forecaster, horizon))
ORDER BY forecaster, horizon NULLS FIRST;
