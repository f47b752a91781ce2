//! The wider process and its fit, against site-by-site versions.

use super::*;
use crate::models::discrete_contact::estimators::{AnyEstimator, BackgroundMple};
use crate::models::discrete_contact::{
    Boundary, DiscreteContact, Maps, Mask, Neighbourhood, Neighbours, Sample,
};
use crate::models::{Estimate, Status};
use crate::stats::moments::Moments;
use crate::stats::simd::Path;
use crate::stats::stream::{Generator, Stream, digest};
use crate::testing::*;
use rand::RngExt;

const KINDS: [&str; 3] =
    ["neighbourhood: 4", "neighbourhood: 8", "neighbourhood: power, exponent: 1.5, radius: 2.5"];

/// w at an offset, from the definitions.
fn weight(kind: &str, dx: i64, dy: i64) -> f64 {
    let distance = (dx as f64).hypot(dy as f64);
    match kind {
        _ if distance == 0.0 => 0.0,
        "neighbourhood: 4" => f64::from(distance == 1.0),
        "neighbourhood: 8" => f64::from(distance < 2.0),
        _ if distance <= 2.5 => distance.powf(-1.5),
        _ => 0.0,
    }
}

fn simulate(setting: &str, replicate: u64, path: Path) -> Maps {
    let process = process::<DiscreteContact>(&format!("{{{setting}}}"));
    Maps::simulate(&process, process.steps, Stream::root(1, "wider").numbered(replicate), path)
}

fn cells(maps: &Maps, time: usize) -> Vec<bool> {
    let (grid, [width, height, _]) = (maps.map(time), maps.bounds.size.map(|side| side as i64));
    (0..width * height).map(|site| grid.get([site % width, site / width, 0])).collect()
}

/// Each site that a plant at `site` can seed, with its weight.
fn targets(
    kind: &str,
    [width, height]: [i64; 2],
    is_torus: bool,
    site: usize,
) -> Vec<(usize, f64)> {
    let offsets = (-3..=3).flat_map(|dx| (-3..=3).map(move |dy| (dx, dy)));
    let target = |(dx, dy)| {
        let (x, y) = (site as i64 % width + dx, site as i64 / width + dy);
        let is_inside = is_torus || ((0..width).contains(&x) && (0..height).contains(&y));
        let index = (y.rem_euclid(height) * width + x.rem_euclid(width)) as usize;
        (is_inside && weight(kind, dx, dy) > 0.0).then(|| (index, weight(kind, dx, dy)))
    };
    offsets.filter_map(target).collect()
}

/// The rule, seed by seed.
fn plain_step(
    before: &[bool],
    targets: &[Vec<(usize, f64)>],
    [gamma, lambda, background]: [f64; 3],
    rng: &mut Generator,
) -> Vec<bool> {
    let mut after: Vec<bool> = before.iter().map(|_| rng.random_bool(background)).collect();
    for site in (0..before.len()).filter(|site| before[*site]) {
        if !rng.random_bool(gamma) {
            after[site] = true;
            targets[site]
                .iter()
                .for_each(|(target, weight)| after[*target] |= rng.random_bool(lambda * weight));
        }
    }
    after
}

fn estimate(maps: &Maps, boundary: Boundary, name: &str, options: &str) -> Vec<Estimate> {
    let sites = &Mask::All.sites(maps.bounds, boundary);
    let estimator: AnyEstimator = estimator::<DiscreteContact>(name, &format!("{{{options}}}"));
    estimator
        .method()
        .estimate(&Sample { maps, boundary, sites, steps: 1..=maps.steps, counted: None })
        .0
}

#[test]
fn certain_seeds_reach_exactly_the_eight_neighbours_across_words_and_edges() {
    for size in [[3, 3], [7, 70], [63, 9], [64, 11], [65, 6], [130, 7], [600, 5]] {
        for (boundary, path) in ["torus", "open"]
            .into_iter()
            .flat_map(|setting| Path::available().into_iter().map(move |path| (setting, path)))
        {
            let setting = format!(
                "size: {size:?}, boundary: {boundary}, {}, gamma: 0, lambda: 1, initial_density: 0.06, steps: 2",
                KINDS[1]
            );
            let maps = simulate(&setting, 0, path);
            let all: Vec<_> = (0..cells(&maps, 0).len())
                .map(|site| targets(KINDS[1], size, boundary == "torus", site))
                .collect();
            for time in 0..2 {
                let expected = plain_step(
                    &cells(&maps, time),
                    &all,
                    [0.0, 1.0, 0.0],
                    &mut Stream::of_fit(1).generator(),
                );
                assert_eq!(cells(&maps, time + 1), expected, "{setting}");
                assert_eq!(
                    maps.map(time + 1).count() as usize,
                    expected.iter().filter(|on| **on).count(),
                    "spare bits stay 0"
                );
            }
        }
    }
}

