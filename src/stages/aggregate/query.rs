//! The polars query from the estimates to the measures (Morris, White & Crowther 2019).
//! `pipelines/queries/efficiency.sql` is the same in SQL.
//!
//! It is [`measures`] of the moments of [`quantities`]. A cell too large to hold is taken a batch at a
//! time, and [`pooled`] adds the batches up in between.
//!
//! The replicates of a group may have different truths. Each has a `shift`, which is its truth less
//! that of the first, and its estimate less that shift is `aligned`: it has the same error against
//! the first truth. Where all truths are equal the shift is exactly 0, and changes no digit.

use polars::prelude::*;

/// The quantities of which each row of the summary needs the count, the mean and the variance.
pub const QUANTITIES: [&str; 13] = [
    "estimate",
    "aligned",
    "shift",
    "squared_error",
    "squared_se",
    "covered",
    "width",
    "rejected",
    "mask_size",
    "mask_removed",
    "paired_error",
    "paired_baseline",
    "paired_gap",
];

/// Plain counts of rows.
pub const TALLIES: [&str; 4] = ["replicates", "n_flagged", "n_intervals", "n_unbounded"];

fn only_if(condition: Expr, value: Expr) -> Expr {
    when(condition).then(value).otherwise(lit(NULL))
}

fn float(value: Expr) -> Expr {
    value.cast(DataType::Float64)
}

fn square(value: Expr) -> Expr {
    value.clone() * value
}

/// The names of a quantity's count, mean, and sum of squared deviations.
pub fn moment_names(quantity: &str) -> [String; 3] {
    ["count", "mean", "squares"].map(|moment| format!("{quantity}_{moment}"))
}

/// The [`QUANTITIES`] of each estimate, and what it adds to the [`TALLIES`]. `baseline_row` is the
/// row of the baseline's estimate in the same replicate.
pub fn quantities(estimates: LazyFrame) -> LazyFrame {
    let (estimate, truth) = (|| col("estimate"), || col("truth"));
    let has_estimate = || estimate().is_not_null();
    let holds = |value: Expr| col("ci_low").lt_eq(value.clone()).and(value.lt_eq(col("ci_high")));
    let is_unbounded = || col("ci_low").is_infinite().or(col("ci_high").is_infinite());
    estimates
        .with_columns([
            (estimate() - col("shift")).alias("aligned"),
            only_if(has_estimate(), col("shift")).alias("shift"),
            square(estimate() - truth()).alias("squared_error"),
            square(col("std_error")).alias("squared_se"),
            float(holds(truth())).alias("covered"),
            // Infinite widths are counted apart, as they would turn the pooled moments into NaN.
            only_if(is_unbounded().not(), col("ci_high") - col("ci_low")).alias("width"),
            float(is_unbounded()).alias("n_unbounded"),
            float(holds(col("null_value")).not()).alias("rejected"),
            only_if(has_estimate(), col("mask_size")).alias("mask_size"),
            only_if(has_estimate(), col("mask_removed")).alias("mask_removed"),
            float(has_estimate().and(col("is_ok").not())).alias("n_flagged"),
            float(col("ci_low").is_not_null()).alias("n_intervals"),
        ])
        .with_column(col("squared_error").gather(col("baseline_row"), false).alias("baseline"))
        // Efficiency is over the replicates that both estimators have.
        .with_columns([
            only_if(col("baseline").is_not_null(), col("squared_error")).alias("paired_error"),
            only_if(col("squared_error").is_not_null(), col("baseline")).alias("paired_baseline"),
            (col("squared_error") - col("baseline")).alias("paired_gap"),
        ])
}

/// The moments of two batches of the same groups as one, by the update of Chan, Golub & LeVeque.
pub fn pooled(first: DataFrame, second: DataFrame) -> PolarsResult<LazyFrame> {
    let more = |name: &str| format!("more_{name}");
    let renamed = |column: &Column| column.clone().with_name(more(column.name()).into());
    let both = first.hstack(&second.columns().iter().map(renamed).collect::<Vec<_>>())?;
    let pool = |quantity: &str| {
        let [count, mean, squares] = moment_names(quantity).map(col);
        let [more_count, more_mean, more_squares] =
            moment_names(quantity).map(|name| col(more(&name)));
        let total = count.clone() + more_count.clone();
        let share =
            when(more_count.clone().gt(0.0)).then(more_count / total.clone()).otherwise(0.0);
        let gap = more_mean - mean.clone();
        let between = square(gap.clone()) * share.clone() * count;
        [total, mean + gap * share, squares + (more_squares + between)]
    };
    let tallies = TALLIES.map(|name| col(name) + col(more(name)));
    Ok(both
        .lazy()
        .select([&[col("truth")], &tallies[..], QUANTITIES.map(pool).as_flattened()].concat()))
}

