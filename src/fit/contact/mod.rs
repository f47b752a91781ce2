//! `fit contact`: λ̂, how it moves with the peeled fraction, and when not to trust it.

mod checks;
mod display;

use super::cells::p_text;
use super::estimation::Named;
use super::fittable::{Fittable, Fitted, Line, Request, estimate};
use crate::check::Check;
use crate::error::{Result, refuse};
use crate::input::Observation;
use crate::lattice::{Centre, Rule};
use crate::models::Model;
use crate::models::contact::advice::best_fraction;
use crate::models::contact::estimators::Ratio;
use crate::models::contact::{Contact, Mask, Peel, Tally, regions};
use crate::report::chart::Chart;
use crate::settings::{Rules, settings};
use crate::text::grid::Grid;
use serde_json::Value;

/// The fractions at which the estimate is shown as the hull is peeled.
const PROFILE: [f64; 9] = [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8];

settings! {
    /// The masks of a snapshot's fit.
    pub struct SnapshotMaskOptions {
        /// The sites to use: peel (the default), scale, hull, ball, all, or interior for a plot that
        /// the infection fills.
        mask: Vec<String> [Rules::flag("KIND").unsplit()] = Vec::new(),
        /// How much `peel` or `scale` removes; 0.3 by default.
        fraction: Vec<f64> [Rules::PROBABILITY.shown_as("F")] = Vec::new(),
        /// How `peel` turns a fraction into layers.
        rule: Option<Rule> [Rules::flag("RULE")] = None,
        /// What `scale` shrinks towards.
        centre: Option<Centre> [Rules::flag("CENTRE")] = None,
    }
}

impl SnapshotMaskOptions {
    fn masks(&self) -> Result<Vec<Mask>> {
        let lists = if self.mask.is_empty() { &["peel".into()] } else { &self.mask[..] };
        let named = Named::all::<Mask>("--mask", lists)?;
        let has = |kind: &str| named.iter().any(|item| item.name == kind);
        for (flag, given, applies) in [
            ("--fraction", !self.fraction.is_empty(), has("peel") || has("scale")),
            ("--rule", self.rule.is_some(), has("peel")),
            ("--centre", self.centre.is_some(), has("scale")),
        ] {
            if given && !applies {
                refuse!("{flag} has no meaning for --mask {}; remove it", lists.join(","));
            }
        }
        let fractions =
            if self.fraction.is_empty() { &[Peel::USUAL_FRACTION] } else { &self.fraction[..] };
        let mut masks = Vec::new();
        for item in &named {
            let option = match item.name {
                "peel" => ("rule", Value::from(self.rule.map(Rule::name))),
                "scale" => ("centre", Value::from(self.centre.map(Centre::name))),
                _ => {
                    masks.push(item.build("--mask", [])?);
                    continue;
                }
            };
            let count = if item.options.contains_key("fraction") { 1 } else { fractions.len() };
            for fraction in &fractions[..count] {
                masks.push(
                    item.build("--mask", [("fraction", (*fraction).into()), option.clone()])?,
                );
            }
        }
        Ok(masks)
    }
}

pub struct Extras {
    /// The estimate at each fraction of [`PROFILE`].
    profile: Vec<Line<Contact>>,
    headline: Vec<String>,
}

const CELL_SIZE: &str =
    "λ depends on the size of a cell: the same plot at another resolution gives another λ.";

impl Fittable for Contact {
    type FitOptions = SnapshotMaskOptions;
    type Extras = Extras;