/// One step from a fixed map, many times: each site's frequency, and the law of the total, which
/// shows the dependence between sites.
#[test]
fn a_step_has_the_law_of_the_site_by_site_step() {
    const RUNS: u64 = 3000;
    let (size, point, rng) = ([66, 6], [0.4, 0.3, 0.07], &mut Stream::of_fit(2).generator());
    let plants: Vec<[i64; 2]> =
        (0..66 * 6).filter(|_| rng.random_bool(0.15)).map(|site| [site % 66, site / 66]).collect();
    for (kind, boundary) in KINDS.into_iter().flat_map(|kind| [(kind, "torus"), (kind, "open")]) {
        let setting = format!(
            "{{size: {size:?}, boundary: {boundary}, {kind}, gamma: 0.4, lambda: 0.3, background: 0.07, initial: {plants:?}, steps: 1}}"
        );
        let process = process::<DiscreteContact>(&setting);
        let run = |replicate| {
            Maps::simulate(&process, 1, Stream::root(3, kind).numbered(replicate), Path::best())
        };
        let all: Vec<_> =
            (0..66 * 6).map(|site| targets(kind, size, boundary == "torus", site)).collect();
        let start = cells(&run(0), 0);
        let ours: Vec<_> = (0..RUNS).map(|replicate| cells(&run(replicate), 1)).collect();
        let plain: Vec<_> = (0..RUNS).map(|_| plain_step(&start, &all, point, rng)).collect();
        for site in 0..start.len() {
            let [a, b] = [&ours, &plain]
                .map(|maps| Moments::of(maps.iter().map(|map| f64::from(map[site]))));
            // Five standard errors, as there are 2,400 such comparisons.
            assert_close(a.mean, b.mean, 5.0 * a.sem().unwrap().hypot(b.sem().unwrap()));
        }
        let totals = |maps: &[Vec<bool>]| {
            maps.iter().map(|map| map.iter().filter(|on| **on).count() as f64).collect()
        };
        assert_same_law(totals(&ours), totals(&plain));
    }
}

#[test]
fn the_draws_are_the_same_on_every_path_and_never_change() {
    for path in Path::available() {
        let run = |kind: &str| {
            cells(
                &simulate(
                    &format!(
                        "size: [70, 9], {kind}, gamma: 0.4, lambda: 0.1, background: 0.02, initial_density: 0.2, steps: 5"
                    ),
                    0,
                    path,
                ),
                5,
            )
        };
        // A change here must raise `simulator_version`.
        assert_eq!(digest(format!("{:?}", KINDS.map(run))), "b05cdb565947d069");
    }
}

/// Plants often die here, so that sites depend strongly on each other.
#[test]
fn the_standard_errors_are_the_spread_of_the_estimates() {
    for (kind, boundary) in
        KINDS.into_iter().zip([Boundary::Torus, Boundary::Open, Boundary::Torus])
    {
        let setting = format!(
            "size: 40, boundary: {}, {kind}, gamma: 0.5, lambda: 0.3, background: 0.08, initial_density: 0.1, steps: 2",
            boundary.name()
        );
        let fits: Vec<_> = (0..1500)
            .map(|replicate| {
                estimate(
                    &simulate(&setting, replicate, Path::best()),
                    boundary,
                    "background-mple",
                    kind,
                )
            })
            .collect();
        for (axis, truth) in [0.5, 0.3, 0.08].into_iter().enumerate() {
            let z = Moments::of(
                fits.iter()
                    .map(|fit| (fit[axis].value.unwrap() - truth) / fit[axis].std_error.unwrap()),
            );
            // The standard deviation of 1,500 normal scores has an error of 1/√3000. A skewed
            // estimate moves their mean by up to about 0.1 more than chance does.
            assert_z(z.sem().unwrap() * 1500f64.sqrt(), 1.0, 3000f64.sqrt().recip());
            assert_close(z.mean, 0.0, 0.2);
        }
    }
}

