//! The simulator, the sums and the fit, each against a plain version.

use super::exposure::{Bands, Exposed, kernel};
use super::process::Process;
use super::surface::Surface;
use super::tree::Tree;
use super::*;
use crate::models::discrete_contact::{self as lattice, DiscreteContact};
use crate::models::{Estimate, Model, Status};
use crate::stats::cholesky::{Symmetric, dot};
use crate::stats::solve::maximise;
use crate::stats::stream::{Stream, digest, uniform};
use crate::testing::{assert_close, assert_same_law, assert_z};

fn grid(side: usize, lambda: f64, exponent: f64) -> Parameters {
    Parameters {
        lambda: Some(lambda),
        background: Some(0.02),
        exponent: Some(exponent),
        size: Some(vec![side, side]),
        steps: Some(4),
        ..Parameters::default()
    }
}

fn simulate(parameters: &Parameters, replicate: u64) -> Surveys {
    let process = Process::new(parameters).unwrap();
    process.simulate(process.steps, Stream::root(1, "hosts").numbered(replicate))
}

fn everything(surveys: &Surveys) -> Selection {
    Selection { hosts: vec![true; surveys.places.len()], steps: 1..=surveys.steps() }
}

fn with_profile<T>(surveys: &Surveys, read: impl Fn(&Analysis, &Profile) -> T) -> T {
    let options = Kernel::default();
    let analysis = Analysis::new(surveys, &everything(surveys), &options).unwrap();
    read(&analysis, &Profile::new(&analysis).unwrap())
}

fn named(estimates: &[Estimate], parameter: &str) -> Estimate {
    *estimates.iter().find(|estimate| estimate.parameter == parameter).unwrap()
}

fn distance(a: Place, b: Place) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

fn plain_unit(places: &[Place]) -> f64 {
    let nearest = |place: &Place| {
        let all = places.iter().map(|other| distance(*place, *other));
        all.filter(|distance| *distance > 0.0).fold(f64::MAX, f64::min)
    };
    let mut all: Vec<f64> = places.iter().map(nearest).collect();
    all.sort_by(f64::total_cmp);
    (all[(all.len() - 1) / 2] + all[all.len() / 2]) / 2.0
}

/// The distances in units of d₁ from a host to the infected hosts of a survey.
fn plain_distances(surveys: &Surveys, unit: f64, survey: usize, host: usize) -> Vec<f64> {
    let sources = surveys.hosts_in(State::Infected, survey);
    sources
        .map(|source| (distance(surveys.places[host], surveys.places[source]) / unit).max(0.5))
        .collect()
}

#[test]
fn draws_are_pinned() {
    let parameters = Parameters {
        hosts: Some(200),
        pattern: Some(Pattern::Patches),
        effect: Some(0.5),
        missed: Some(0.1),
        removal: Some(0.2),
        ..grid(10, 0.1, 2.5)
    };
    let surveys = simulate(&parameters, 0);
    assert_eq!(digest(format!("{surveys:?}")), "1f21031ed938a7d6");
    let sooner =
        Process::new(&parameters).unwrap().simulate(2, Stream::root(1, "hosts").numbered(0));
    assert_eq!(sooner.states, surveys.states[..3]);
}

