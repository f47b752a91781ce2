-- The estimates of studies of any models in one table. `param_initial` holds counts in one model and
-- sites in the others, so it comes as JSON text from the summaries. Every other column has one type.
-- First: SET VARIABLE studies = 'results/*';
SELECT *
FROM (
    SELECT * EXCLUDE (param_initial)
    FROM read_parquet(getvariable('studies') || '/estimates/*.parquet', union_by_name = true)
)
LEFT JOIN (
    SELECT DISTINCT cell_id, param_initial
    FROM read_csv(getvariable('studies') || '/summary.csv', union_by_name = true, all_varchar = true)
    WHERE source IS NULL
) USING (cell_id);
