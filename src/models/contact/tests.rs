//! The simulator against a literal version of the paper's rule, exact probabilities and theory.

use super::process::Process;
use super::tally::{Counts, Tally};
use super::*;
use crate::lattice::{BitGrid, Bounds, Run, Site};
use crate::stats::moments::Moments;
use crate::stats::simd::Path;
use crate::stats::stream::{Generator, Stream, digest};
use crate::testing::*;
use rand::RngExt;
use rand_distr::{Distribution, Exp1};
use std::collections::{BTreeMap, BTreeSet};

type Set = BTreeSet<Site>;

fn neighbours(site: Site, dimension: usize) -> impl Iterator<Item = Site> {
    (0..2 * dimension).map(move |way| {
        std::array::from_fn(|i| site[i] + if i == way / 2 { 2 * (way as i64 % 2) - 1 } else { 0 })
    })
}

/// Every possible change with its rate: each flips one site.
fn changes(set: &Set, dimension: usize, lambda: f64) -> Vec<(Site, f64)> {
    let infections =
        set.iter().flat_map(|site| neighbours(*site, dimension)).filter(|site| !set.contains(site));
    set.iter().map(|site| (*site, 1.0)).chain(infections.map(|site| (site, lambda))).collect()
}

fn flipped(mut set: Set, site: Site) -> Set {
    if !set.remove(&site) {
        set.insert(site);
    }
    set
}

/// Gillespie's method, restarted until it survives. Gives the ages of the infected sites.
fn plain_run(
    dimension: usize,
    lambda: f64,
    events: i64,
    time: f64,
    rng: &mut Generator,
) -> BTreeMap<Site, i64> {
    'start: loop {
        let (mut set, mut born, mut now, mut done) =
            (Set::from([[0; 3]]), BTreeMap::from([([0; 3], 0)]), 0.0, 0);
        while done < events {
            let changes = changes(&set, dimension, lambda);
            let total: f64 = changes.iter().map(|change| change.1).sum();
            now += Distribution::<f64>::sample(&Exp1, rng) / total;
            if now > time {
                break;
            }
            let mut pick = rng.random::<f64>() * total;
            let (site, _) = *changes
                .iter()
                .find(|change| {
                    pick -= change.1;
                    pick < 0.0
                })
                .unwrap();
            (set, done) = (flipped(set, site), done + 1);
            born.insert(site, done);
            if set.is_empty() {
                continue 'start;
            }
        }
        return set.into_iter().map(|site| (site, done - born[&site])).collect();
    }
}

fn run(process: &Process, replicate: u64) -> Snapshot {
    process
        .simulate(&[process.horizon().end], Stream::root(1, "contact").numbered(replicate))
        .unwrap()
        .remove(0)
}

/// A rate for each of the two methods, in each dimension.
const SETTINGS: [(usize, f64); 6] = [(1, 1.8), (1, 3.0), (2, 0.6), (2, 1.5), (3, 0.35), (3, 1.2)];

#[test]
fn the_first_events_have_their_exact_probabilities() {
    for (dimension, lambda) in SETTINGS {
        let events = 6 - dimension;
        let mut law = BTreeMap::from([(Set::from([[0; 3]]), 1.0)]);
        for _ in 0..events {
            for (set, mass) in std::mem::take(&mut law) {
                let changes = changes(&set, dimension, lambda);
                let total: f64 = changes.iter().map(|change| change.1).sum();
                changes.into_iter().for_each(|(site, rate)| {
                    *law.entry(flipped(set.clone(), site)).or_default() += mass * rate / total
                });
            }
            law.remove(&Set::new());
        }
        let (alive, runs) = (law.values().sum::<f64>(), 30_000);
        let process = process::<Contact>(&format!(
            "{{dimension: {dimension}, lambda: {lambda}, events: {events}}}"
        ));
        let (mut counts, mut starts): (BTreeMap<_, u64>, _) =
            (law.keys().map(|set| (set.clone(), 0)).collect(), Moments::default());
        for replicate in 0..runs {
            let snapshot = run(&process, replicate);
            *counts
                .get_mut(&snapshot.infected.sites().into_iter().collect())
                .expect("a possible state") += 1;
            starts.add(snapshot.starts.unwrap() as f64);
        }
        assert_frequencies(
            &counts.into_values().collect::<Vec<_>>(),
            &law.values().map(|mass| mass / alive).collect::<Vec<_>>(),
        );
        assert_z(starts.mean, alive.recip(), starts.sem().unwrap());
    }
}