#[test]
fn with_no_background_and_four_neighbours_it_is_mple() {
    for (setting, boundary) in [
        ("gamma: 0.35, lambda: 0.25, boundary: torus", Boundary::Torus),
        ("gamma: 0.6, lambda: 0.9, boundary: open", Boundary::Open),
        ("gamma: 0, lambda: 0.1, boundary: open", Boundary::Open),
        ("gamma: 0.2, lambda: 0, boundary: torus", Boundary::Torus),
    ] {
        let mut maps = simulate(
            &format!("size: [70, 12], initial_density: 0.3, steps: 3, {setting}"),
            0,
            Path::best(),
        );
        for has_gaps in [false, true] {
            if has_gaps {
                let surveyed = simulate(
                    "size: [70, 12], initial_density: 0.97, gamma: 0.02, lambda: 0, steps: 3",
                    1,
                    Path::best(),
                );
                let words = |maps: &Maps| {
                    (0..=3).flat_map(|time| maps.map(time).words).collect::<Vec<u64>>()
                };
                let seen = words(&maps)
                    .iter()
                    .zip(words(&surveyed))
                    .map(|(word, seen)| word & seen)
                    .collect();
                maps = Maps::new(maps.bounds, seen, Some(words(&surveyed)));
            }
            let (ours, mple) = (
                estimate(&maps, boundary, "background-mple", "background: 0"),
                estimate(&maps, boundary, "mple", ""),
            );
            assert_eq!(ours.len(), 2);
            for (ours, mple) in ours.iter().zip(mple) {
                assert_eq!(ours.std_error.is_some(), mple.std_error.is_some(), "{setting}");
                let numbers = |estimate: &Estimate| {
                    [
                        estimate.value.unwrap(),
                        estimate.interval.unwrap().0,
                        estimate.interval.unwrap().1,
                    ]
                };
                // Both maxima are placed to about the square root of the machine precision.
                numbers(ours)
                    .into_iter()
                    .zip(numbers(&mple))
                    .for_each(|(a, b)| assert_close(a, b, 1e-6));
            }
        }
    }
}

/// No point of a grid over the cube may beat the maximum, on plots small enough to put it on every edge.
#[test]
fn the_maximum_is_the_highest_point_of_the_cube() {
    let grid = [0.0, 0.003, 0.03, 0.1, 0.25, 0.5, 0.75, 0.95, 1.0];
    for replicate in 0..300 {
        let [gamma, lambda, background] = [replicate % 3, replicate / 3 % 5, replicate / 15 % 4]
            .map(|index| [0.0, 0.3, 0.05, 0.8, 1.0][index]);
        let kind = KINDS[replicate / 60 % 3];
        let setting = format!(
            "size: 7, {kind}, gamma: {gamma}, lambda: {lambda}, background: {background}, initial_density: 0.2, steps: 2"
        );
        let maps = &simulate(&setting, replicate as u64, Path::best());
        let sample = Sample {
            maps,
            boundary: Boundary::Torus,
            sites: &Mask::All.sites(maps.bounds, Boundary::Torus),
            steps: 1..=2,
            counted: None,
        };
        let AnyEstimator::BackgroundMple(options) =
            estimator::<DiscreteContact>("background-mple", &format!("{{{kind}}}"))
        else {
            panic!()
        };
        let table = ClassTable::of(&sample, &options.neighbours().unwrap());
        let best = table.maximise_near([None; 3], [0.0; 3]).log_likelihood;
        for point in
            grid.iter().flat_map(|a| grid.iter().flat_map(move |b| grid.map(|c| [*a, *b, c])))
        {
            assert!(
                table.maximise_near(point.map(Some), point).log_likelihood <= best + 1e-6,
                "{setting}: {point:?}"
            );
        }
    }
}

#[test]
fn a_sample_of_the_lines_gives_nearly_the_same_criterion() {
    let maps = &simulate(
        "size: 600, neighbourhood: power, gamma: 0.5, lambda: 0.2, background: 0.05, initial_density: 0.1, steps: 1",
        0,
        Path::best(),
    );
    let sites = &Mask::All.sites(maps.bounds, Boundary::Torus);
    let sample = &Sample { maps, boundary: Boundary::Torus, sites, steps: 1..=1, counted: None };
    let table = ClassTable::of(sample, &Neighbours::new(Neighbourhood::Power, None, None).unwrap());
    let [rough, full] = [Dependence::Rough, Dependence::Full].map(|dependence| {
        BackgroundFit::new(sample, table.clone(), [None; 3], dependence).parameters - 3.0
    });
    // 50,000 sites stand for the rest, so the error is about 1%.
    assert!(rough != full && full > 0.3);
    assert_close(rough, full, 0.04 * full);
}

