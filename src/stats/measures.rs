//! The names of the performance measures (Morris, White & Crowther 2019).

/// The measures of the summary, in the order of their columns, with their labels.
pub const MEASURES: [(&str, &str); 8] = [
    ("mean", "mean estimate"),
    ("bias", "bias"),
    ("empirical_se", "empirical standard error"),
    ("mse", "mean squared error"),
    ("model_se", "model standard error"),
    ("coverage", "coverage"),
    ("relative_efficiency", "relative efficiency"),
    ("sigma2", "σ² (mask size × variance)"),
];
