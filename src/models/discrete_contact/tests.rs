//! The bit-parallel code against site-by-site versions and the formulas of the paper.

use super::census::{CLASSES, Census, empty_next};
use super::estimators::{Mple, MpleInterval};
use super::sandwich::dependence;
use super::*;
use crate::models::{Estimate, Status};
use crate::stats::moments::Moments;
use crate::stats::simd::Path;
use crate::stats::stream::{Generator, Stream, digest};
use crate::testing::*;
use rand::RngExt;

const POINT: [f64; 2] = [0.35, 0.25];
const SIZES: [[usize; 2]; 7] = [[5, 5], [7, 70], [63, 9], [64, 11], [65, 6], [130, 7], [600, 5]];
const WAYS: [(i64, i64); 4] = [(1, 0), (-1, 0), (0, 1), (0, -1)];

/// A map, site by site.
struct Plain {
    size: [i64; 2],
    torus: bool,
    occupied: Vec<bool>,
}

impl Plain {
    fn new(maps: &Maps, time: usize, boundary: Boundary) -> Self {
        let (grid, size) = (maps.map(time), [0, 1].map(|axis| maps.bounds.size[axis] as i64));
        let occupied =
            (0..size[0] * size[1]).map(|i| grid.get([i % size[0], i / size[0], 0])).collect();
        Self { size, torus: boundary == Boundary::Torus, occupied }
    }

    fn moved(&self, site: usize, (dx, dy): (i64, i64)) -> Option<usize> {
        let ([width, height], site) = (self.size, site as i64);
        let (x, y) = (site % width + dx, site / width + dy);
        let inside = self.torus || ((0..width).contains(&x) && (0..height).contains(&y));
        inside.then(|| (y.rem_euclid(height) * width + x.rem_euclid(width)) as usize)
    }

    fn around(&self, site: usize) -> Vec<usize> {
        WAYS.iter()
            .filter_map(|way| self.moved(site, *way))
            .filter(|near| self.occupied[*near])
            .collect()
    }

    fn class(&self, site: usize) -> (i32, i32) {
        (self.occupied[site].into(), self.around(site).len() as i32)
    }

    /// The paper's rule, seed by seed.
    fn step(&self, rng: &mut Generator) -> Self {
        let mut occupied = vec![false; self.occupied.len()];
        for site in 0..occupied.len() {
            if self.occupied[site] && !rng.random_bool(POINT[0]) {
                occupied[site] = true;
                WAYS.iter()
                    .filter_map(|way| self.moved(site, *way))
                    .for_each(|near| occupied[near] |= rng.random_bool(POINT[1]));
            }
        }
        Self { occupied, ..*self }
    }

    /// Each dependent pair once, with its link.
    fn pairs(&self) -> Vec<(usize, usize, usize)> {
        let from = |site: usize| {
            [(1, 0), (0, 1), (2, 0), (0, 2), (1, 1), (-1, 1)].into_iter().enumerate().filter_map(
                move |(way, offset)| {
                    let other = self.moved(site, offset)?;
                    let common = self
                        .around(site)
                        .iter()
                        .filter(|near| self.around(other).contains(near))
                        .count();
                    match way {
                        0 | 1 => (self.occupied[site] || self.occupied[other])
                            .then_some((site, other, 0)),
                        _ => (common > 0).then_some((site, other, common)),
                    }
                },
            )
        };
        (0..self.occupied.len()).flat_map(from).collect()
    }
}

fn simulate(setting: &str, replicate: u64, path: Path) -> Maps {
    let process = process::<DiscreteContact>(&format!("{{{setting}}}"));
    Maps::simulate(&process, process.steps, Stream::root(1, "maps").numbered(replicate), path)
}

fn settings() -> impl Iterator<Item = (String, Boundary)> {
    let each = |size| {
        [("torus", Boundary::Torus), ("open", Boundary::Open)]
            .map(|(name, boundary)| (format!("size: {size:?}, boundary: {name}"), boundary))
    };
    SIZES.into_iter().flat_map(each)
}