#[test]
fn the_simulator_has_the_law_of_a_plain_one() {
    // In the plain version each infected host has its own chance to infect each healthy one.
    let parameters = Parameters {
        size: Some(vec![7, 5]),
        spacing: Some(vec![2.0, 3.0]),
        initial_density: Some(0.15),
        pattern: Some(Pattern::Gradient),
        stretch: Some(2.0),
        removal: Some(0.3),
        recovery: Some(0.2),
        missed: Some(0.25),
        ..grid(0, 0.15, 2.5)
    };
    let plain = |replicate: u64| {
        let mut rng = Stream::root(2, "plain").numbered(replicate).generator();
        let mut happens = |chance: f64| uniform(&mut rng) < chance;
        let mut states: Vec<State> =
            (0..35).map(|_| State::ALL[usize::from(happens(0.15))]).collect();
        for step in 0.. {
            let hide = |state: &State| {
                if *state == State::Infected && happens(0.25) { State::Healthy } else { *state }
            };
            let found: Vec<State> = states.iter().map(hide).collect();
            if step == 4 {
                return found;
            }
            let before = states.clone();
            for (host, state) in states.iter_mut().enumerate() {
                let risk = 5f64.powf((host % 7) as f64 / 6.0 - 0.5);
                let from = |source: usize| {
                    let dx = 2.0 * (host % 7).abs_diff(source % 7) as f64 / 2f64.sqrt();
                    let dy = 3.0 * (host / 7).abs_diff(source / 7) as f64 * 2f64.sqrt();
                    0.15 * (dx.hypot(dy) / 2.0).max(0.5).powf(-2.5)
                };
                let mut hazards = (0..35)
                    .filter(|source| before[*source] == State::Infected)
                    .map(from)
                    .chain([0.02]);
                *state = match *state {
                    State::Healthy
                        if hazards.any(|hazard| happens(1.0 - (-risk * hazard).exp())) =>
                    {
                        State::Infected
                    }
                    State::Infected if found[host] == State::Infected && happens(0.3) => {
                        State::Removed
                    }
                    State::Infected if happens(0.2) => State::Healthy,
                    same => same,
                };
            }
        }
        unreachable!()
    };
    let ours: Vec<_> =
        (0..4000).map(|replicate| simulate(&parameters, replicate).states.remove(4)).collect();
    let theirs: Vec<_> = (0..4000).map(plain).collect();
    let is_hit = |states: &[State], host: usize| states[host] != State::Healthy;
    type Statistic<'a> = &'a dyn Fn(&[State]) -> usize;
    let statistics: [Statistic; 5] = [
        &|states| states.iter().filter(|state| **state == State::Infected).count(),
        &|states| states.iter().filter(|state| **state == State::Removed).count(),
        &|states| (0..35).filter(|host| host % 7 < 3 && is_hit(states, *host)).count(),
        &|states| (1..35).filter(|host| is_hit(states, *host) != is_hit(states, host - 1)).count(),
        &|states| (7..35).filter(|host| is_hit(states, *host) != is_hit(states, host - 7)).count(),
    ];
    for statistic in statistics {
        let values =
            |runs: &[Vec<State>]| runs.iter().map(|states| statistic(states) as f64).collect();
        assert_same_law(values(&ours), values(&theirs));
    }
}

#[test]
fn bands_give_the_sums_over_all_pairs() {
    let surveys = simulate(
        &Parameters { hosts: Some(2000), initial_density: Some(0.3), ..grid(9, 0.0, 1.0) },
        0,
    );
    let geometry = Geometry::of(&surveys.places);
    assert_close(geometry.unit, plain_unit(&surveys.places), 1e-12);
    let exposed: Vec<_> = surveys
        .hosts_in(State::Healthy, 0)
        .take(200)
        .map(|host| Exposed { survey: 0, host })
        .collect();
    let bands = Bands::count(&surveys, &geometry.standardised(&surveys.places, 1.0), &exposed);
    // Sharing between bands errs by at most b(b + 2)/2048, and far groups by less than 1%.
    for exponent in [0.5, 2.0, 3.3, 7.0] {
        for (exposed, sum) in exposed.iter().zip(bands.sums(exponent)) {
            let distances = plain_distances(&surveys, geometry.unit, 0, exposed.host);
            let plain: f64 = distances.iter().map(|distance| distance.powf(-exponent)).sum();
            assert_close(sum / plain, 1.0, 0.01 + exponent * (exponent + 2.0) / 2048.0);
        }
    }
    assert_eq!([kernel(0.0, 3.0), kernel(4.0, 3.0), kernel(16.0, 0.5)], [8.0, 0.125, 0.5]);
    assert_eq!(Tree::new(Vec::new()).nearest([0.0; 2], false), None);
}

#[test]
fn rows_that_run_askew_are_found_and_staggered_ones_are_not() {
    let plot = |place: fn(f64, f64) -> Place| {
        Geometry::of(
            &(0..400)
                .map(|host| place(f64::from(host % 20), f64::from(host / 20)))
                .collect::<Vec<_>>(),
        )
    };
    let askew = plot(|x, y| [1.6 * x - 3.0 * y + 1e-3 * x * y, 1.2 * x + 4.0 * y + 1e-3 * x * y]);
    assert_close(askew.angle, 0.6f64.asin(), 0.01);
    assert_close(askew.unit, 2.0, 0.02);
    assert_eq!(plot(|x, y| [2.0 * x + y % 2.0, 1.5 * y]).angle, 0.0);
    assert_eq!(plot(|_, _| [3.0, 4.0]).unit, 1.0);
}

