//! The names of the performance measures (Morris, White & Crowther 2019).

/// The measures of the summary, in the order of their columns, with their labels.
pub const MEASURES: [(&str, &str); 14] = [
    ("mean", "mean estimate"),
    ("bias", "bias"),
    ("empirical_se", "empirical standard error"),
    ("mse", "mean squared error"),
    ("model_se", "model standard error"),
    ("coverage", "coverage"),
    ("relative_efficiency", "relative efficiency"),
    ("sigma2", "σ² (mask size × variance)"),
    ("median_bias", "median bias"),
    ("relative_bias", "relative bias"),
    ("rmse", "root mean squared error"),
    ("interval_width", "width of the interval"),
    ("bias_eliminated_coverage", "bias-eliminated coverage"),
    ("rejection", "rejection rate"),
];

/// This many measures come before the summary's other columns, whose positions must not change
/// between releases.
pub const LEADING_MEASURES: usize = 8;
