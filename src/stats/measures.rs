//! Performance measures with their Monte Carlo standard errors (Morris, White & Crowther 2019).

use super::moments::Moments;

/// The measures of the summary, in the order of [`Evidence::measures`], with their labels.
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

/// What the replicates of one row of the summary come to.
#[derive(Clone, Copy, Debug, Default)]
pub struct Evidence {
    pub estimate: Moments,
    pub squared_error: Moments,
    pub squared_se: Moments,
    /// 1 where the interval holds the truth, else 0.
    pub covered: Moments,
    pub mask_size: Moments,
    /// On the replicates that the baseline has too: our squared error, its, and their difference.
    pub paired: [Moments; 3],
}

/// A value and its Monte Carlo standard error.
pub type Measure = (Option<f64>, Option<f64>);

impl Evidence {
    pub fn measures(&self, truth: Option<f64>) -> [Measure; MEASURES.len()] {
        let Self { estimate, squared_error, squared_se, covered, mask_size, .. } = self;
        let relative_error = (2.0 * (estimate.count as f64 - 1.0)).sqrt().recip();
        let model_se = squared_se.average().map(f64::sqrt);
        let sigma2 = mask_size.average().zip(estimate.variance()).map(|(size, v)| size * v);
        let coverage = covered.average();
        [
            (estimate.average(), estimate.sem()),
            (estimate.average().zip(truth).map(|(e, t)| e - t), truth.and(estimate.sem())),
            (estimate.sd(), estimate.sd().map(|sd| sd * relative_error)),
            (squared_error.average(), squared_error.sem()),
            (model_se, squared_se.sem().zip(model_se).map(|(sem, se)| sem / (2.0 * se))),
            (coverage, coverage.map(|p| (p * (1.0 - p) / covered.count as f64).sqrt())),
            self.relative_efficiency(),
            (sigma2, sigma2.map(|sigma2| 2.0 * sigma2 * relative_error)),
        ]
    }

    /// R = mean(B)/mean(A). The delta method gives Var R = Var(B − R·A) / (n·mean(A)²).
    fn relative_efficiency(&self) -> Measure {
        let [ours, baseline, gap] = &self.paired;
        if ours.count == 0 || ours.mean <= 0.0 {
            return (None, None);
        }
        let ratio = baseline.mean / ours.mean;
        let error = || {
            let (a, b, d) = (ours.variance()?, baseline.variance()?, gap.variance()?);
            let spread = (1.0 - ratio) * (b - ratio * a) + ratio * d;
            Some((spread.max(0.0) / ours.count as f64).sqrt() / ours.mean)
        };
        (Some(ratio), error())
    }
}