#[test]
fn the_surface_sums_as_its_bumps_do_and_has_a_variance_of_1() {
    let places = simulate(&Parameters { hosts: Some(500), ..grid(30, 0.0, 1.0) }, 0).places;
    let surface = Surface::over(&places, 500).unwrap();
    let unit = |knot: usize| {
        (0..surface.knots()).map(|other| f64::from(other == knot)).collect::<Vec<_>>()
    };
    let bumps: Vec<Vec<f64>> =
        (0..surface.knots()).map(|knot| surface.heights(&unit(knot))).collect();
    let values: Vec<f64> = (0..surface.tiles()).map(|tile| (tile % 7) as f64).collect();
    let (sums, mut products) = (surface.sums(&values), Symmetric::zeros(surface.knots()));
    surface.add_products(&values, &mut products, 0);
    for (row, bump) in bumps.iter().enumerate() {
        assert_close(sums[row], dot(bump, &values), 1e-10);
        let weighted: Vec<f64> = bump.iter().zip(&values).map(|(a, b)| a * b).collect();
        products
            .row(row)
            .iter()
            .zip(&bumps)
            .for_each(|(found, other)| assert_close(*found, dot(&weighted, other), 1e-10));
    }
    let middle = places.iter().find(|place| distance(**place, [15.0; 2]) < 4.0).unwrap();
    let heights: Vec<f64> = bumps.iter().map(|bump| bump[surface.tile_of(*middle)]).collect();
    let parts = surface.precision.clone().factor(0).unwrap().forward(heights);
    assert_close(dot(&parts, &parts), 1.0, 0.01);
}

#[test]
fn with_no_surface_and_no_survey_factors_it_is_maximum_likelihood() {
    let parameters = Parameters {
        hosts: Some(500),
        effect: Some(0.5),
        background: Some(0.04),
        ..grid(20, 0.12, 3.0)
    };
    let surveys = simulate(&parameters, 0);
    let (unit, mut trials) = (plain_unit(&surveys.places), Vec::new());
    for step in 1..=4 {
        for host in surveys.hosts_in(State::Healthy, step - 1) {
            let distances = plain_distances(&surveys, unit, step - 1, host);
            trials.push((
                distances,
                surveys.covariates[0].values[host],
                surveys.is_new_case(step, host),
            ));
        }
    }
    // The best log λ, log ε and β for an exponent, one at a time, and the log-likelihood there.
    let best = |exponent: f64| {
        let sums: Vec<f64> = trials
            .iter()
            .map(|(distances, ..)| distances.iter().map(|d| d.powf(-exponent)).sum())
            .collect();
        let likelihood = |[lambda, background, effect]: [f64; 3]| {
            let term = |((_, x, is_case), sum): (&(_, f64, bool), &f64)| {
                let hazard = (effect * x).exp() * (background.exp() + lambda.exp() * sum);
                if *is_case { (1.0 - (-hazard).exp()).ln() } else { -hazard }
            };
            trials.iter().zip(&sums).map(term).sum::<f64>()
        };
        let mut point = [-2.0, -3.0, 0.0];
        for axis in (0..3).cycle().take(24) {
            let moved = |value: f64| {
                std::array::from_fn(|other| if other == axis { value } else { point[other] })
            };
            point = moved(maximise(|value| likelihood(moved(value)), -7.0, 2.0, 1e-4).0);
        }
        (point, likelihood(point))
    };
    let (exponent, peak) = maximise(|exponent| best(exponent).1, 1.0, 6.0, 1e-3);
    let [lambda, background, effect] = best(exponent).0;
    let options = Kernel { surface: false, survey_factors: false, ..Kernel::default() };
    let (estimates, details) = options.estimate(&surveys, &everything(&surveys));
    assert_eq!(details.hosts_at_risk, Some(trials.len() as u64));
    // The bands and the weak priors move the estimates by a small share of their errors.
    for (parameter, plain) in [
        ("lambda", lambda.exp()),
        ("background", background.exp()),
        ("exponent", exponent),
        ("effect:covariate", effect),
    ] {
        let found = named(&estimates, parameter);
        assert_close(found.value.unwrap(), plain, 0.1 * found.std_error.unwrap());
    }
    let (low, high) = named(&estimates, "exponent").interval.unwrap();
    [low, high].into_iter().for_each(|end| assert_close(2.0 * (peak - best(end).1), 3.84, 0.15));
}

