//! Whether neighbours matter, and how much, in checks and in sentences.

use super::candidates::{CLOSE, Candidate, best};
use crate::check::Check;
use crate::fit::cells::{p_text, percent};
use crate::fit::spread::{Spread, SpreadTests};
use crate::models::discrete_contact::background::NeighbourEffect;
use crate::models::discrete_contact::estimators::{AnyEstimator, BackgroundMple};
use crate::text::{counted, shell_quoted};

/// The candidates, seen from the estimator that leads the answer.
pub struct Verdict<'a> {
    pub candidates: &'a [Candidate],
    pub estimator: &'a BackgroundMple,
    pub per_survey: bool,
    /// The tests that allow for a smooth surface of risk. They decide the headline.
    pub tests: Option<SpreadTests>,
}

fn is_found(effect: &NeighbourEffect) -> bool {
    effect.p_value < Check::LEVEL
}

fn check(name: &str, effect: NeighbourEffect, within: &str) -> Check {
    let message = match is_found(&effect) {
        true => format!("infection is likelier next to an infected site{within}"),
        false => format!(
            "these maps show no neighbour effect{within}: infection from outside explains them as well, and λ may be 0"
        ),
    };
    Check::new(name, is_found(&effect), message)
        .with_statistic(effect.statistic)
        .with_p_value(effect.p_value)
}

impl<'a> Verdict<'a> {
    fn like(&self, is_changing: bool) -> Option<&'a Candidate> {
        self.candidates.iter().find(|candidate| {
            candidate.is_like(self.estimator) && candidate.is_changing == is_changing
        })
    }

    /// The candidate that matches the leading estimator.
    pub fn leader(&self) -> Option<&'a Candidate> {
        self.like(self.per_survey)
    }

    /// The leading estimator's candidate with changing rates, if those are plainly better than
    /// constant ones.
    pub fn changing(&self) -> Option<&'a Candidate> {
        self.like(true).filter(|changing| {
            self.leader().is_some_and(|leader| changing.criterion < leader.criterion - CLOSE)
        })
    }

    /// Tests whether neighbours matter. Rates that rise as the plot fills look like a neighbour
    /// effect, so the effect is also tested within surveys.
    pub fn checks(&self) -> Vec<Check> {
        let overall = self
            .leader()
            .and_then(|candidate| candidate.effect)
            .map(|effect| check("neighbour-effect", effect, ""));
        let within = self.changing().and_then(|candidate| candidate.effect);
        overall
            .into_iter()
            .chain(
                within.map(|effect| check("neighbour-effect-by-survey", effect, " within surveys")),
            )
            .collect()
    }

    pub fn spread(&self) -> Spread {
        self.tests.map_or(Spread::Untested, |tests| tests.verdict())
    }

    fn effect(&self) -> String {
        let Some(tests) = self.tests else {
            return "Whether neighbours matter cannot be tested: that needs healthy sites near infected ones, of which some fall ill and some do not.".into();
        };
        let p = p_text(tests.local.p_value());
        let plainer = self.leader().and_then(|leader| leader.effect).filter(is_found);
        match (tests.verdict(), plainer) {
            (Spread::Local, _) => format!(
                "Neighbours matter: infection is likelier near an infected site, beyond any smooth trend in risk ({p})."
            ),
            (Spread::OrPatches, _) => tests.or_patches_sentence(),
            (_, Some(effect)) => format!(
                "No neighbour effect is shown once risk may vary between surveys and over the plot ({p}), though a plainer test finds one ({}).",
                p_text(effect.p_value)
            ),
            _ if tests.local.p_value() < 0.05 => format!(
                "No neighbour effect is shown at the 1% level, though the maps hint at one ({p})."
            ),
            _ => format!(
                "No neighbour effect is shown ({p}): infection from outside explains the new cases as well."
            ),
        }
    }

    /// Says so if the best candidate has spread, and yet is hardly better than none.
    fn against_no_spread(&self, best: &Candidate) -> Option<String> {
        let without = self.candidates.iter().filter(|candidate| candidate.estimator.is_none());
        let gain = without.map(|candidate| candidate.criterion).reduce(f64::min)? - best.criterion;
        (best.estimator.is_some() && gain <= CLOSE)
            .then(|| "No spread at all is about as good.".into())
    }

    /// The best candidate, if it is plainly better than the leading estimator's.
    fn better(&self) -> Option<&'a Candidate> {
        let leader = self.leader()?;
        best(self.candidates).filter(|best| leader.criterion - best.criterion > CLOSE)
    }

    pub fn comparison(&self) -> Option<String> {
        let (best, leader) = (best(self.candidates)?, self.leader()?);
        let (name, gain) = (best.name(), leader.criterion - best.criterion);
        // Every candidate takes risk to be even, so one with spread may be the best where none is shown.
        let the = match self.spread() != Spread::Local && best.estimator.is_some() {
            true => "If risk is taken to be even, the",
            false => "The",
        };
        if self.better().is_none() {
            return Some(match gain < 1e-6 {
                true => format!("{the} best candidate is {name}."),
                false => {
                    format!("{the} best candidate is {name}; {} is about as good.", leader.name())
                }
            });
        }
        let lead =
            format!("{the} best candidate is {name}, by {gain:.0} in CLIC over {}.", leader.name());
        let flags = best.estimator.as_ref().map(|estimator| {
            let id = shell_quoted(&AnyEstimator::from(estimator.clone()).to_string());
            let rates = match (best.is_changing, self.per_survey) {
                (true, _) => " --per-survey",
                (false, true) => " and without --per-survey",
                (false, false) => "",
            };
            format!("Fit it with --estimator {id}{rates}")
        });
        let sentences = [Some(lead), self.against_no_spread(best), flags];
        Some(sentences.into_iter().flatten().collect::<Vec<_>>().join(" "))
    }

    /// Says what shares of the new cases came from neighbours and from outside. It is by the
    /// leading estimator's candidate, unless another with spread is plainly better.
    fn shares(&self, interval: &str) -> Option<String> {
        let better =
            self.better().filter(|best| best.estimator.is_some() && best.sources.share().is_some());
        let candidate = better.or(self.leader())?;
        let [share, low, high] = candidate.sources.share()?;
        let [near, near_low, near_high] = [share, low, high].map(percent);
        let [far, far_low, far_high] = [share, high, low].map(|share| percent(1.0 - share));
        let cases = counted(candidate.sources.births, "new case");
        let is_all =
            self.like(false).is_none_or(|pooled| pooled.sources.births <= candidate.sources.births);
        let cases =
            if is_all { cases } else { format!("the {cases} in surveys that can tell them apart") };
        Some(format!(
            "Of {cases}, {near} ({interval} {near_low} to {near_high}) came from neighbours, and {far} ({far_low} to {far_high}) from outside, by {}.",
            candidate.name()
        ))
    }

    /// The headline. `interval` names the intervals, as in "95% interval".
    pub fn sentences(&self, interval: &str) -> Vec<String> {
        let mut sentences = vec![self.effect()];
        if self.spread() == Spread::Local {
            sentences.extend(self.shares(interval));
            sentences.extend(self.tests.and_then(|tests| tests.direction_sentence()));
            sentences.extend(self.comparison());
        }
        sentences
    }
}