#[test]
fn certain_events_move_every_site_as_the_rule_says() {
    for (setting, boundary) in settings() {
        let maps = simulate(
            &format!("{setting}, gamma: 0, lambda: 1, initial_density: 0.08, steps: 2"),
            0,
            Path::best(),
        );
        for time in 0..2 {
            let before = Plain::new(&maps, time, boundary);
            let expected: Vec<bool> =
                (0..before.occupied.len()).map(|site| before.class(site) != (0, 0)).collect();
            assert_eq!(Plain::new(&maps, time + 1, boundary).occupied, expected, "{setting}");
            assert_eq!(
                maps.map(time + 1).count() as usize,
                expected.iter().filter(|site| **site).count(),
                "spare bits stay 0"
            );
        }
        assert_eq!(
            simulate(&format!("{setting}, gamma: 1, lambda: 1, steps: 1"), 0, Path::best())
                .map(1)
                .count(),
            0
        );
    }
}

/// One step from a fixed map, many times: P(empty) in each class, and P(both empty) for each link,
/// which is formula (4). Sites are dependent, so the errors come from the spread over replicates.
#[test]
fn a_step_has_the_law_of_the_site_by_site_step_and_of_formula_4() {
    let mut rng = Stream::root(2, "plain").generator();
    for (setting, boundary) in
        settings().filter(|(setting, _)| setting.contains("65") || setting.contains("63"))
    {
        let first = simulate(
            &format!("{setting}, gamma: 0, lambda: 0, initial_density: 0.5, steps: 1"),
            0,
            Path::best(),
        );
        let (start, sites) = (
            Plain::new(&first, 0, boundary),
            first.map(0).sites().iter().map(|site| [site[0], site[1]]).collect::<Vec<_>>(),
        );
        let process = process::<DiscreteContact>(&format!(
            "{{{setting}, gamma: 0.35, lambda: 0.25, steps: 1, initial: {sites:?}}}"
        ));
        let (classes, pairs): (Vec<_>, _) =
            ((0..start.occupied.len()).map(|site| start.class(site)).collect(), start.pairs());
        let p: Vec<f64> = classes.iter().map(|class| empty_next(POINT, *class)).collect();
        let mut expected = [0.0; 12];
        let class_of = |site: usize| CLASSES.iter().position(|class| *class == classes[site]);
        (0..p.len()).for_each(|site| {
            class_of(site).into_iter().for_each(|class| expected[class] += p[site])
        });
        pairs.iter().for_each(|&(a, b, link)| {
            expected[9 + link] +=
                p[a] * p[b] * (dependence(POINT, link, classes[a].0 + classes[b].0) - 1.0)
        });
        let record = |next: Plain, moments: &mut [Moments; 12]| {
            let (mut sums, empty) = ([0.0; 12], |site: usize| f64::from(!next.occupied[site]));
            for site in 0..p.len() {
                class_of(site).map_or_else(
                    || assert!(!next.occupied[site], "an impossible birth"),
                    |class| sums[class] += empty(site),
                );
            }
            pairs
                .iter()
                .for_each(|&(a, b, link)| sums[9 + link] += (empty(a) - p[a]) * (empty(b) - p[b]));
            moments.iter_mut().zip(sums).for_each(|(moments, sum)| moments.add(sum));
        };
        let (mut ours, mut plain) = <([Moments; 12], [Moments; 12])>::default();
        for replicate in 0..8000 {
            record(
                Plain::new(
                    &Maps::simulate(
                        &process,
                        1,
                        Stream::root(3, "step").numbered(replicate),
                        Path::best(),
                    ),
                    1,
                    boundary,
                ),
                &mut ours,
            );
            record(start.step(&mut rng), &mut plain);
        }
        for which in 0..12 {
            assert_z(ours[which].mean, expected[which], ours[which].sem().unwrap());
            assert_same_mean(&ours[which], &plain[which]);
            assert!(
                which < 9 || expected[which] > 8.0 * ours[which].sem().unwrap(),
                "the test can tell a covariance from none"
            );
        }
    }
}

