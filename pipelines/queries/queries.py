"""Queries on a study's Parquet files, with polars.

Usage: python queries.py efficiency|join|sites|runs STUDY
       python queries.py compare STUDY OTHER
"""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import polars as pl

LOOK = ["cell_id", "replicate", "observed_at"]
GROUP = ["cell_id", "observed_at", "mask_id", "estimator_id", "parameter"]


def scan(study: Path, dataset: str) -> pl.LazyFrame:
    return pl.scan_parquet(study / dataset / "*.parquet")


def efficiency(study: Path) -> pl.DataFrame:
    """The efficiency table, rebuilt from estimates/."""
    estimate, truth, variance = pl.col("estimate"), pl.col("truth"), pl.col("std_error") ** 2
    error, theirs = pl.col("squared_error"), pl.col("baseline_error")
    estimates = scan(study, "estimates").with_columns(squared_error=(estimate - truth) ** 2)
    summary = pl.read_parquet(study / "summary.parquet").row(0, named=True)
    baseline = estimates.filter(
        mask_id=summary["baseline_mask_id"], estimator_id=summary["baseline_estimator_id"]
    ).select(*LOOK, "parameter", baseline_error=error)
    both = error.is_not_null() & theirs.is_not_null()
    covered = ((pl.col("ci_low") <= truth) & (truth <= pl.col("ci_high"))).cast(pl.Float64)
    return (
        estimates.join(baseline, on=[*LOOK, "parameter"], how="left")
        .group_by(GROUP)
        .agg(
            pl.col("^param_.*$").first(),
            n_used=estimate.count(),
            n_failed=estimate.null_count(),
            mean=estimate.mean(),
            bias=(estimate - truth).mean(),
            bias_mcse=(estimate - truth).std() / estimate.count().sqrt(),
            empirical_se=estimate.std(),
            mse=error.mean(),
            mse_mcse=error.std() / error.count().sqrt(),
            model_se=variance.mean().sqrt(),
            coverage=covered.mean(),
            relative_efficiency=theirs.filter(both).mean() / error.filter(both).mean(),
            sigma2=pl.col("mask_size").filter(estimate.is_not_null()).mean() * estimate.var(),
        )
        .sort(GROUP)
        .collect()
    )


def join(study: Path) -> pl.DataFrame:
    """Each estimate of a lattice model, with its snapshot and its mask."""
    snapshots = scan(study, "snapshots").select(*LOOK, "infected", "width", "height", "depth")
    masks = scan(study, "masks").select(*LOOK, "mask_id", "mask_size", "mask_removed")
    key = [*LOOK, "mask_id", "estimator_id", "parameter"]
    estimates = scan(study, "estimates").select(*key, "estimate", "status")
    return estimates.join(snapshots, on=LOOK).join(masks, on=[*LOOK, "mask_id"]).sort(key).collect()


def compare(study: Path, other: Path) -> pl.DataFrame:
    """Two studies, on the rows that both have; z takes them as independent."""
    first, second = (pl.read_parquet(folder / "summary.parquet") for folder in (study, other))
    error = (pl.col("mean_mcse") ** 2 + pl.col("mean_mcse_right") ** 2).sqrt()
    return (
        first.join(second, on=GROUP)
        .select(
            *GROUP,
            "mean",
            other_mean="mean_right",
            z=(pl.col("mean") - pl.col("mean_right")) / error,
            mse_ratio=pl.col("mse") / pl.col("mse_right"),
        )
        .sort(GROUP)
    )


def sites(study: Path) -> pl.DataFrame:
    """The infected sites of replicate 0 of a lattice model."""
    rows = []
    for row in scan(study, "snapshots").filter(replicate=0).collect().iter_rows(named=True):
        for place, byte in enumerate(row["state"]):
            line, column = divmod(place, (row["width"] + 7) // 8)
            layer, y = divmod(line, row["height"])
            box, z = divmod(layer, row["depth"])
            look = (row["cell_id"], row["observed_at"], box)
            xs = (row["x0"] + 8 * column + bit for bit in range(8) if byte >> bit & 1)
            rows += [(*look, x, row["y0"] + y, row["z0"] + z) for x in xs]
    columns = ["cell_id", "observed_at", "map", "x", "y", "z"]
    return pl.DataFrame(rows, columns, orient="row").sort(*columns[:3], "z", "y", "x")


def decode_runs(data: bytes) -> Iterator[tuple[int, ...]]:
    """The `runs` of a mask, each as (first x, last x, y, z)."""
    run, field, value, shift = [0, 0, 0, 0], 0, 0, 0
    for byte in data:
        value, shift = value | (byte & 0x7F) << shift, shift + 7
        if byte < 0x80:
            run[field] += (value >> 1) ^ -(value & 1)
            field, value, shift = (field + 1) % 4, 0, 0
            if field == 0:
                yield tuple(run)


def runs(study: Path) -> pl.DataFrame:
    """The masks of replicate 0 of a lattice model, as runs along x."""
    key = ["cell_id", "observed_at", "mask_id"]
    masks = scan(study, "masks").filter(replicate=0).select(*key, "runs").drop_nulls().collect()
    rows = [(*mask, *run) for *mask, data in masks.iter_rows() for run in decode_runs(data)]
    return pl.DataFrame(rows, [*key, "first_x", "last_x", "y", "z"], orient="row")


QUERIES: dict[str, Callable[..., pl.DataFrame]] = {
    query.__name__: query for query in (efficiency, join, compare, sites, runs)
}

if __name__ == "__main__":
    name, *folders = sys.argv[1:] or [""]
    if name not in QUERIES or len(folders) != (2 if name == "compare" else 1):
        sys.exit(__doc__)
    print(QUERIES[name](*map(Path, folders)))
