-- For configs/studies/reporting.yaml: each kind of report, over its six epidemics. `posterior` takes
-- the earlier cases as known, and is judged from day 22; squared errors are compared on those weeks.
-- First: SET VARIABLE study = 'results/reporting';
WITH settings AS (
    SELECT
        CASE
            WHEN param_report_noise IS NULL THEN '1 exact'
            WHEN param_report_missing IS NOT NULL THEN '5 missing days'
            WHEN param_report_days = [7] THEN '4 weekly totals'
            WHEN param_report_days IS NOT NULL THEN '3 weekends on Monday'
            ELSE '2 weekdays and noise'
        END AS reports,
        cell_id,
        -- A window with no interval counts as a miss.
        avg(coverage * n_intervals / (n_used + n_failed)) FILTER (estimator = 'smooth') AS smooth,
        avg(coverage) FILTER (estimator = 'posterior' AND window_start >= 22) AS posterior,
        sum(mse) FILTER (estimator = 'posterior' AND window_start >= 22)
            / sum(mse) FILTER (estimator = 'smooth' AND window_start >= 22) AS error_ratio
    FROM read_parquet(getvariable('study') || '/summary.parquet')
    GROUP BY ALL
)
SELECT
    reports,
    avg(smooth) AS smooth_covers, min(smooth) AS smooth_least, max(smooth) AS smooth_most,
    min(posterior) AS posterior_least, max(posterior) AS posterior_most,
    min(error_ratio) AS error_ratio_least, max(error_ratio) AS error_ratio_most
FROM settings
GROUP BY reports
ORDER BY reports;
