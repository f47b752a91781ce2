//! A fit of hosts in sentences, with distances in the file's own units.

use super::evidence::Evidence;
use crate::fit::cells::{interval_heading, p_text, percent};
use crate::fit::fittable::Wording;
use crate::fit::spread::{Spread, SpreadTests};
use crate::input::{Notation, Observation};
use crate::models::Estimate;
use crate::models::hosts::{Bounded, Forecast, Hosts};
use crate::text::counted;
use crate::text::grid::{digit_exponent, rounded_by, significant};

/// With fewer new cases than this, finding no spread says little.
const FEW_CASES: u64 = 30;

/// At the first of these exponents, each doubling of the distance adds as much hazard as the one
/// before. At the second, an infected host threatens the whole plot nearly alike.
const FAR_REACHING: f64 = 2.0;
const NEARLY_FLAT: f64 = 1.0;

impl Evidence {
    /// Whether there is local spread, and the interval of its exponent reaches down to this one.
    fn may_be_as_flat_as(&self, exponent: f64) -> bool {
        self.verdict() == Spread::Local
            && self.named("exponent").interval.is_some_and(|(low, _)| low <= exponent)
    }
}

/// Writes distances in one unit, which suits the distance between neighbours.
pub struct Distances<'a> {
    /// Empty if the file does not name its unit.
    pub unit: &'a str,
    pub scale: f64,
}

impl<'a> Distances<'a> {
    pub fn new(notation: &'a Notation, between_neighbours: f64) -> Self {
        match notation.hosts.unit.as_deref() {
            Some("m") if between_neighbours >= 500.0 => Self { unit: "km", scale: 1000.0 },
            unit => Self { unit: unit.unwrap_or_default(), scale: 1.0 },
        }
    }

    pub fn number(&self, distance: f64) -> String {
        let text = significant(distance / self.scale, 2);
        text.strip_suffix(".0").unwrap_or(&text).into()
    }

    pub fn with_unit(&self, distance: f64) -> String {
        format!("{} {}", self.number(distance), self.unit).trim_end().into()
    }

    /// A name for an axis or a column.
    pub fn heading(&self, name: &str) -> String {
        if self.unit.is_empty() { name.into() } else { format!("{name} ({})", self.unit) }
    }

    fn bounded(&self, Bounded { value, low, high }: Bounded) -> String {
        format!("{} ({} to {})", self.with_unit(value), self.number(low), self.number(high))
    }
}

fn verdict(evidence: &Evidence, tests: &SpreadTests) -> String {
    let p = p_text(tests.local.p_value());
    match tests.verdict() {
        Spread::Local if !evidence.options.surface => format!(
            "Infection is likelier near infected hosts ({p}). This fit has no surface of risk, so patchy risk may be the reason."
        ),
        Spread::Local => format!(
            "There is local spread: infection is likelier near infected hosts, beyond any smooth trend in risk ({p})."
        ),
        Spread::OrPatches => tests.or_patches_sentence(),
        _ if tests.local.p_value() < 0.05 => {
            format!("No local spread is shown at the 1% level, though the maps hint at it ({p}).")
        }
        _ => format!(
            "No local spread is shown ({p}): infection from outside explains the new cases as well."
        ),
    }
}

/// How much local spread explains, and how far it reaches.
fn extent(evidence: &Evidence, distances: &Distances) -> Vec<String> {
    let (count, interval) =
        (evidence.details.new_cases.unwrap_or(0), interval_heading(evidence.options.level));
    let cases = counted(count, "new case");
    match (evidence.verdict(), evidence.named("share"), evidence.most_share) {
        (Spread::Local, Estimate { value: Some(share), interval: Some((low, high)), .. }, _) => {
            let [share, low, high] = [share, low, high].map(percent);
            let share = format!(
                "Spread within the plot explains {share} ({interval} {low} to {high}) of the {cases}."
            );
            let reach = evidence.reach.map(|[half, most]| {
                let measure = if distances.unit.is_empty() { "a distance of " } else { "" };
                format!(
                    "Half of those arose within {measure}{} of their source, and nine tenths within {}; neighbours stand {} apart.",
                    distances.bounded(half),
                    distances.bounded(most),
                    distances.with_unit(evidence.unit)
                )
            });
            [share].into_iter().chain(reach).collect()
        }
        (Spread::NotShown, _, Some(most)) => {
            let few = if count < FEW_CASES { " That is too few to say much." } else { "" };
            vec![format!(
                "Spread between near neighbours could still explain up to {} of the {cases}.{few}",
                percent(most)
            )]
        }
        _ => Vec::new(),
    }
}