#[test]
fn runs_are_distributed_as_the_plain_version_is() {
    let mut rng = Stream::root(2, "plain").generator();
    for (dimension, lambda) in SETTINGS {
        let time = 3.0 / (dimension as f64 * lambda);
        for (stop, events, time) in [
            ("events: 100".to_owned(), 100, f64::INFINITY),
            (format!("time: {time}"), i64::MAX, time),
        ] {
            let process = process::<Contact>(&format!(
                "{{dimension: {dimension}, lambda: {lambda}, {stop}, ages: true}}"
            ));
            let statistics = |aged: BTreeMap<Site, i64>| {
                let set: Set = aged.keys().copied().collect();
                let spread = set.iter().flatten().map(|c| c * c).sum::<i64>();
                let inner_age = aged.iter().min_by_key(|(site, _)| site.map(i64::abs)).unwrap().1;
                [
                    set.len() as i64,
                    changes(&set, dimension, 1.0).len() as i64,
                    spread,
                    set.last().unwrap()[0],
                    aged.values().sum(),
                    *inner_age,
                ]
            };
            let ours = |replicate| {
                let snapshot = run(&process, replicate);
                statistics(
                    snapshot.infected.sites().into_iter().zip(snapshot.ages.unwrap()).collect(),
                )
            };
            let ours: Vec<_> = (0..1500).map(ours).collect();
            let plain: Vec<_> = (0..1500)
                .map(|_| statistics(plain_run(dimension, lambda, events, time, &mut rng)))
                .collect();
            for which in 0..6 {
                let column = |rows: &[[i64; 6]]| rows.iter().map(|row| row[which] as f64).collect();
                assert_same_law(column(&ours), column(&plain));
            }
        }
    }
}

#[test]
fn deep_inside_a_large_blob_infections_balance_recoveries() {
    for (dimension, lambda, events) in [
        (1, 3.0, 600_000),
        (2, 0.7, 600_000),
        (2, 2.0, 600_000),
        (3, 0.5, 600_000),
        (3, 1.2, 900_000),
    ] {
        let process = process::<Contact>(&format!(
            "{{dimension: {dimension}, lambda: {lambda}, events: {events}}}"
        ));
        let balance = |replicate| {
            let snapshot = run(&process, replicate);
            let core = &regions(
                &snapshot,
                &[Mask::Scale(masks::Scale {
                    fraction: 0.7,
                    centre: crate::lattice::Centre::Origin,
                })],
            )[0];
            let Counts { n, k } = Tally::new(&snapshot).within(core.runs().unwrap());
            lambda * k as f64 - n as f64
        };
        let balance = Moments::of((0..60).map(balance));
        assert_z(balance.mean, 0.0, balance.sem().unwrap());
    }
}

/// Self-duality: P(alive at t, from one site) = P(a given site is infected at t, from all sites).
#[test]
fn survival_from_one_site_equals_the_density_from_all() {
    let (mut rng, side, time) = (Stream::root(3, "dual").generator(), 48, 3.0);
    for lambda in [0.5, 1.25] {
        // Every site of a torus has a clock of rate 1 + 4λ. In this time the torus is as good as the plane.
        let density = |_| {
            let (mut infected, rate, mut now) = (vec![true; side * side], 1.0 + 4.0 * lambda, 0.0);
            while {
                now += Distribution::<f64>::sample(&Exp1, &mut rng) / (rate * (side * side) as f64);
                now < time
            } {
                let (x, y) = (rng.random_range(0..side), rng.random_range(0..side));
                let (dx, dy) =
                    [(1, 0), (side - 1, 0), (0, 1), (0, side - 1)][rng.random_range(0..4)];
                if rng.random_bool(1.0 / rate) {
                    infected[y * side + x] = false;
                } else if infected[y * side + x] {
                    infected[(y + dy) % side * side + (x + dx) % side] = true;
                }
            }
            infected.iter().filter(|site| **site).count() as f64 / (side * side) as f64
        };
        let density = Moments::of((0..100).map(density));
        let process = process::<Contact>(&format!("{{lambda: {lambda}, time: {time}}}"));
        assert_same_mean(
            &density,
            &Moments::of(
                (0..30_000).map(|replicate| f64::from(run(&process, replicate).starts == Some(1))),
            ),
        );
    }
}