#[test]
fn hard_data_get_their_own_statuses() {
    use Status::*;
    for (setting, options, expected) in [
        ("gamma: 0.3, lambda: 0.2, background: 0.1", "", [Unidentifiable; 3]),
        (
            "gamma: 0.3, lambda: 0.2, background: 0.1, initial_density: 0",
            "",
            [Unidentifiable, Unidentifiable, Ok],
        ),
        (
            "gamma: 1, lambda: 0.2, background: 0, initial_density: 0.3",
            "",
            [Boundary, Unidentifiable, Boundary],
        ),
        ("gamma: 0, lambda: 0.2, background: 0.1, initial_density: 0.3", "", [Boundary, Ok, Ok]),
        (
            "gamma: 0.3, lambda: 0.2, background: 1, initial_density: 0.3",
            "",
            [Unidentifiable, Unidentifiable, Boundary],
        ),
        (
            "gamma: 0.3, lambda: 0.2, background: 0.1, initial_density: 0.3",
            "neighbourhood: power, radius: 10",
            [NotApplicable; 3],
        ),
    ] {
        let maps = simulate(&format!("size: 20, steps: 1, {setting}"), 0, Path::best());
        let found: Vec<_> =
            estimate(&maps, super::super::Boundary::Torus, "background-mple", options)
                .iter()
                .map(|estimate| estimate.status)
                .collect();
        assert_eq!(found, expected, "{setting}");
    }
}

#[test]
fn the_widest_neighbourhood_has_a_key_for_every_class() {
    for exponent in [0.0, 1e-14, 2.0] {
        let rings =
            Neighbours::new(Neighbourhood::Power, Some(exponent), Some(10.0)).unwrap().rings;
        assert_eq!(
            rings.iter().map(|ring| ring.offsets.len()).sum::<usize>(),
            316,
            "Gauss's circle count, less the centre"
        );
        assert!(
            rings
                .iter()
                .try_fold(1u128, |keys, ring| keys.checked_mul(ring.offsets.len() as u128 + 1))
                .is_some()
        );
    }
}

/// The source of each new case is drawn with its chance at the true rates.
#[test]
fn the_share_from_neighbours_and_the_risks_are_calibrated() {
    let (mut covered, mut surprises) = (0.0, Vec::new());
    let rng = &mut Stream::of_fit(3).generator();
    for replicate in 0..1000 {
        let whole = simulate(
            "size: 30, gamma: 0, lambda: 0.1, background: 0.08, initial_density: 0.1, steps: 3",
            replicate,
            Path::best(),
        );
        let maps = &whole.between(0..=2);
        let sample = &Sample {
            maps,
            boundary: Boundary::Torus,
            sites: &Mask::All.sites(maps.bounds, Boundary::Torus),
            steps: 1..=2,
            counted: None,
        };
        let fit = BackgroundFit::new(
            sample,
            ClassTable::of(sample, &BackgroundMple::default().neighbours().unwrap()),
            [None; 3],
            Dependence::Full,
        );
        let near = |count: u8| f64::from(count) * 0.9f64.ln();
        let born = fit.table.classes.iter().filter(|class| !class.is_occupied);
        let chance = |count: u8| near(count) / (near(count) + 0.92f64.ln());
        let cases =
            born.flat_map(|class| (0..class.occupied_next).map(|_| chance(class.neighbours[0])));
        let truth = cases.filter(|chance| rng.random_bool(chance.abs())).count() as f64;
        let [_, low, high] = fit.sources(0.95).share().unwrap();
        covered += f64::from((low..=high).contains(&(truth / fit.table.births() as f64))) / 1000.0;
        let next = whole.map(3);
        surprises.push(
            Moments::of(
                risks(&fit, maps, Boundary::Torus)
                    .iter()
                    .map(|(site, risk)| f64::from(next.get(*site)) - risk),
            )
            .mean,
        );
    }
    assert_z(covered, 0.95, (0.95 * 0.05 / 1000.0f64).sqrt());
    let surprise = Moments::of(surprises);
    assert_z(surprise.mean, 0.0, surprise.sem().unwrap());
}

#[test]
fn tests_of_several_surveys_add_up_to_a_mixture_of_chi_squares() {
    // ½ P(χ²₁ > 5.412) = 0.01, and for two, ½ P(χ²₁ > 4.231) + ¼ P(χ²₂ > 4.231) = 0.05.
    assert_close(NeighbourEffect::of(&[5.412]).unwrap().p_value, 0.01, 1e-5);
    assert_close(NeighbourEffect::of(&[4.231, 0.0]).unwrap().p_value, 0.05, 1e-4);
    assert_eq!(NeighbourEffect::of(&[0.0]).unwrap().p_value, 1.0);
    assert_eq!(NeighbourEffect::of(&[]), None);
}
