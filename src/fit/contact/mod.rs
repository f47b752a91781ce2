//! `fit contact`: λ̂, how it moves with the peeled fraction, and when not to trust it.

mod checks;
mod display;

use super::cells::p_text;
use super::estimation::Named;
use super::fittable::{Fittable, Fitted, Task, Wording};
use super::headline::{Direction, Headline};
use super::rows::{EstimateRow, estimate};
use crate::check::Check;
use crate::config::EstimatorLabel;
use crate::error::{Result, refuse};
use crate::input::Observation;
use crate::lattice::{Centre, Rule};
use crate::models::Model;
use crate::models::contact::advice::{Advice, best_fraction};
use crate::models::contact::estimators::Ratio;
use crate::models::contact::{CRITICAL, Contact, Mask, Peel, Tally, regions};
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

pub struct Evidence {
    /// The estimate at each fraction of [`PROFILE`].
    profile: Vec<EstimateRow<Contact>>,
    /// The checks of the first mask: whether its pairs balance, and its healthy sites are few enough.
    balance: Option<Check>,
    healthy_share: Option<Check>,
    /// The simulated setting that is most like the snapshot, if the snapshot is a blob in the
    /// plane.
    best: Option<Advice>,
}

impl Evidence {
    /// Whether a check shows that the snapshot is not of a contact process.
    fn is_refuted(&self) -> bool {
        self.balance.iter().chain(&self.healthy_share).any(|check| !check.passed)
    }

    /// Why the snapshot cannot be of a contact process, if it cannot.
    fn objection(&self) -> Option<String> {
        let is_failed = |check: &&Check| !check.passed;
        let holes = self.healthy_share.as_ref().filter(is_failed);
        let imbalance = self.balance.as_ref().filter(is_failed).and_then(|check| check.p_value);
        let holes = holes.map(|_| "its healthy sites lie in holes that would not last".into());
        holes.or(imbalance.map(|p| format!("pair-balance, {}", p_text(p))))
    }
}

const CELL_SIZE: &str =
    "λ depends on the size of a cell: the same plot at another resolution gives another λ.";

impl Fittable for Contact {
    type FitOptions = SnapshotMaskOptions;
    type Evidence = Evidence;
    type Pooled = ();

    fn fit(
        &Task { observation, estimation, options }: &Task<Self>,
        (): (),
    ) -> Result<Fitted<Self>> {
        let snapshot = &observation.run[0];
        let estimators = estimation.estimators(&["ratio"], |_| Vec::new())?;
        let masks = options.masks()?;
        let is_interior = masks.contains(&Mask::Interior);
        let rows = estimate(observation, masks, &estimators, estimation.seed)?;
        let rule = options.rule.unwrap_or(Rule::AtLeast);
        let peelings = PROFILE.map(|fraction| Peel { fraction, rule }.into());
        let split = Ratio { level: estimation.level, ..Ratio::default() };
        let profile = estimate(observation, peelings, &[split.into()], estimation.seed)?;
        let hull_size = profile[0].region.size.unwrap_or(0);

        let mut checks =
            Vec::from_iter((!is_interior).then(|| checks::growing_edge(snapshot, hull_size)));
        for (row, estimator) in rows.iter().zip(estimators.iter().cycle()) {
            checks.extend(checks::of_row(snapshot, row, estimator));
        }
        let tally = &Tally::new(snapshot);
        let of_each_mask = rows.iter().step_by(estimators.len());
        let balances: Vec<_> = of_each_mask.map(|row| checks::pair_balance(tally, row)).collect();
        // `pair-balance` does not estimate λ, so it gives the headline only if it is the only
        // estimator.
        let is_rate = |row: &&EstimateRow<Self>| row.found.estimate.parameter == "lambda";
        let rate = rows.iter().find(is_rate);
        let healthy_share = rate.and_then(|row| checks::healthy_share(snapshot, row));
        let balance = balances[0].clone();
        checks.extend(balances.into_iter().flatten().chain(healthy_share.clone()));

        let is_blob =
            snapshot.dimension == 2 && !is_interior && !checks::frame_share(snapshot, hull_size).1;
        let pilot = profile[3].found.estimate.value.or(profile[0].found.estimate.value);
        let best =
            pilot.filter(|_| is_blob).and_then(|lambda| best_fraction(lambda, hull_size as f64));
        let evidence = Evidence { profile, balance, healthy_share, best };
        let (leading, symbol, threshold) = match rate {
            Some(row) => (row, "λ", CRITICAL[snapshot.dimension - 1]),
            None => (&rows[0], "imbalance", 0.0),
        };
        let headline = Headline {
            symbol,
            estimate: leading.found.estimate,
            estimator: EstimatorLabel::clone(&leading.estimator),
            window: leading.mask.id.clone(),
            threshold,
            direction: match rate.is_some() && !evidence.is_refuted() {
                true => Direction::of(&leading.found.estimate, threshold),
                false => Direction::NotJudged,
            },
        };
        Ok(Fitted { rows, headline, checks, other_checks: Vec::new(), evidence })
    }