#[test]
fn a_gradient_is_not_taken_for_spread_and_spread_within_one_is_found() {
    let gradient = |lambda| Parameters {
        pattern: Some(Pattern::Gradient),
        contrast: Some(20.0),
        background: Some(0.06),
        ..grid(30, lambda, 4.0)
    };
    let test = |lambda| {
        with_profile(&simulate(&gradient(lambda), 0), |_, profile| {
            let surface = profile.surface(lambda > 0.0).unwrap();
            let column = |x: usize| surface.iter().skip(x).step_by(30).sum::<f64>();
            assert!(column(29) > 3.0 * column(0));
            (profile.local_spread, named(&profile.estimates(), "lambda").interval.unwrap().0)
        })
    };
    let (none, least) = test(0.0);
    assert!(
        none.p_value() > 0.05 && none.p_value_without_surface() < 1e-4 && least == 0.0,
        "{none:?}"
    );
    let (some, least) = test(0.08);
    assert!(some.p_value() < 1e-4 && least > 0.0, "{some:?}");
}

#[test]
fn a_direction_and_relapses_are_found_only_where_they_are() {
    let tests = |parameters: Parameters| {
        with_profile(&simulate(&parameters, 0), |_, profile| {
            (profile.anisotropy().unwrap(), profile.relapses())
        })
    };
    let (direction, relapses) = tests(Parameters { recovery: Some(0.3), ..grid(30, 0.08, 3.0) });
    assert!(direction.p_value() > 0.01 && relapses.p_value() > 0.01 && relapses.observed > 5);
    let (direction, _) = tests(Parameters { stretch: Some(0.5), ..grid(30, 0.06, 3.0) });
    assert!(
        direction.p_value() < 1e-4 && direction.interval.0 < 0.5 && 0.5 < direction.interval.1,
        "{direction:?}"
    );
    let (_, relapses) = tests(Parameters { missed: Some(0.3), ..grid(30, 0.08, 3.0) });
    assert!(relapses.p_value() < 1e-6);
}

#[test]
fn the_reach_is_that_of_the_true_sources() {
    let surveys = simulate(&grid(40, 0.04, 2.5), 0);
    let mut sources: Vec<(f64, f64)> = Vec::new();
    for step in 1..=4 {
        for host in (0..1600).filter(|host| surveys.is_new_case(step, *host)) {
            let distances = plain_distances(&surveys, 1.0, step - 1, host);
            let hazard = 0.02 + 0.04 * distances.iter().map(|d| d.powf(-2.5)).sum::<f64>();
            sources.extend(distances.iter().map(|d| (*d, d.powf(-2.5) / hazard)));
        }
    }
    let within = |radius: f64| {
        sources.iter().filter(|(d, _)| *d <= radius).map(|(_, weight)| weight).sum::<f64>()
    };
    let reach = with_profile(&surveys, |_, profile| profile.reach().unwrap());
    for (Bounded { low, high, .. }, share) in reach.into_iter().zip([0.5, 0.9]) {
        assert!(
            within(0.99 * low) < share * within(99.0) && share * within(99.0) < within(1.01 * high)
        );
        assert!(high < 4.0 * low);
    }
}