#[test]
fn looks_ages_and_vector_paths_change_no_draw_and_the_draws_are_pinned() {
    let mut pins = Vec::new();
    for setting in [
        "lambda: 0.5, events: 300000",
        "lambda: 2, events: 300000",
        "lambda: 1, time: 9.5",
        "lambda: 3, time: 16",
        "dimension: 1, lambda: 4, events: 900000",
        "dimension: 3, lambda: 1, events: 200000",
    ] {
        let plain = process::<Contact>(&format!("{{{setting}}}"));
        let (expected, end) = (run(&plain, 0).infected, plain.horizon().end);
        for path in Path::available() {
            let aged = process::<Contact>(&format!("{{{setting}, ages: true}}"));
            let looks = aged
                .simulate_on(
                    path,
                    &[1.0, (end / 3.0).floor(), end],
                    Stream::root(1, "contact").numbered(0),
                )
                .unwrap();
            assert_eq!(looks[2].infected, expected);
        }
        pins.push(digest(format!("{:?}", expected.sites())));
    }
    // A change here must raise `simulator_version`.
    assert_eq!(
        pins.join(" "),
        "49ff75383c33e272 71f12e44c49175da fd89d667a199f1ef aaad361e03b0f71c 9406495201a2110b 1ee63735d58b306a"
    );
}

#[test]
fn a_given_start_is_used_and_survives_the_growth_of_the_box() {
    for lambda in [0.7, 3.0] {
        let start =
            format!("lambda: {lambda}, initial: [[1000, -5], [1119, -5], [1000, 114]], ages: true");
        let sites =
            run(&process::<Contact>(&format!("{{{start}, events: 1}}")), 0).infected.sites();
        assert_eq!(
            sites
                .iter()
                .filter(|site| [[1000, -5, 0], [1119, -5, 0], [1000, 114, 0]].contains(site))
                .count(),
            sites.len().min(3)
        );
        let late = run(&process::<Contact>(&format!("{{{start}, events: 20001}}")), 0);
        // Each event changes the number of infected sites by one.
        assert_eq!(late.infected.count() % 2, 0);
        assert!(
            !Bounds { origin: [996, -9, 0], size: [128, 128, 1] }
                .contains(late.infected.bounds.origin)
        );
        let ages: BTreeSet<i64> = late.ages.iter().flatten().copied().collect();
        assert!(ages.len() as u64 + 2 >= late.infected.count() && ages.last() <= Some(&20_001));
    }
}

/// In tests the loops check their bounds, so this holds the argument at `Unchecked` to account:
/// starts at the corners of the first box, large starts, extreme rates, and many restarts.
#[test]
fn the_loops_stay_within_bounds_from_awkward_starts() {
    for (dimension, side) in [(1, 1016), (2, 120), (3, 24)] {
        let far = vec![side - 1; dimension];
        let line = (0..side).map(|x| [x, 0, 0][..dimension].to_vec()).collect();
        for initial in [vec![vec![0; dimension], far], line] {
            for lambda in [CRITICAL[dimension - 1], 0.99, 1.19, 1.2, 1.99, 2.0, 1e6] {
                let lambda = lambda.max(CRITICAL[dimension - 1]);
                let setting = format!(
                    "{{dimension: {dimension}, lambda: {lambda}, events: 30000, initial: {initial:?}}}"
                );
                let process = process::<Contact>(&setting);
                for replicate in 0..3 {
                    assert_eq!(
                        run(&process, replicate).infected.count() as usize % 2,
                        initial.len() % 2
                    );
                }
            }
        }
    }
}

#[test]
fn a_hopeless_request_ends_with_a_message() {
    let process = process::<Contact>("{lambda: 0.1, events: 40000}");
    let message = process.simulate(&[40_000.0], Stream::root(1, "")).unwrap_err().to_string();
    assert!(message.contains("no run survived") && message.contains("0.412"), "{message}");
}

