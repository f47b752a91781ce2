-- The infected sites of one replicate of a lattice model, from its packed bits. `map` counts the
-- maps within a row, which for discrete-contact are the steps from `first_step` on.
-- First: SET VARIABLE study = 'results/quickstart'; SET VARIABLE replicate = 0;
WITH snapshots AS (
    SELECT
        cell_id, observed_at, x0, y0, z0, height, depth,
        (width + 7) // 8 AS line_bytes,
        hex(state) AS digits
    FROM read_parquet(getvariable('study') || '/snapshots/*.parquet')
    WHERE replicate = getvariable('replicate')
),
bytes AS (
    SELECT
        * EXCLUDE (digits),
        unnest(range(length(digits) // 2)) AS place,
        ('0x' || unnest(regexp_extract_all(digits, '..')))::INTEGER AS byte
    FROM snapshots
)
SELECT
    cell_id, observed_at,
    place // line_bytes // height // depth AS map,
    x0 + 8 * (place % line_bytes) + bit AS x,
    y0 + place // line_bytes % height AS y,
    z0 + place // line_bytes // height % depth AS z
FROM bytes, range(8) AS bits (bit)
WHERE (byte >> bit) & 1 = 1
ORDER BY cell_id, observed_at, map, z, y, x;
