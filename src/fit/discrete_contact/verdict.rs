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
        self.candidates
            .iter()
            .find(|own| own.is_like(self.estimator) && own.is_changing == is_changing)
    }

    /// The estimator's own candidate.
    pub fn own(&self) -> Option<&'a Candidate> {
        self.like(self.per_survey)
    }

    /// The same with changing rates, if those are plainly better than its constant ones.
    pub fn changing(&self) -> Option<&'a Candidate> {
        self.like(true).filter(|changing| {
            self.own().is_some_and(|own| changing.criterion < own.criterion - CLOSE)
        })
    }

    /// Rates that rise as the plot fills look like a neighbour effect, so those are tested within surveys too.
    pub fn checks(&self) -> Vec<Check> {
        let own = self
            .own()
            .and_then(|own| own.effect)
            .map(|effect| check("neighbour-effect", effect, ""));
        let within = self.changing().and_then(|own| own.effect);
        own.into_iter()
            .chain(
                within.map(|effect| check("neighbour-effect-by-survey", effect, " within surveys")),
            )
            .collect()
    }

    /// Whether λ is above 0: within surveys where their rates differ, and else over them all.
    pub fn direction(&self) -> Direction {
        match self.changing().or(self.own()).and_then(|candidate| candidate.effect) {
            Some(effect) if is_found(&effect) => Direction::Above,
            Some(_) => Direction::Unclear,
            None => Direction::NotJudged,
        }
    }

    fn effect(&self) -> String {
        let Some(effect) = self.own().and_then(|own| own.effect) else {
            return "Whether neighbours matter cannot be tested: that needs healthy sites with different numbers of infected neighbours.".into();
        };
        let within = self.changing().and_then(|own| own.effect);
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

    /// How the best candidate stands to no spread at all, if it has spread.
    fn against_no_spread(&self, best: &Candidate) -> Option<String> {
        let without = self.candidates.iter().filter(|own| own.estimator.is_none());
        let gain = without.map(|own| own.criterion).reduce(f64::min)? - best.criterion;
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
        let (best, own) = (best(self.candidates)?, self.own()?);
        let (name, gain) = (best.name(), own.criterion - best.criterion);
        if gain <= CLOSE {
            return Some(match gain < 1e-6 {
                true => format!("The best candidate is {name}."),
                false => format!("The best candidate is {name}; {} is about as good.", own.name()),
            });
        }
        let lead =
            format!("The best candidate is {name}, by {gain:.0} in CLIC over {}.", own.name());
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

    /// By the estimator's neighbourhood, with changing rates if those are plainly better.
    fn shares(&self, interval: &str) -> Option<String> {
        let own = self.changing().or(self.own())?;
        let [share, low, high] = own.sources.share()?;
        let [near, near_low, near_high] = [share, low, high].map(percent);
        let [far, far_low, far_high] = [share, high, low].map(|share| percent(1.0 - share));
        let cases = counted(own.sources.births, "new case");
        let is_all =
            self.like(false).is_none_or(|pooled| pooled.sources.births <= own.sources.births);
        let cases =
            if is_all { cases } else { format!("the {cases} in surveys that can tell them apart") };
        Some(format!(
            "Of {cases}, {near} ({interval} {near_low} to {near_high}) came from neighbours, and {far} ({far_low} to {far_high}) from outside, by {}.",
            own.name()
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