/// n, k and both standard errors, site by site, on snapshots with unsurveyed holes.
#[test]
fn counts_and_errors_match_plain_sums() {
    let mut rng = Stream::root(4, "holes").generator();
    for (dimension, events) in [(1, 60_000), (2, 30_000), (3, 3_000)] {
        let mut snapshot = run(
            &process::<Contact>(&format!(
                "{{dimension: {dimension}, lambda: {}, events: {events}}}",
                2.4 / dimension as f64
            )),
            0,
        );
        let infected: Set = snapshot.infected.sites().into_iter().collect();
        let k_at = |site: Site| {
            if infected.contains(&site) {
                0
            } else {
                neighbours(site, dimension).filter(|n| infected.contains(n)).count() as u64
            }
        };
        let all_k = changes(&infected, dimension, 1.0).len() - infected.len();
        assert_eq!(
            Tally::new(&snapshot).everything(),
            Counts { n: infected.len() as u64, k: all_k as u64 }
        );

        let mut surveyed = BitGrid::full(snapshot.infected.bounds);
        let holes: Set = surveyed
            .sites()
            .into_iter()
            .filter(|site| !infected.contains(site) && rng.random_bool(0.03))
            .collect();
        holes.iter().for_each(|hole| surveyed.set(*hole, false));
        let masks = [Peel::new(0.1).into()];
        let whole: Vec<Site> =
            regions(&snapshot, &masks)[0].runs().unwrap().iter().flat_map(Run::each_site).collect();
        snapshot.surveyed = Some(surveyed);
        let (region, tally) = (regions(&snapshot, &masks).remove(0), Tally::new(&snapshot));
        let (runs, known) = (region.runs().unwrap(), |site: &Site| {
            !holes.contains(site) && neighbours(*site, dimension).all(|n| !holes.contains(&n))
        });
        let sites: Vec<Site> = whole.into_iter().filter(known).collect();
        assert_eq!(runs.iter().flat_map(Run::each_site).collect::<Vec<_>>(), sites);
        let sum = |sites: &[Site]| Counts {
            n: sites.iter().filter(|s| infected.contains(*s)).count() as u64,
            k: sites.iter().map(|s| k_at(*s)).sum(),
        };
        let counts = sum(&sites);
        assert_eq!(tally.within(runs), counts);

        let (mut parts, mut before, (bands, pieces)) = (
            BTreeMap::<_, Vec<Site>>::new(),
            0.0,
            if dimension == 1 { (1.0, 4.0) } else { (2.0, 2.0) },
        );
        for line in sites.chunk_by(|a, b| a[1..] == b[1..]) {
            let band = (bands * (before + line.len() as f64 / 2.0) / sites.len() as f64) as usize;
            line.iter().enumerate().for_each(|(i, site)| {
                parts
                    .entry((band, (pieces * (i as f64 + 0.5) / line.len() as f64) as usize))
                    .or_default()
                    .push(*site)
            });
            before += line.len() as f64;
        }
        let expected =
            Moments::of(parts.values().map(|part| sum(part).ratio().unwrap())).sem().unwrap();
        assert_close(split::split_error(&tally, runs, 2).unwrap().0, expected, 1e-12);

        let y: Vec<f64> = sites
            .iter()
            .map(|site| {
                f64::from(infected.contains(site)) - counts.ratio().unwrap() * k_at(*site) as f64
            })
            .collect();
        let (mut products, mut pairs) = (0.0, 0.0);
        for (a, b) in (0..sites.len()).flat_map(|a| (0..sites.len()).map(move |b| (a, b))) {
            if (0..3).all(|i| (sites[a][i] - sites[b][i]).abs() <= 2) {
                (products, pairs) = (products + y[a] * y[b], pairs + 1.0);
            }
        }
        let expected =
            (products / (1.0 - pairs / (sites.len() as f64).powi(2))).sqrt() / counts.k as f64;
        assert_close(
            covariance::covariance_error(&tally, runs, counts, 2).unwrap(),
            expected,
            1e-10,
        );
    }
}