    fn fit(&Request { observation, estimation, options }: &Request<Self>) -> Result<Fitted<Self>> {
        let snapshot = &observation.run[0];
        let estimators = estimation.estimators(&["ratio"], |_| Vec::new())?;
        let masks = options.masks()?;
        let is_interior = masks.contains(&Mask::Interior);
        let lines = estimate(observation, masks, &estimators, estimation.seed)?;
        let rule = options.rule.unwrap_or(Rule::AtLeast);
        let peelings = PROFILE.map(|fraction| Peel { fraction, rule }.into());
        let split = Ratio { level: estimation.level, ..Ratio::default() };
        let profile = estimate(observation, peelings, &[split.into()], estimation.seed)?;
        let hull_size = profile[0].region.size.unwrap_or(0);
        let mut checks =
            Vec::from_iter((!is_interior).then(|| checks::growing_edge(snapshot, hull_size)));
        for (line, estimator) in lines.iter().zip(estimators.iter().cycle()) {
            checks.extend(checks::of_line(snapshot, line, estimator));
        }
        let tally = &Tally::new(snapshot);
        let balances: Vec<_> = lines
            .iter()
            .step_by(estimators.len())
            .map(|line| checks::pair_balance(tally, line))
            .collect();
        let rejected =
            balances[0].as_ref().filter(|check| !check.passed).and_then(|check| check.p_value);
        let headline = Vec::from_iter(rejected.map(|p| format!(
            "This snapshot does not look like a contact process in equilibrium (pair-balance, {}), so λ does not measure an infection rate here.",
            p_text(p)
        )));
        let verdict = match &balances[0] {
            None => Some("Whether this is a contact process cannot be tested: pair-balance needs a bounded mask, with infected and healthy neighbours all over it.".into()),
            Some(check) => check.p_value.filter(|_| check.passed).map(|p| format!("The pairs of sites balance as in a contact process ({}).", p_text(p))),
        };
        checks.extend(balances.into_iter().flatten());
        let is_blob =
            snapshot.dimension == 2 && !is_interior && !checks::frame_share(snapshot, hull_size).1;
        let pilot = profile[3].found.estimate.value.or(profile[0].found.estimate.value);
        let best =
            pilot.filter(|_| is_blob).and_then(|lambda| best_fraction(lambda, hull_size as f64));
        let mut findings = Vec::from_iter(best.map(|best| format!(
            "Recommended: --fraction {}. It had the least squared error in simulations most like this snapshot (λ = {}, a hull of about {} sites).",
            best.fraction, best.lambda, best.hull_size
        )));
        findings.extend(verdict.into_iter().chain([CELL_SIZE.into()]));
        Ok(Fitted { lines, findings, advice: None, checks, extras: Extras { profile, headline } })
    }

    fn headline(fitted: &Fitted<Self>) -> &[String] {
        &fitted.extras.headline
    }

    fn tables(Request { estimation, .. }: &Request<Self>, fitted: &Fitted<Self>) -> Vec<Grid> {
        vec![
            display::table("Estimate of λ", estimation, &fitted.lines),
            display::table(
                "Against the fraction peeled, with split intervals",
                estimation,
                &fitted.extras.profile,
            ),
        ]
    }

    fn chart(request: &Request<Self>, Fitted { lines, extras, .. }: &Fitted<Self>) -> Chart {
        let profile: Vec<_> = PROFILE.into_iter().zip(&extras.profile).collect();
        display::chart(
            request.observation,
            request.estimation,
            &lines[0],
            &extras.profile[0],
            &profile,
        )
    }

    fn check(observation: &Observation<Self>, mask: &Mask) -> Result<Vec<Check>> {
        let snapshot = &observation.run[0];
        let estimator = [Self::default_estimator()];
        let lines = estimate(observation, [*mask], &estimator, 0)?;
        let hull_size = || regions(snapshot, &[Mask::Hull])[0].size.unwrap_or(0);
        let edge = (*mask != Mask::Interior).then(|| checks::growing_edge(snapshot, hull_size()));
        let balance = checks::pair_balance(&Tally::new(snapshot), &lines[0]);
        Ok(edge
            .into_iter()
            .chain(checks::of_line(snapshot, &lines[0], &estimator[0]))
            .chain(balance)
            .collect())
    }
}
