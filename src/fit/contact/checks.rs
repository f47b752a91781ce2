//! When not to trust the estimate from a snapshot.

use crate::check::Check;
use crate::fit::rows::EstimateRow;
use crate::models::Status;
use crate::models::contact::estimators::{AnyEstimator, Balance, Ratio, RatioInterval};
use crate::models::contact::{CRITICAL, Contact, Snapshot, Tally};
use crate::stats::quantile::student_tails;
use crate::text::grid::significant;

/// Below this many sites the `split` standard error is erratic.
const SMALL_MASK: u64 = 1000;

/// The share of its frame that the hull takes, and whether that is too much for a growing blob,
/// which leaves the corners empty: a disc takes 79% of a square. On a line, only a frame that the
/// infection reaches at both ends is a hint, and every list has that.
pub fn frame_share(snapshot: &Snapshot, hull_size: u64) -> (f64, bool) {
    let share = hull_size as f64 / snapshot.infected.bounds.volume() as f64;
    (share, snapshot.dimension > 1 && share > [0.9, 0.8][snapshot.dimension - 2])
}

/// Checks that the infection has a growing edge, which masks other than `interior` assume.
pub fn growing_edge(snapshot: &Snapshot, hull_size: u64) -> Check {
    let (share, is_filled) = frame_share(snapshot, hull_size);
    let fault = "the infection fills its frame, so there is no growing edge to peel away; use --mask interior";
    Check::unless(
        "growing-edge",
        is_filled.then(|| fault.into()),
        "the infection does not fill its frame",
    )
    .with_statistic(share)
}

pub fn of_row(
    snapshot: &Snapshot,
    row: &EstimateRow<Contact>,
    estimator: &AnyEstimator,
) -> Vec<Check> {
    let EstimateRow { mask, region, found, .. } = row;
    let AnyEstimator::Ratio(ratio) = estimator else { return Vec::new() };
    let id = &mask.id;
    let Some(lambda) = found.estimate.value else {
        let why = match found.estimate.status {
            Status::EmptyMask => "is empty",
            _ => "has no healthy site next to an infected one",
        };
        let message = format!(
            "the mask {id} {why}, so there is no estimate; try a smaller --fraction, or --mask hull"
        );
        return vec![Check::new("estimable", false, message).on_mask(id)];
    };
    let mut checks = Vec::new();
    checks.extend(region.size.map(|size| mask_size(id, size, ratio)));
    // From configs/studies/dimension-3.yaml.
    if snapshot.dimension == 3 && mask.name != "interior" {
        let removed = region.removed.unwrap_or(0.0);
        let fault = (removed < 0.55).then(|| format!(
            "in three dimensions {id} leaves in much of the growing edge, which makes λ too low; use --fraction 0.6"
        ));
        checks.push(
            Check::unless("edge-removed", fault, "enough of the edge is removed")
                .with_statistic(removed),
        );
    }
    checks.extend((ratio.interval != RatioInterval::None).then(|| interval(row, ratio)));
    let critical = CRITICAL[snapshot.dimension - 1];
    let reaches = found.estimate.interval.is_some_and(|(low, _)| low < critical);
    let fault = (lambda < critical * if reaches { 1.5 } else { 1.1 }).then(|| format!(
        "λ = {} on {id} is {} the critical value of {critical}. The method assumes a supercritical process in equilibrium, so it may not apply",
        significant(lambda, 3),
        if lambda < critical { "below" } else { "near" },
    ));
    checks.push(
        Check::unless("supercritical", fault, "λ is well above the critical value")
            .with_statistic(lambda / critical),
    );
    checks.into_iter().map(|check| check.on_mask(id)).collect()
}