#[test]
fn tiny_probabilities_are_not_rounded_away() {
    // 2⁻¹⁸ lies past the first bits that are drawn; 16-bit thresholds would give 0 or four times as many.
    let maps =
        simulate("size: 2048, gamma: 0.000003814697265625, lambda: 0, steps: 16", 0, Path::best());
    assert_z((2048 * 2048 - maps.map(16).count()) as f64, 256.0, 16.0);
}

#[test]
fn the_census_matches_a_site_by_site_count_on_every_path() {
    let mut rng = Stream::root(4, "holes").generator();
    for ((setting, boundary), holes) in settings().zip([false, false, true].into_iter().cycle()) {
        let mut maps = simulate(
            &format!("{setting}, gamma: 0.35, lambda: 0.25, initial_density: 0.5, steps: 3"),
            0,
            Path::best(),
        );
        let all = crate::lattice::BitGrid::full(maps.bounds).words.repeat(4);
        maps.surveyed =
            holes.then(|| all.iter().map(|word| word & !(1 << rng.random_range(0..64))).collect());
        let known = Maps::new(maps.bounds, maps.surveyed.clone().unwrap_or(all), None);
        for mask in [Mask::All, Mask::Interior, masks::Rectangle::new([2, 70], [0, 3]).into()] {
            let (region, mut expected) = (
                mask.sites(maps.bounds, boundary),
                Census { pairs: Some(Default::default()), ..Census::default() },
            );
            let in_mask = crate::lattice::BitGrid::from_runs(maps.bounds, region.runs().unwrap());
            for time in 0..3 {
                let [now, next, seen, seen_next] =
                    [(&maps, time), (&maps, time + 1), (&known, time), (&known, time + 1)]
                        .map(|(maps, time)| Plain::new(maps, time, boundary));
                let used = |site: usize| {
                    in_mask.get([site as i64 % now.size[0], site as i64 / now.size[0], 0])
                        && seen.class(site) == (1, 4)
                        && seen_next.occupied[site]
                };
                let class = |site: usize| {
                    CLASSES
                        .iter()
                        .position(|class| *class == now.class(site))
                        .filter(|_| used(site))
                };
                for (site, class) in
                    (0..now.occupied.len()).filter_map(|site| Some((site, class(site)?)))
                {
                    expected.sites[class] += 1;
                    expected.occupied[class] += u64::from(next.occupied[site]);
                }
                for (a, b, link) in now.pairs() {
                    class(a)
                        .zip(class(b))
                        .into_iter()
                        .for_each(|(a, b)| expected.pairs.as_mut().unwrap()[link][a][b] += 1);
                }
            }
            expected.extinct = maps.map(3).count() == 0;
            for path in Path::available() {
                let mut found = Vec::new();
                census::at_looks(
                    &maps,
                    boundary,
                    std::slice::from_ref(&region),
                    true,
                    &[1.0, 3.0],
                    path,
                    |_, all| found.push(all[0].clone()),
                );
                assert_eq!(found[1], expected, "{setting}, {mask:?}, {path:?}");
            }
        }
    }
}

#[test]
fn every_path_draws_the_same_bits_and_they_are_pinned() {
    let mut all = Vec::new();
    for (setting, _) in settings() {
        let last = |path| {
            simulate(
                &format!("{setting}, gamma: 0.35, lambda: 0.25, initial_density: 0.4, steps: 20"),
                0,
                path,
            )
            .map(20)
        };
        Path::available().into_iter().for_each(|path| {
            assert_eq!(last(path), last(Path::available()[0]), "{setting}, {path:?}")
        });
        all.push(last(Path::best()).sites());
    }
    // A change here must raise `simulator_version`.
    assert_eq!(digest(format!("{all:?}")), "033ea3d7a5a5d699");
}

