"""Queries on a study's Parquet files, with polars.

Usage: python queries.py efficiency|scores|join|sites|runs STUDY
       python queries.py compare STUDY OTHER
       python queries.py stack STUDY...
"""

import json
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import polars as pl

LOOK = ["cell_id", "replicate", "observed_at"]
GROUP = ["cell_id", "observed_at", "mask_id", "estimator_id", "parameter", "window_end"]


def scan(study: Path, dataset: str) -> pl.LazyFrame:
    return pl.scan_parquet(study / dataset / "*.parquet")


def with_baseline(estimates: pl.LazyFrame) -> pl.LazyFrame:
    """Adds the baseline's squared error. A baseline that slides is paired window by window."""
    place, window = [*LOOK, "parameter"], ["window_start", "window_end"]
    baseline = estimates.filter(
        pl.col("mask_id") == pl.col("baseline_mask_id"),
        pl.col("estimator_id") == pl.col("baseline_estimator_id"),
    )
    slides = pl.len().over(place) > 1
    fixed = baseline.filter(~slides).select(*place, fixed="squared_error")
    sliding = baseline.filter(slides).select(*place, *window, sliding="squared_error")
    return (
        estimates.join(fixed, on=place, how="left")
        .join(sliding, on=[*place, *window], how="left")
        .with_columns(baseline_error=pl.coalesce("fixed", "sliding"))
    )