/// The effect of the covariate with this index, as a factor on the hazard.
fn effect(observation: &Observation<Hosts>, index: usize, evidence: &Evidence) -> Option<String> {
    let (name, covariate) =
        (&observation.notation.hosts.effects[index], &observation.run.covariates[index]);
    let (estimate, level) = (evidence.named(covariate.parameter()), evidence.options.level);
    let (value, (low, high)) = estimate.value.zip(estimate.interval)?;
    let known = || covariate.values.iter().copied().filter(|value| !value.is_nan());
    let range = known().fold(f64::MIN, f64::max) - known().fold(f64::MAX, f64::min);
    // A number's effect is given for a round step: 1, unless its values span far more or less.
    let step =
        if (1.0..20.0).contains(&range) { 1.0 } else { 10f64.powi(digit_exponent(range / 2.0, 1)) };
    let [factor, least, most] = [value, low, high].map(|effect| libm::exp(effect * step));
    let scale = Some(((most - least) / 4.0).min(least));
    let [factor, least, most] = [factor, least, most].map(|factor| rounded_by(factor, scale));
    let size = format!("{factor} ({} {least} to {most})", interval_heading(level));
    let doubt = if low <= 0.0 && 0.0 <= high { ", so no effect is shown" } else { "" };
    let column = &name.column;
    Some(match &name.levels {
        Some([this, first]) => format!(
            "Where `{column}` is {this}, the rate of infection is {size} times that for {first}{doubt}."
        ),
        None => format!(
            "Each {} more of `{column}` multiplies the rate of infection by {size}{doubt}.",
            significant(step, 1)
        ),
    })
}

fn outlook(Forecast { risks, interval: (low, high) }: &Forecast, level: f64) -> Option<String> {
    let expected: f64 = risks.iter().map(|(_, risk)| risk).sum();
    (!risks.is_empty()).then(|| format!(
        "Of the {}, about {expected:.0} ({} {low} to {high}) would be infected by the next survey, after a like interval.",
        counted(risks.len(), "healthy host"),
        interval_heading(level)
    ))
}

pub fn of(observation: &Observation<Hosts>, evidence: &Evidence) -> Wording {
    let Observation { run: surveys, notation, .. } = observation;
    let (distances, level) = (Distances::new(notation, evidence.unit), evidence.options.level);
    let mut headline = vec![match &evidence.tests {
        Some(tests) => verdict(evidence, tests),
        None => format!(
            "Whether it spreads locally cannot be tested: {}.",
            evidence.obstacle().unwrap_or_default()
        ),
    }];
    headline.extend(extent(evidence, &distances));
    headline.extend(evidence.may_be_as_flat_as(NEARLY_FLAT).then(|| {
        "But distance may matter little. The share and the distances then rest on new cases having risen with the number of infected hosts, which rates that rose for other reasons would imitate.".into()
    }));
    headline.extend(evidence.tests.and_then(|tests| tests.direction_sentence()));
    headline.extend(
        (0..surveys.covariates.len()).filter_map(|index| effect(observation, index, evidence)),
    );
    headline.extend(evidence.forecast.as_ref().and_then(|forecast| outlook(forecast, level)));

    let mut findings = Vec::new();
    if let Some(surface) = &evidence.surface {
        let (least, most) = surface
            .iter()
            .fold((f64::MAX, 0.0), |(least, most), risk| (risk.min(least), risk.max(most)));
        findings.push(format!(
            "Risk is uneven: the fitted surface varies over the plot by a factor of {}.",
            significant(most / least, 2)
        ));
    }
    if evidence.tests.is_some_and(|tests| tests.has_relapses()) {
        findings
            .push("In the risks, hosts that were infected before have rates of their own.".into());
    }
    if evidence.verdict() == Spread::OrPatches {
        findings.push("Spread from one focus can look just like a patch of risk. A --covariate that measures the patch, or surveys closer in time, may tell them apart.".into());
    }
    if evidence.may_be_as_flat_as(FAR_REACHING) {
        findings.push("The exponent may be 2 or less. Distant hosts then matter as much as near ones, so in a larger plot the distances would be larger.".into());
    }
    Wording {
        headline,
        verdict: evidence.verdict().words(),
        detail: evidence.reach.map_or(String::new(), |[half, _]| {
            format!("half within {}", distances.with_unit(half.value))
        }),
        findings,
        ..Wording::default()
    }
}