    fn wording(_: &Task<Self>, Fitted { headline, evidence, .. }: &Fitted<Self>) -> Wording {
        let Headline { symbol, window, estimator, threshold, .. } = headline;
        let objection = evidence.objection();
        let (verdict, relation) = match headline.direction {
            _ if objection.is_some() => ("no contact process", None),
            Direction::Above => ("supercritical", Some("above")),
            Direction::Below => ("subcritical", Some("below")),
            Direction::Unclear => ("near critical", Some("not clearly above")),
            Direction::NotJudged | Direction::Disputed => ("not judged", None),
            Direction::Unknown => ("unknown", None),
        };
        let relation = relation.map_or(String::new(), |relation| {
            format!(
                ": {relation} the critical value of {threshold}, past which an infection can last"
            )
        });
        let estimate = match headline.equation() {
            Some(equation) => format!("{equation} on {window}, by {}{relation}.", estimator.id),
            None => format!("There is no estimate of {symbol} on {window}."),
        };
        let denial = objection.as_ref().map(|why| format!(
            "This snapshot does not look like a contact process in equilibrium ({why}), so λ does not measure an infection rate here."
        ));
        let best = evidence.best.as_ref().filter(|_| objection.is_none());
        let fraction = best.map(|best| format!(
            "Recommended: --fraction {}. It had the least squared error in simulations most like this snapshot (λ = {}, a hull of about {} sites).",
            best.fraction, best.lambda, best.hull_size
        ));
        let test = match &evidence.balance {
            _ if objection.is_some() => None,
            None => Some("Whether this is a contact process cannot be tested: pair-balance needs a bounded mask, with infected and healthy neighbours all over it.".into()),
            Some(check) => check.p_value.map(|p| format!("The pairs of sites balance as in a contact process ({}).", p_text(p))),
        };
        Wording {
            headline: denial.into_iter().chain([estimate]).collect(),
            verdict,
            findings: fraction.into_iter().chain(test).chain([CELL_SIZE.into()]).collect(),
            ..Wording::default()
        }
    }

    fn tables(_: &Task<Self>, fitted: &Fitted<Self>) -> Vec<Grid> {
        let profile = &fitted.evidence.profile;
        vec![
            display::table("Estimate of λ", &fitted.rows),
            display::table("Against the fraction peeled, with split intervals", profile),
        ]
    }

    fn chart(task: &Task<Self>, Fitted { rows, evidence, .. }: &Fitted<Self>) -> Chart {
        let profile: Vec<_> = PROFILE.into_iter().zip(&evidence.profile).collect();
        let level = task.estimation.level;
        display::chart(task.observation, level, &rows[0], &evidence.profile[0], &profile)
    }

    fn check(observation: &Observation<Self>, mask: &Mask) -> Result<Vec<Check>> {
        let snapshot = &observation.run[0];
        let estimator = [Self::default_estimator()];
        let rows = estimate(observation, [*mask], &estimator, 0)?;
        let hull_size = || regions(snapshot, &[Mask::Hull])[0].size.unwrap_or(0);
        let edge = (*mask != Mask::Interior).then(|| checks::growing_edge(snapshot, hull_size()));
        let balance = checks::pair_balance(&Tally::new(snapshot), &rows[0]);
        Ok(edge
            .into_iter()
            .chain(checks::of_row(snapshot, &rows[0], &estimator[0]))
            .chain(balance)
            .chain(checks::healthy_share(snapshot, &rows[0]))
            .collect())
    }
}
