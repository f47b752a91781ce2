-- The efficiency table, rebuilt from estimates/. First: SET VARIABLE study = 'results/quickstart';
WITH estimates AS (
    SELECT *, (estimate - truth) ^ 2 AS squared_error
    FROM read_parquet(getvariable('study') || '/estimates/*.parquet')
),
baseline AS (
    SELECT cell_id, replicate, observed_at, parameter, squared_error AS baseline_error
    FROM estimates
    WHERE (mask_id, estimator_id) IN (
        SELECT (baseline_mask_id, baseline_estimator_id)
        FROM read_parquet(getvariable('study') || '/summary.parquet')
    )
)
SELECT
    cell_id, any_value(COLUMNS('^param_')), observed_at, mask_id, estimator_id, parameter,
    count(estimate) AS n_used,
    count(*) - n_used AS n_failed,
    avg(estimate) AS mean,
    avg(estimate - truth) AS bias,
    stddev_samp(estimate - truth) / sqrt(n_used) AS bias_mcse,
    stddev_samp(estimate) AS empirical_se,
    empirical_se / sqrt(2 * greatest(n_used - 1, 1)) AS empirical_se_mcse,
    avg(squared_error) AS mse,
    stddev_samp(squared_error) / sqrt(n_used) AS mse_mcse,
    sqrt(avg(std_error ^ 2)) AS model_se,
    stddev_samp(std_error ^ 2) / (2 * model_se * sqrt(count(std_error))) AS model_se_mcse,
    avg((truth BETWEEN ci_low AND ci_high)::INTEGER) AS coverage,
    sqrt(coverage * (1 - coverage) / count(ci_low)) AS coverage_mcse,
    -- The regr_ functions use only the replicates that both have.
    regr_avgy(baseline_error, squared_error)
        / nullif(regr_avgx(baseline_error, squared_error), 0) AS relative_efficiency,
    sqrt(
        greatest(
            regr_syy(baseline_error, squared_error)
            - 2 * relative_efficiency * regr_sxy(baseline_error, squared_error)
            + relative_efficiency ^ 2 * regr_sxx(baseline_error, squared_error),
            0
        ) / nullif(regr_count(baseline_error, squared_error)::BIGINT - 1, 0)
        / regr_count(baseline_error, squared_error)
    ) / regr_avgx(baseline_error, squared_error) AS relative_efficiency_mcse,
    avg(mask_size) FILTER (estimate IS NOT NULL) * var_samp(estimate) AS sigma2
FROM estimates
LEFT JOIN baseline USING (cell_id, replicate, observed_at, parameter)
GROUP BY cell_id, observed_at, mask_id, estimator_id, parameter
ORDER BY ALL;
