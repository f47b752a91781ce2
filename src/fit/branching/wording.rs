//! A fit of counts in sentences.

use super::evidence::{Evidence, Noise};
use super::leader::{Leader, Misfit};
use super::measure::{Measured, Widening};
use super::outlook::{Basis, Outlook, Target};
use super::windows::window_label;
use crate::fit::cells::{interval_heading, interval_text, p_text, scale};
use crate::fit::estimation::{Choice, Estimation};
use crate::fit::fittable::{Task, Wording, why_it_leads};
use crate::fit::headline::{Direction, Headline};
use crate::models::Estimate;
use crate::models::branching::{Branching, Clock};
use crate::settings::Variants;
use crate::text::grid::{rounded_by, significant};
use crate::text::{counted, some_of};

/// The name of one of the file's own periods.
pub fn period_name(evidence: &Evidence) -> &'static str {
    match evidence.periods.length {
        1 => step_name(&evidence.series.clock),
        7 => "week",
        _ => "period",
    }
}

/// The steps of a nowcast or a forecast, as the user knows them.
pub fn target_label(target: &Target, clock: &Clock) -> String {
    match target.length() {
        1 => clock.label(*target.steps.end()),
        _ => window_label(&clock.window(*target.steps.start(), *target.steps.end())),
    }
}

/// What the latest count is expected to come to.
fn nowcast(nowcast: &Outlook) -> Option<String> {
    let target = nowcast.targets.last()?;
    let (low, high) = target.interval;
    let so_far = target.reported.map_or("no count is known".into(), |count| {
        format!("{} reported so far", counted(count, "case"))
    });
    Some(format!(
        "For {}, {so_far}, and {} expected in the end ({} {low} to {high}).",
        target_label(target, &nowcast.clock),
        target.median,
        interval_heading(nowcast.level)
    ))
}

/// What the estimate is, and which times it is dated by.
fn scope(evidence: &Evidence, delay: i64) -> Option<String> {
    let (symbol, step) = (evidence.symbol(), step_name(&evidence.series.clock));
    let meaning = (!evidence.has_serial_interval).then(|| {
        format!(
            "ρ is the factor by which cases grow each {step}. For R, give --si-mean and --si-sd."
        )
    });
    let dating = match delay {
        0 if symbol == "R" => Some(
            "R is dated by the file's times, such as those of report, so it lags infection; --delay DAYS allows for that.".into(),
        ),
        0 => None,
        days => Some(format!("{symbol} is dated by infection, {} before the file's times.", counted(days, "day"))),
    };
    let sentences: Vec<String> = meaning.into_iter().chain(dating).collect();
    (!sentences.is_empty()).then(|| sentences.join(" "))
}

/// The name of a step, such as "day".
pub fn step_name(clock: &Clock) -> &'static str {
    match clock.calendar.map(|calendar| (calendar.days, calendar.months)) {
        Some((1, 0)) => "day",
        Some((7, 0)) => "week",
        Some((0, 1)) => "month",
        Some((0, 3)) => "quarter",
        Some((0, 12)) => "year",
        _ => "step",
    }
}

/// Such as "doubling in 9 days (7 to 12)", from the growth rate. `None` unless the direction is clear.
fn speed(rho: &Estimate, direction: Direction, clock: &Clock) -> Option<String> {
    let (unit, length) = match clock.calendar {
        Some(calendar) if calendar.months == 0 => ("days", calendar.days),
        Some(calendar) => ("months", calendar.months),
        None => ("steps", 1),
    };
    let time = |rho: f64| significant(length as f64 * std::f64::consts::LN_2 / rho.ln().abs(), 2);
    let (value, (low, high)) = rho.value.zip(rho.interval)?;
    let (verb, soonest, latest) = match direction {
        Direction::Above => ("doubling", high, low),
        Direction::Below if low > 0.0 => ("halving", low, high),
        _ => return None,
    };
    Some(format!("{verb} in {} {unit} ({} to {})", time(value), time(soonest), time(latest)))
}

fn first_sentence(headline: &Headline, latest: &Measured, speed: Option<&str>) -> String {
    let Headline { symbol, window, direction, .. } = headline;
    let Some(equation) = headline.equation() else {
        return format!(
            "{symbol} for {window} is unknown: too few cases were infectious, or too little else is known, to measure it."
        );
    };
    let widening = match latest.widening {
        Widening { noise: true, .. } => ", widened for the counts' extra noise",
        Widening { serial_interval: true, .. } => ", widened for the uncertain serial interval",
        _ => "",
    };
    let direction = match direction {
        Direction::Above => "growing",
        Direction::Below => "declining",
        Direction::Unclear => "not clearly growing or declining",
        Direction::Disputed => "no verdict",
        Direction::NotJudged | Direction::Unknown => "not judged, as it has no interval",
    };
    let speed = speed.map_or(String::new(), |speed| format!(", {speed}"));
    let estimator = latest.estimator.name();
    format!("{equation} for {window}, by {estimator}{widening}: {direction}{speed}.")
}