fn fit(setting: &str) -> ([Estimate; 2], Census) {
    let maps = simulate(setting, 0, Path::best());
    let mple = Mple { interval: MpleInterval::Naive, ..Mple::default() };
    let census =
        Census::of(&maps, Boundary::Torus, &Mask::All.sites(maps.bounds, Boundary::Torus), true);
    (mple.of_census(&census), census)
}

#[test]
fn hard_data_get_their_own_statuses() {
    let statuses =
        |setting| fit(setting).0.map(|estimate| (estimate.status, estimate.value.is_some()));
    assert_eq!(
        statuses("size: 32, gamma: 0.35, lambda: 0.25, steps: 1"),
        [(Status::Unidentifiable, false); 2]
    );
    assert_eq!(statuses("size: 32, gamma: 0.35, lambda: 0.25, steps: 2"), [(Status::Ok, true); 2]);
    assert_eq!(
        statuses("size: 32, gamma: 0.8, lambda: 0.1, steps: 60"),
        [(Status::Extinct, true); 2]
    );
    assert_eq!(
        statuses("size: 32, gamma: 0.3, lambda: 0.2, steps: 3, initial_density: 0"),
        [(Status::Extinct, false); 2]
    );
    assert_eq!(
        statuses("size: 32, gamma: 1, lambda: 0.2, steps: 1, initial_density: 0.5"),
        [(Status::Extinct, true), (Status::Extinct, false)]
    );

    // With no births, γ̂ is the share that died, and its error binomial.
    let ([gamma, lambda], census) =
        fit("size: 32, gamma: 0.3, lambda: 0, steps: 2, initial_density: 0.5");
    let of_plants = |counts: [u64; 9]| {
        (0..9).filter(|class| CLASSES[*class].0 == 1).map(|class| counts[class] as f64).sum::<f64>()
    };
    let (plants, share) =
        (of_plants(census.sites), 1.0 - of_plants(census.occupied) / of_plants(census.sites));
    assert_eq!(
        (lambda.status, lambda.value, lambda.interval.unwrap().0),
        (Status::Boundary, Some(0.0), 0.0)
    );
    assert_close(gamma.value.unwrap(), share, 1e-7);
    assert_close(gamma.std_error.unwrap(), (share * (1.0 - share) / plants).sqrt(), 1e-7);

    // With no deaths among isolated plants, the bound on γ is the exact binomial one.
    let ([gamma, _], census) =
        fit("size: 64, gamma: 0, lambda: 0, steps: 30, initial: [[1, 1], [9, 9], [20, 3]]");
    assert_eq!((gamma.status, gamma.value, census.sites[0]), (Status::Boundary, Some(0.0), 90));
    assert_close(gamma.interval.unwrap().1, 1.0 - 0.05f64.powf(1.0 / 90.0), 1e-9);
}

#[test]
fn the_estimate_beats_every_point_of_a_grid_on_small_and_awkward_maps() {
    for (gamma, lambda) in [0.02, 0.3, 0.7]
        .into_iter()
        .flat_map(|gamma| [0.02, 0.4, 0.97].map(|lambda| (gamma, lambda)))
    {
        for side in [4, 6, 9, 30] {
            let ([g, l], census) = fit(&format!(
                "size: {side}, gamma: {gamma}, lambda: {lambda}, steps: 2, initial_density: 0.4"
            ));
            let Some((g, l)) = g.value.zip(l.value) else { continue };
            let likelihood = |point| {
                let class = |c: usize| {
                    let p = empty_next(point, CLASSES[c]);
                    [(census.sites[c] - census.occupied[c], p), (census.occupied[c], 1.0 - p)]
                        .map(|(n, p)| if n > 0 { n as f64 * p.ln() } else { 0.0 })
                };
                (0..9).flat_map(class).sum::<f64>()
            };
            let best = (0..101 * 101)
                .map(|i| likelihood([f64::from(i / 101) / 100.0, f64::from(i % 101) / 100.0]))
                .fold(f64::MIN, f64::max);
            assert!(likelihood([g, l]) >= best - 1e-9, "γ = {gamma}, λ = {lambda}, side {side}");
        }
    }
}