def measures() -> dict[str, tuple[pl.Expr, pl.Expr]]:
    """Each measure of a group of estimates, with its Monte Carlo standard error."""
    estimate, truth, variance = pl.col("estimate"), pl.col("truth"), pl.col("std_error") ** 2
    low, high, error = pl.col("ci_low"), pl.col("ci_high"), pl.col("squared_error")
    n = estimate.count().cast(pl.Float64)

    def mean(values: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
        return values.mean(), values.std() / values.count().sqrt()

    def root_of_mean(values: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
        value, mcse = mean(values)
        return value.sqrt(), mcse / (2 * value.sqrt())

    def share(holds: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
        value = holds.cast(pl.Float64).mean()
        return value, (value * (1 - value) / holds.count()).sqrt()

    def covers(value: pl.Expr) -> pl.Expr:
        return (low <= value) & (value <= high)

    def ranked(side: int) -> pl.Expr:
        rank = ((n + side * n.sqrt()) / 2 + 0.5).floor().clip(lower_bound=1)
        return (estimate - truth).filter((estimate - truth).rank("ordinal") == rank).first()

    both = error.is_not_null() & pl.col("baseline_error").is_not_null()
    ours, theirs = error.filter(both), pl.col("baseline_error").filter(both)
    ratio = theirs.mean() / ours.mean()
    spread = (estimate - truth).std().fill_null(estimate.std())
    sigma2 = pl.col("mask_size").filter(estimate.is_not_null()).mean() * spread**2
    # What an interval should hold once the bias is allowed for.
    centre = (truth + (estimate - truth).mean()).fill_null(estimate.mean())
    return {
        "mean": mean(estimate),
        "bias": mean(estimate - truth),
        "empirical_se": (spread, spread / (2 * (n - 1)).sqrt()),
        "mse": mean(error),
        "model_se": root_of_mean(variance),
        "coverage": share(covers(truth)),
        "relative_efficiency": (ratio, mean(theirs - ratio * ours)[1] / ours.mean()),
        "sigma2": (sigma2, sigma2 * (2 / (n - 1)).sqrt()),
        "median_bias": (
            (estimate - truth).median(),
            pl.when(n > 1).then((ranked(1) - ranked(-1)) / 2),
        ),
        "relative_bias": mean((estimate - truth) / truth.filter(estimate.is_not_null()).mean()),
        "rmse": root_of_mean(error),
        "interval_width": mean((high - low).fill_nan(float("inf"))),
        "bias_eliminated_coverage": share(covers(centre)),
        "rejection": share(~covers(pl.col("null_value"))),
    }


def efficiency(study: Path) -> pl.DataFrame:
    """Every measure of the summary, rebuilt from estimates/ and the settings."""
    key = ["cell_id", "parameter"]
    settings = pl.scan_parquet(study / "summary.parquet").select(
        *key, "null_value", "baseline_mask_id", "baseline_estimator_id"
    )
    estimates = (
        scan(study, "estimates")
        .join(settings.unique(), on=key)
        .with_columns(squared_error=(pl.col("estimate") - pl.col("truth")) ** 2)
    )
    columns = [
        column
        for name, (value, mcse) in measures().items()
        for column in (value.alias(name), mcse.alias(f"{name}_mcse"))
    ]
    return (
        with_baseline(estimates)
        .group_by(GROUP)
        .agg(
            pl.col("^param_.*$").first(),
            pl.col("estimate").count().alias("n_used"),
            pl.col("estimate").null_count().alias("n_failed"),
            *columns,
        )
        .sort(GROUP)
        .collect()
    )


def scores(study: Path) -> pl.DataFrame:
    """A backtest's scores, rebuilt from forecasts/ and truth.parquet."""
    forecaster, level, count = pl.col("forecaster"), pl.col("level"), pl.col("count")
    value, target = pl.col("value"), ["origin", "location", "horizon"]

    def wis(miss: pl.Expr) -> pl.Expr:
        """The mean of twice the pinball loss."""
        return (2 * miss * (level - (miss < 0).cast(pl.Float64))).mean()

    def held(low: float, high: float) -> pl.Expr:
        ends = [(count - value).filter(level == end).first() for end in (low, high)]
        return (ends[0] >= 0) & (ends[1] <= 0)

    def relative(name: str) -> pl.Expr:
        theirs = pl.col(f"{name}_baseline")
        return pl.col(name).filter(theirs.is_not_null()).sum() / theirs.sum()

    targets = (
        scan(study, "forecasts")
        .filter(status="ok")
        # The levels that every forecaster gives, and the targets that have them all.
        .filter(forecaster.n_unique().over("level") == forecaster.n_unique())
        .filter(pl.len().over("forecaster", *target) == level.n_unique())
        .join(pl.scan_parquet(study / "truth.parquet"), on=["location", "date"])
        .group_by("forecaster", *target)
        .agg(
            wis=wis(count - value),
            log_wis=wis(count.log1p() - value.clip(lower_bound=0).log1p()),
            coverage_50=held(0.25, 0.75),
            coverage_95=held(0.025, 0.975),
        )
    )
    baseline = targets.filter(forecaster=pl.read_parquet(study / "scores.parquet")["baseline"][0])
    paired = targets.join(baseline, on=target, how="left", suffix="_baseline")
    together = paired.with_columns(horizon=pl.lit(None, pl.Int64))
    return (
        pl.concat([together, paired])
        .group_by("forecaster", "horizon")
        .agg(
            pl.len().alias("n"),
            pl.col("wis", "log_wis").mean(),
            relative("wis").alias("relative_wis"),
            relative("log_wis").alias("relative_log_wis"),
            pl.col("coverage_50", "coverage_95").mean(),
        )
        .sort("forecaster", "horizon")
        .collect()
    )


def stack(*studies: Path) -> pl.DataFrame:
    """The estimates of studies of any models. `param_initial`, whose type varies, becomes JSON."""

    def with_text(study: Path) -> pl.DataFrame:
        estimates = scan(study, "estimates").collect()
        starts = estimates.unique("cell_id").select("cell_id", "param_initial").rows()
        texts = {
            cell: None if start is None else json.dumps(start, separators=(",", ":"))
            for cell, start in starts
        }
        text = pl.col("cell_id").replace_strict(texts, return_dtype=pl.String)
        return estimates.with_columns(param_initial=text)

    return pl.concat([with_text(study) for study in studies], how="diagonal")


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
        first.join(second, on=GROUP[:-1])
        .filter(pl.col("window_end").eq_missing(pl.col("window_end_right")))
        .select(
            *GROUP[:-1],
            "mean",
            other_mean="mean_right",
            z=(pl.col("mean") - pl.col("mean_right")) / error,
            mse_ratio=pl.col("mse") / pl.col("mse_right"),
            window_end="window_end",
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
    query.__name__: query for query in (efficiency, scores, join, compare, stack, sites, runs)
}

if __name__ == "__main__":
    name, *folders = sys.argv[1:] or [""]
    wanted = {"compare": 2, "stack": max(len(folders), 1)}.get(name, 1)
    if name not in QUERIES or len(folders) != wanted:
        sys.exit(__doc__)
    print(QUERIES[name](*map(Path, folders)))