#[test]
fn risks_are_calibrated_and_their_count_holds() {
    let (mut misses, mut excess, mut variance) = (0, [0.0; 2], [0.0; 2]);
    for replicate in 0..6 {
        let whole = simulate(
            &Parameters { pattern: Some(Pattern::Patch), ..grid(20, 0.06, 3.0) },
            replicate,
        );
        let known = Surveys { states: whole.states[..4].to_vec(), ..whole.clone() };
        let (forecast, rings) = with_profile(&known, |analysis, _| {
            let forecast = analysis.forecast(1.0, Stream::of_fit(1)).unwrap();
            (forecast.clone(), analysis.rings(&forecast, &[1.0, 99.0]))
        });
        let cases = forecast.risks.iter().filter(|(host, _)| whole.is_new_case(4, *host)).count();
        misses += usize::from(cases < forecast.interval.0 || cases > forecast.interval.1);
        let is_beside = |host: usize| plain_distances(&known, 1.0, 3, host).contains(&1.0);
        assert_eq!(
            rings[0].healthy,
            forecast.risks.iter().filter(|(host, _)| is_beside(*host)).count()
        );
        assert_eq!((rings[1].healthy, rings[1].past_share), (forecast.risks.len(), 1.0));
        for (host, risk) in forecast.risks {
            excess[usize::from(risk > 0.25)] += f64::from(whole.is_new_case(4, host)) - risk;
            variance[usize::from(risk > 0.25)] += risk * (1.0 - risk);
        }
    }
    assert!(misses <= 1);
    // The errors of the fit add about as much variance again as the next survey's own.
    (0..2).for_each(|class| assert_z(excess[class], 0.0, (2.0 * variance[class]).sqrt()));
}

#[test]
fn surveys_that_cannot_tell_say_why_and_still_give_risks() {
    let status = |states: &[[usize; 3]]| {
        let states =
            states.iter().map(|survey| survey.map(|state| State::ALL[state]).into()).collect();
        let surveys = Surveys {
            places: vec![[0.0; 2], [0.0; 2], [5.0, 0.0]],
            covariates: Vec::new(),
            states,
        };
        let options = Kernel::default();
        if let Ok(analysis) = Analysis::new(&surveys, &everything(&surveys), &options) {
            let risks = analysis.forecast(1.0, Stream::of_fit(1)).unwrap().risks;
            assert!(risks.iter().all(|(_, risk)| *risk > 0.0 && *risk < 1.0));
        }
        options.estimate(&surveys, &everything(&surveys)).0[0].status
    };
    assert_eq!(status(&[[1, 1, 1], [1, 1, 1]]), Status::NoExposure);
    assert_eq!(status(&[[0, 0, 0], [0, 1, 0]]), Status::NoExposure);
    assert_eq!(status(&[[1, 0, 0], [1, 0, 0]]), Status::Unidentifiable);
    assert_eq!(status(&[[1, 0, 0], [1, 1, 2]]), Status::Unidentifiable);
    assert_eq!(status(&[[1, 0, 0], [1, 1, 0]]), Status::Ok);
}

#[test]
fn a_lattice_gets_nearly_the_test_of_its_hosts() {
    for (side, lambda) in [(30, 0.05), (120, 0.02)] {
        let parameters = lattice::Parameters {
            gamma: Some(0.1),
            lambda: Some(lambda),
            background: Some(0.03),
            size: Some(vec![side, side]),
            boundary: lattice::Boundary::Open,
            initial_density: Some(0.05),
            steps: Some(3),
            ..lattice::Parameters::default()
        };
        let process = DiscreteContact::process(&parameters).unwrap();
        let maps = DiscreteContact::simulate(&process, &[3.0], Stream::root(1, "lattice")).unwrap();
        let tests =
            LatticeTests::of(&maps, parameters.boundary, [0..side, 0..side], 1..=3, 0.95).unwrap();
        let sites = || (0..side * side).map(|site| [(site % side) as i64, (site / side) as i64, 0]);
        let survey = |time: usize| {
            let map = maps.map(time);
            sites().map(|site| State::ALL[usize::from(map.get(site))]).collect()
        };
        let places = sites().map(|[x, y, _]| [x as f64, y as f64]).collect();
        let surveys =
            Surveys { places, covariates: Vec::new(), states: (0..=3).map(survey).collect() };
        let options = Kernel { exponent: Some(4.0), ..Kernel::default() };
        let analysis = Analysis::new(&surveys, &everything(&surveys), &options).unwrap();
        let profile = Profile::new(&analysis).unwrap();
        // The sites beyond the cut have 5% of the kernel's weight, nearly evenly spread.
        assert_close(tests.local_spread.statistic / profile.local_spread.statistic, 1.0, 0.03);
        assert_eq!(tests.relapses.observed, profile.relapses().observed);
        assert_close(tests.relapses.expected / profile.relapses().expected, 1.0, 0.03);
    }
}