/// The growth rate of one phase.
fn growth(measured: &Measured, Evidence { series, offspring, .. }: &Evidence) -> String {
    let Measured { steps, estimator, found, .. } = measured;
    let window = window_label(
        &series.by_infection(series.clock.window(steps.start as i64 + 1, steps.end as i64)),
    );
    let rho = offspring.growth_estimate(found.estimate);
    let Some(value) = rho.value else {
        return format!(
            "Growth rate, {window}: unknown. Too few earlier cases were still infectious to measure it."
        );
    };
    let trend = match Direction::of(&found.estimate, offspring.critical_theta()) {
        Direction::Above => "the epidemic grows",
        Direction::Below => "the epidemic declines",
        _ => "the data do not settle the direction",
    };
    let range = rho.interval.map_or(String::new(), |_| format!(" ({})", interval_text(&rho)));
    let (value, step) = (rounded_by(value, scale(&rho)), step_name(&series.clock));
    format!("Growth rate, {window}: ρ = {value}{range} per {step}, by {}; {trend}.", estimator.id())
}

fn noise(noise: &Noise) -> Option<String> {
    match noise {
        Noise::Poisson(dispersion) => dispersion.map(|found| {
            format!(
                "Dispersion: {} on {} degrees of freedom (1 for Poisson counts; {}).",
                significant(found.ratio, 3),
                found.degrees,
                p_text(found.p_value())
            )
        }),
        Noise::Curve { size, weekdays, .. } => {
            let weekdays = weekdays.map_or(String::new(), |(low, high)| {
                format!(" Weekdays report {low:.2} to {high:.2} times the week's mean.")
            });
            let percent = 100.0 / size.sqrt();
            Some(format!("Beyond Poisson noise, a report varies by {percent:.0}%.{weekdays}"))
        }
        Noise::Unknown => None,
    }
}

fn why_smooth(misfit: Misfit, estimation: &Estimation) -> String {
    let reason = match (misfit.is_overdispersed, misfit.starts_mid_epidemic) {
        (true, true) => {
            "The counts vary more than chance would with a steady R, and begin mid-epidemic"
        }
        (true, false) => "The counts vary more than chance would with a steady R",
        (false, _) => "The counts begin mid-epidemic",
    };
    why_it_leads("smooth", reason, estimation)
}

pub fn all(task: &Task<Branching>, headline: &Headline, evidence: &Evidence) -> Wording {
    let estimation = task.estimation;
    let Evidence { offspring, series, windows, leader, measured, .. } = evidence;
    let rho = offspring.growth_estimate(headline.estimate);
    let speed = speed(&rho, headline.direction, &series.clock);

    let mut findings = Vec::new();
    if !leader.is_smooth() && headline.direction != Direction::Disputed {
        let is_phased = !windows.sliding && windows.steps.len() > 1;
        let phases = if is_phased { measured } else { &measured[measured.len() - 1..] };
        findings.extend(phases.iter().map(|phase| growth(phase, evidence)));
    }
    findings.extend(noise(&evidence.noise));
    findings.extend(evidence.forecast.iter().filter_map(|outlook| match outlook.as_ref().map(|outlook| &outlook.basis) {
        Ok(Basis::Learned { .. }) if evidence.rows_keep_model_forecast => Some(
            "The forecast is by `learned`. CSV, JSON and data frames have it only with --estimator auto or --forecaster learned.".into(),
        ),
        Ok(Basis::Curve | Basis::Learned { .. } | Basis::Flat | Basis::Nowcast { .. }) => None,
        Ok(Basis::CurvePrior) => Some(
            "No forecast is shown: the latest counts say too little about the trend. Its rows show the prior, and have the status prior_only.".into(),
        ),
        Ok(Basis::Process { eventual_extinction, .. }) => Some(format!(
            "The probability that the epidemic dies out in the end, if θ stays as it is, is {eventual_extinction:.3}."
        )),
        Err(error) => Some(format!("No forecast is shown ({error}).")),
    }));
    if let Leader::Smooth(_, Some(misfit)) = leader {
        findings.push(why_smooth(*misfit, estimation));
    }

    let names: Vec<String> =
        evidence.recommended.iter().map(|(_, name)| name.to_string()).collect();
    let recommended = (!names.is_empty() && !leader.is_smooth())
        .then(|| format!("Recommended: {}.", some_of(&names)));
    let has_other_rows =
        matches!((&estimation.choice, leader), (Choice::Usual, Leader::Recommended));
    let auto =
        has_other_rows.then(|| "--estimator auto gives the rows of the first sentence.".into());
    let advice: Vec<String> = recommended.into_iter().chain(auto).collect();
    Wording {
        headline: [first_sentence(headline, evidence.latest(), speed.as_deref())]
            .into_iter()
            .chain(evidence.nowcast.as_ref().and_then(nowcast))
            .collect(),
        scope: scope(evidence, series.infection_delay),
        verdict: match headline.direction {
            Direction::Above => "growing",
            Direction::Below => "declining",
            Direction::Unclear => "unclear",
            Direction::Disputed => "no verdict",
            Direction::NotJudged => "not judged",
            Direction::Unknown => "unknown",
        },
        detail: speed.unwrap_or_default(),
        findings,
        advice: (!advice.is_empty()).then(|| advice.join(" ")),
    }
}
