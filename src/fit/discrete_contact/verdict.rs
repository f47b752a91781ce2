//! Whether neighbours matter, and how much, in checks and in sentences.

use super::candidates::{CLOSE, Candidate, best};
use crate::check::Check;
use crate::fit::cells::{p_text, percent};
use crate::fit::headline::Direction;
use crate::models::discrete_contact::background::NeighbourEffect;
use crate::models::discrete_contact::estimators::{AnyEstimator, BackgroundMple};
use crate::text::{counted, shell_quoted};

/// The candidates, seen from the estimator that leads the answer.
pub struct Verdict<'a> {
    pub candidates: &'a [Candidate],
    pub estimator: &'a BackgroundMple,
    pub per_survey: bool,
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

    /// Whether λ is above 0: within surveys where their rates differ, and else over them all.
    pub fn direction(&self) -> Direction {
        match self.changing().or(self.leader()).and_then(|candidate| candidate.effect) {
            Some(effect) if is_found(&effect) => Direction::Above,
            Some(_) => Direction::Unclear,
            None => Direction::NotJudged,
        }
    }

    fn effect(&self) -> String {
        let Some(effect) = self.leader().and_then(|leader| leader.effect) else {
            return "Whether neighbours matter cannot be tested: that needs healthy sites with different numbers of infected neighbours.".into();
        };
        let within = self.changing().and_then(|candidate| candidate.effect);
        let p = p_text(effect.p_value);
        match (is_found(&effect), within.map(|within| (is_found(&within), p_text(within.p_value))))
        {
            (true, None) => {
                format!("Neighbours matter: infection is likelier next to an infected site ({p}).")
            }
            (true, Some((true, within))) => format!(
                "Neighbours matter: infection is likelier next to an infected site ({p}), also within surveys ({within})."
            ),
            (true, Some((false, within))) => format!(
                "Neighbours seem to matter ({p}), but not once each survey has its own rates ({within}): the change in rates may explain it."
            ),
            (false, Some((true, within))) => format!(
                "Neighbours matter within surveys ({within}), though constant rates hide that ({p})."
            ),
            (false, _) if effect.p_value < 0.05 => format!(
                "No neighbour effect is shown at the 1% level, though the maps hint at one ({p})."
            ),
            (false, _) => format!(
                "No neighbour effect is shown ({p}): infection from outside explains the new cases as well."
            ),
        }
    }

    /// Says how the best candidate compares with no spread at all, if the best candidate has
    /// spread.
    fn against_no_spread(&self, best: &Candidate) -> Option<String> {
        let without = self.candidates.iter().filter(|candidate| candidate.estimator.is_none());
        let gain = without.map(|candidate| candidate.criterion).reduce(f64::min)? - best.criterion;
        let is_shown = self.direction() == Direction::Above;
        match best.estimator {
            Some(_) if gain <= CLOSE => Some("No spread at all is about as good.".into()),
            Some(_) if !is_shown => Some(format!(
                "It beats no spread by {gain:.0}, which suggests spread over that range, or patchy conditions."
            )),
            _ => None,
        }
    }

    fn comparison(&self, interval: &str) -> Option<String> {
        let (best, leader) = (best(self.candidates)?, self.leader()?);
        let (name, gain) = (best.name(), leader.criterion - best.criterion);
        if gain <= CLOSE {
            return Some(match gain < 1e-6 {
                true => format!("The best candidate is {name}."),
                false => {
                    format!("The best candidate is {name}; {} is about as good.", leader.name())
                }
            });
        }
        let lead =
            format!("The best candidate is {name}, by {gain:.0} in CLIC over {}.", leader.name());
        let share = best.sources.share().filter(|_| !best.is_like(self.estimator)).map(
            |[share, low, high]| {
                format!(
                    "It puts {} ({interval} {} to {}) down to neighbours.",
                    percent(share),
                    percent(low),
                    percent(high)
                )
            },
        );
        let flags = best.estimator.as_ref().map(|estimator| {
            let id = shell_quoted(&AnyEstimator::from(estimator.clone()).to_string());
            let rates = match (best.is_changing, self.per_survey) {
                (true, _) => " --per-survey",
                (false, true) => " and without --per-survey",
                (false, false) => "",
            };
            format!("Fit it with --estimator {id}{rates}")
        });
        Some(
            [Some(lead), share, self.against_no_spread(best), flags]
                .into_iter()
                .flatten()
                .collect::<Vec<_>>()
                .join(" "),
        )
    }

    /// Says what shares of the new cases came from neighbours and from outside. It uses the leading
    /// estimator's neighbourhood, with changing rates if those are plainly better.
    fn shares(&self, interval: &str) -> Option<String> {
        let candidate = self.changing().or(self.leader())?;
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

    /// `interval` names the intervals, as in "95% interval".
    pub fn sentences(&self, interval: &str) -> Vec<String> {
        [Some(self.effect()), self.shares(interval), self.comparison(interval)]
            .into_iter()
            .flatten()
            .collect()
    }
}
