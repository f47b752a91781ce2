//! The estimators of the rows. Scripts count on those rows, so these rules do not change.

use super::analysis::Analysis;
use super::windows::WindowOptions;
use crate::error::{Result, refuse};
use crate::fit::estimation::{Choice, Estimation};
use crate::input::{NO_SERIAL_INTERVAL, Observation};
use crate::models::branching::estimators::{AnyEstimator, Clse, Smooth};
use crate::models::branching::{Branching, Offspring};
use crate::settings::Variants;

/// What `--estimator all` stands for.
const ALL: [&str; 6] = ["perron", "clse", "conditioned-clse", "mle", "survival-mle", "posterior"];

/// The runs of the bootstrap cost about this many draws in all, within 20 to 1,000 runs a window.
const BOOTSTRAP_DRAWS: usize = 20_000_000;

/// Whether any estimator of the Poisson model is asked for, by name or by default.
pub fn has_poisson_rows(
    estimation: &Estimation,
    options: &WindowOptions,
    observation: &Observation<Branching>,
) -> Result<bool> {
    let (series, has_serial_interval) = (&observation.run, observation.params.a.is_some());
    let is_named = match &estimation.choice {
        Choice::Usual | Choice::Auto => false,
        Choice::All => true,
        Choice::Named(named) => named.iter().any(|estimator| estimator.name != "smooth"),
    };
    if !has_serial_interval && (is_named || options.has_doubts()) {
        refuse!("{NO_SERIAL_INTERVAL}");
    }
    if is_named && series.reports.is_some() {
        refuse!(
            "only `smooth` can fit counts that are unknown, incomplete, reported late or of several steps; remove --estimator. The others take --missing zero, and a serial interval in rows"
        );
    }
    Ok(is_named || estimation.is_open() && has_serial_interval && series.reports.is_none())
}

/// Each family in the order in which it was named. At least one has a member.
#[derive(Default)]
pub struct RowEstimators {
    pub poisson: Vec<AnyEstimator>,
    pub smooth: Vec<Smooth>,
}

/// The estimators of the Poisson model that are used unless others are named.
fn defaults(analysis: &Analysis, options: &WindowOptions) -> Vec<&'static str> {
    let Analysis { estimation, offspring, windows, .. } = analysis;
    let interval = estimation.interval.as_ref();
    let allows_posterior = offspring.is_renewal()
        && interval.is_none_or(|method| method.eq_ignore_ascii_case("quantiles"));
    match estimation.is_open() {
        true if options.has_doubts() => vec!["posterior"],
        true if windows.sliding && allows_posterior => vec!["posterior"],
        true if windows.sliding => vec!["clse"],
        _ => {
            ALL.into_iter().filter(|name| offspring.is_renewal() || *name != "posterior").collect()
        }
    }
}

impl RowEstimators {
    /// `poisson` is there if [`has_poisson_rows`].
    pub fn new(
        estimation: &Estimation,
        options: &WindowOptions,
        offspring: &Offspring,
        poisson: Option<&Analysis>,
    ) -> Result<Self> {
        let windows = poisson.iter().flat_map(|analysis| &analysis.windows.steps);
        let steps: usize = windows.map(|steps| steps.len()).sum();
        let runs = (BOOTSTRAP_DRAWS / (steps * (1 + offspring.order() / 8)).max(1)).clamp(20, 1000);
        let defaults = poisson.map_or(vec!["smooth"], |analysis| defaults(analysis, options));
        let all: Vec<AnyEstimator> = estimation.estimators(&defaults, |name| {
            let mut from_flags = vec![("rho", options.rho.into())];
            match name {
                "posterior" | "smooth" => from_flags.extend(options.doubt_options()),
                "perron" => {
                    from_flags.extend([("interval", "bootstrap".into()), ("runs", runs.into())])
                }
                _ => {}
            }
            from_flags
        })?;
        let mut estimators = Self::default();
        for estimator in all {
            let takes_doubts =
                matches!(estimator, AnyEstimator::Smooth(_) | AnyEstimator::Posterior(_));
            if options.has_doubts() && !takes_doubts {
                refuse!(
                    "--si-mean-sd and --si-sd-sd are for `smooth` and `posterior`, not `{}`; name one of those with --estimator",
                    estimator.name()
                );
            }
            if estimator.told(offspring)?.is_some() {
                refuse!(
                    "--estimator {estimator}: a fit has one set of weights; give them with --a and --b"
                );
            }
            estimator.method().check(offspring)?;
            match estimator {
                AnyEstimator::Smooth(smooth) => estimators.smooth.push(smooth),
                other => estimators.poisson.push(other),
            }
        }
        let is_plain =
            estimation.is_open() && estimation.interval.is_none() && !options.has_doubts();
        if let Some(analysis) = poisson
            && is_plain
            && !analysis.windows.sliding
            && analysis.overdispersed()
        {
            estimators.poisson.push(Clse { rho: options.rho, ..analysis.quasi_poisson() }.into());
        }
        Ok(estimators)
    }
}