/// The test of whether pairs of sites balance as they would in a contact process. `None` if the
/// mask is unbounded, or too small to be cut into parts.
pub fn pair_balance(
    tally: &Tally,
    EstimateRow { mask, region, .. }: &EstimateRow<Contact>,
) -> Option<Check> {
    let balance = Balance::of(tally, region).filter(|balance| balance.std_error > 0.0)?;
    let t = balance.difference() / balance.std_error;
    let p = student_tails(t, balance.degrees());
    let both = format!(
        "sites give λ = {} and neighbouring pairs {} on {}",
        significant(balance.by_sites, 3),
        significant(balance.by_pairs, 3),
        mask.id
    );
    let edge = if mask.name == "interior" {
        ""
    } else {
        ". A growing edge within the mask does that too, and a larger --fraction removes it"
    };
    let fault = (p < Check::LEVEL).then(|| format!(
        "{both}, where a contact process makes them agree. So λ does not measure an infection rate here: it only describes how infected sites cluster{edge}"
    ));
    let check = Check::unless(
        "pair-balance",
        fault,
        &format!("{both}, which agree as in a contact process"),
    );
    Some(check.with_statistic(t).with_p_value(p).on_mask(&mask.id))
}

/// Checks that the mask has no more healthy sites than a contact process with its λ would leave. By
/// the bound of Holley and Liggett (1978), their share is at most ½ − √(¼ − 1/(2dλ)) in d
/// dimensions. A solid patch with a hole has few contacts, and so a huge λ, at which the hole would
/// close at once. Returns `None` if λ is too small for the bound, or if the sites of the mask
/// cannot all be counted.
pub fn healthy_share(snapshot: &Snapshot, row: &EstimateRow<Contact>) -> Option<Check> {
    let (lambda, infected) = (row.found.estimate.value?, row.found.details.n? as f64);
    let sites = row.region.size.filter(|_| snapshot.surveyed.is_none())? as f64;
    let room = 0.25 - 1.0 / (2.0 * snapshot.dimension as f64 * lambda);
    let most = sites * (0.5 - Some(room).filter(|room| *room >= 0.0)?.sqrt());
    let healthy = sites - infected;
    // The factor and the margin allow for the error of λ, and for the holes of a growing edge.
    let fault = (healthy > 3.0 * most + 10.0).then(|| format!(
        "{} has {healthy} healthy sites, where a contact process with λ = {} leaves about {most:.0} at most, scattered singly. So λ does not measure an infection rate here",
        row.mask.id,
        significant(lambda, 3),
    ));
    let check = Check::unless("healthy-share", fault, "the healthy sites are as few as λ implies");
    Some(check.with_statistic(healthy / most).on_mask(&row.mask.id))
}

fn mask_size(id: &str, size: u64, ratio: &Ratio) -> Check {
    let advice = match ratio.interval {
        RatioInterval::Simulation => "",
        _ => {
            ", and its standard error erratic. --interval simulation gives a steadier one, but makes no allowance for bias"
        }
    };
    let fault = (size < SMALL_MASK).then(|| {
        format!("the mask {id} is small ({size} sites), so the estimate is rough{advice}")
    });
    Check::unless("mask-size", fault, "the mask is large enough").with_statistic(size as f64)
}

fn interval(EstimateRow { mask, found, .. }: &EstimateRow<Contact>, ratio: &Ratio) -> Check {
    let id = &mask.id;
    let fault = match (found.estimate.interval, found.details.parts) {
        (None, _) if ratio.interval == RatioInterval::Simulation => Some(format!(
            "there is no interval for {id}: too few runs at this λ reach the observed size; try --interval split"
        )),
        (None, _) => Some(format!(
            "there is no `{}` interval for {id}, which has no size or too few sites; try --interval simulation",
            ratio.interval.name()
        )),
        (_, Some(parts)) if parts < ratio.parts => Some(format!(
            "some of the {} parts of {id} had no estimate, so its interval rests on {parts}",
            ratio.parts
        )),
        _ => None,
    };
    Check::unless("interval", fault, "the interval is as asked for")
}
