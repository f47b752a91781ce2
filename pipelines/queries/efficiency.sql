-- Every measure of the summary, rebuilt from estimates/. Only the baseline's ids and the null values,
-- which are settings, come from the summary. First: SET VARIABLE study = 'results/quickstart';
WITH settings AS (
    SELECT DISTINCT cell_id, parameter, null_value, baseline_mask_id, baseline_estimator_id
    FROM read_parquet(getvariable('study') || '/summary.parquet')
),
estimates AS (
    SELECT
        *,
        (estimate - truth) ^ 2 AS squared_error,
        if(isinf(ci_low), 'inf'::DOUBLE, ci_high - ci_low) AS width,
        -- What an interval should hold once the bias is allowed for.
        coalesce(truth + avg(estimate - truth) OVER own, avg(estimate) OVER own) AS centre,
        count(estimate - truth) OVER own AS n_values,
        row_number() OVER (own ORDER BY estimate - truth NULLS LAST) AS rank
    FROM read_parquet(getvariable('study') || '/estimates/*.parquet')
    JOIN settings USING (cell_id, parameter)
    WINDOW own AS (PARTITION BY cell_id, observed_at, mask_id, window_end, estimator_id, parameter)
),
-- A baseline that slides is paired window by window.
baseline AS (
    SELECT
        cell_id, replicate, observed_at, parameter, squared_error AS baseline_error,
        window_start AS baseline_start, window_end AS baseline_end,
        count(*) OVER (PARTITION BY cell_id, replicate, observed_at, parameter) > 1 AS slides
    FROM estimates
    WHERE mask_id = baseline_mask_id AND estimator_id = baseline_estimator_id
),
paired AS (
    SELECT e.*, coalesce(fixed.baseline_error, sliding.baseline_error) AS baseline_error
    FROM estimates AS e
    LEFT JOIN (FROM baseline WHERE NOT slides) AS fixed
        USING (cell_id, replicate, observed_at, parameter)
    LEFT JOIN (FROM baseline WHERE slides) AS sliding
        ON e.cell_id = sliding.cell_id AND e.replicate = sliding.replicate
        AND e.observed_at = sliding.observed_at AND e.parameter = sliding.parameter
        AND e.window_start = sliding.baseline_start AND e.window_end = sliding.baseline_end
)
SELECT
    cell_id, any_value(COLUMNS('^param_')), observed_at, mask_id, estimator_id, parameter,
    count(estimate) AS n_used,
    count(*) - n_used AS n_failed,
    avg(estimate) AS mean,
    avg(estimate - truth) AS bias,
    stddev_samp(estimate - truth) / sqrt(n_used) AS bias_mcse,
    coalesce(stddev_samp(estimate - truth), stddev_samp(estimate)) AS empirical_se,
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
    avg(mask_size) FILTER (estimate IS NOT NULL) * empirical_se ^ 2 AS sigma2,
    sigma2 * sqrt(2 / greatest(n_used - 1, 1)) AS sigma2_mcse,
    stddev_samp(estimate) / sqrt(n_used) AS mean_mcse,
    median(estimate - truth) AS median_bias,
    (
        max(estimate - truth) FILTER (n_values > 1 AND rank = round((n_values + sqrt(n_values)) / 2))
        - max(estimate - truth) FILTER (rank = greatest(round((n_values - sqrt(n_values)) / 2), 1))
    ) / 2 AS median_bias_mcse,
    bias / nullif(avg(truth) FILTER (estimate IS NOT NULL), 0) AS relative_bias,
    bias_mcse / nullif(abs(avg(truth) FILTER (estimate IS NOT NULL)), 0) AS relative_bias_mcse,
    sqrt(mse) AS rmse,
    mse_mcse / nullif(2 * rmse, 0) AS rmse_mcse,
    avg(width) AS interval_width,
    if(
        isfinite(interval_width),
        stddev_samp(width) FILTER (isfinite(width)) / sqrt(count(ci_low)),
        NULL
    ) AS interval_width_mcse,
    avg((centre BETWEEN ci_low AND ci_high)::INTEGER) AS bias_eliminated_coverage,
    sqrt(bias_eliminated_coverage * (1 - bias_eliminated_coverage) / count(ci_low))
        AS bias_eliminated_coverage_mcse,
    avg((null_value NOT BETWEEN ci_low AND ci_high)::INTEGER) AS rejection,
    sqrt(rejection * (1 - rejection) / count(ci_low)) AS rejection_mcse,
    window_end
FROM paired
GROUP BY cell_id, observed_at, mask_id, window_end, estimator_id, parameter
ORDER BY ALL;