/// Every measure with its Monte Carlo standard error, and the counts of replicates. Beside the
/// moments it takes the replicates that are `wanted`, and the columns of the second pass.
pub fn measures(moments: LazyFrame) -> LazyFrame {
    let count = |quantity: &str| col(format!("{quantity}_count"));
    let mean = |quantity: &str| col(format!("{quantity}_mean"));
    let variance = |quantity: &str| col(format!("{quantity}_variance"));
    let sd = |quantity: &str| variance(quantity).sqrt();
    let sem = |quantity: &str| sd(quantity) / count(quantity).sqrt();
    let with_nulls = |quantity: &str| {
        let [count, mean, squares] = moment_names(quantity).map(col);
        let variance = only_if(count.clone().gt(1.0), squares / (count.clone() - lit(1.0)));
        [only_if(count.gt(0.0), mean), variance.alias(format!("{quantity}_variance"))]
    };
    let binomial_error = |share: &str, trials: Expr| {
        (col(share) * (lit(1.0) - col(share)) / trials).sqrt().alias(format!("{share}_mcse"))
    };
    // The relative error of a standard deviation.
    let relative_error = || lit(1.0) / (lit(2.0) * (count("estimate") - lit(1.0))).sqrt();
    // For R = mean(B)/mean(A), the delta method gives Var R = Var(B − R·A) / (n·mean(A)²).
    let ratio = || col("relative_efficiency");
    let spread = (lit(1.0) - ratio())
        * (variance("paired_baseline") - ratio() * variance("paired_error"))
        + ratio() * variance("paired_gap");
    let spread = when(spread.clone().lt(0.0)).then(0.0).otherwise(spread);
    let judged_intervals =
        || when(count("aligned").gt(0.0)).then(count("covered")).otherwise(col("n_intervals"));
    let all_bounded = || col("n_unbounded").eq(0.0);
    let first_truth = || col("truth").fill_null(lit(0.0));
    // With no truth at all, the spread is that of the estimates themselves.
    let spread_of_errors = || variance("aligned").fill_null(variance("estimate"));
    let true_value = || col("mean_truth");
    moments
        .with_columns(QUANTITIES.map(with_nulls).as_flattened())
        .with_column((first_truth() + mean("shift")).fill_null(col("truth")).alias("mean_truth"))
        .with_columns([
            count("estimate").alias("n_used"),
            (col("replicates") - count("estimate")).alias("n_failed"),
            (col("wanted") - col("replicates")).alias("n_missing"),
            mean("estimate").alias("mean"),
            (mean("aligned") - first_truth()).alias("bias"),
            spread_of_errors().sqrt().alias("empirical_se"),
            mean("squared_error").alias("mse"),
            mean("squared_se").sqrt().alias("model_se"),
            mean("covered").alias("coverage"),
            only_if(mean("paired_error").gt(0.0), mean("paired_baseline") / mean("paired_error"))
                .alias("relative_efficiency"),
            (mean("mask_size") * spread_of_errors()).alias("sigma2"),
            mean("mask_size").alias("mean_mask_size"),
            mean("mask_removed").alias("mean_mask_removed"),
            (col("median") - first_truth()).alias("median_bias"),
            ((mean("aligned") - first_truth()) / true_value()).alias("relative_bias"),
            mean("squared_error").sqrt().alias("rmse"),
            when(all_bounded())
                .then(mean("width"))
                .otherwise(f64::INFINITY)
                .alias("interval_width"),
            (col("n_centred") / judged_intervals()).alias("bias_eliminated_coverage"),
            mean("rejected").alias("rejection"),
        ])
        .with_columns([
            sem("estimate").alias("mean_mcse"),
            sem("aligned").alias("bias_mcse"),
            (col("empirical_se") * relative_error()).alias("empirical_se_mcse"),
            sem("squared_error").alias("mse_mcse"),
            (sem("squared_se") / (lit(2.0) * col("model_se"))).alias("model_se_mcse"),
            binomial_error("coverage", count("covered")),
            binomial_error("bias_eliminated_coverage", judged_intervals()),
            binomial_error("rejection", count("rejected")),
            (sem("aligned") / square(true_value()).sqrt()).alias("relative_bias_mcse"),
            (sem("squared_error") / (lit(2.0) * col("rmse"))).alias("rmse_mcse"),
            only_if(all_bounded(), sem("width")).alias("interval_width_mcse"),
            ((spread / count("paired_error")).sqrt() / mean("paired_error"))
                .alias("relative_efficiency_mcse"),
            (lit(2.0) * col("sigma2") * relative_error()).alias("sigma2_mcse"),
        ])
}
