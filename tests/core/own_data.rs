//! Fits of data in memory, against closed forms.

use spreadlab::branching::{Clse, Counts, Posterior, Window};
use spreadlab::contact::{self, Ratio, Snapshot};
use spreadlab::discrete_contact::{self, Boundary, Maps, Mple, Rectangle};
use spreadlab::{Error, Estimate, Status};

fn width(estimate: Estimate) -> f64 {
    estimate.interval.map(|(low, high)| high - low).unwrap()
}

#[track_caller]
fn refusal<T: std::fmt::Debug>(result: Result<T, Error>) -> String {
    match result {
        Err(Error::Input(message)) => message,
        other => panic!("{other:?} is no refusal"),
    }
}

#[test]
fn an_unsurveyed_cell_drops_out_with_its_neighbours() {
    // Inside the frame of .#.#?.#.. the cells 3 to 5 drop out. That leaves the infected cells 1
    // and 6, and the healthy cells 2 and 7, which have two infected neighbours and one.
    let cells: Vec<_> = ".#.#?.#..".chars().map(|c| (c != '?').then_some(c == '#')).collect();
    let snapshot = Snapshot::from_cells([9], &cells).unwrap();
    let masked = snapshot.mask(contact::Mask::Interior).unwrap();
    assert_eq!((masked.size(), masked.ratio().value), (Some(4), Some(2.0 / 3.0)));
    assert!(refusal(Snapshot::from_cells([3, 4], &cells)).contains("does not fit 9 cells"));
}

#[test]
fn a_level_sets_the_width_and_is_checked() {
    let snapshot = contact::Process::new(2, 1.5, 20_000).unwrap().simulate(3, 0).unwrap();
    let masked = snapshot.mask(contact::Mask::Peel(0.3)).unwrap();
    let at = |level| {
        let mut ratio = Ratio::default();
        ratio.level = level;
        masked.estimate(ratio, 1)
    };
    assert_eq!(at(0.95).unwrap(), masked.ratio());
    assert!(width(at(0.5).unwrap()) < width(masked.ratio()) / 2.0);
    assert!(refusal(at(1.5)).contains("level"));
    assert!(refusal(at(f64::NAN)).contains("level"));
}

#[test]
fn maps_of_ones_own_equal_the_simulated_ones() {
    let process = discrete_contact::Process::new(0.35, 0.25, [70, 9], 3).unwrap();
    let simulated = process.simulate(1, 0).unwrap();
    let cells = |step| {
        let sites = simulated.sites(step).unwrap();
        (0..70 * 9).map(|cell| Some(sites.contains(&[cell % 70, cell / 70]))).collect::<Vec<_>>()
    };
    let cells: Vec<_> = (0..=3).map(cells).collect();
    let torus = Maps::from_cells([70, 9], &cells, Boundary::Torus).unwrap();
    assert_eq!(torus.mple(), simulated.mple());

    // An open plot uses the sites off its ring, as this rectangle of the torus does.
    let open = Maps::from_cells([70, 9], &cells, Boundary::Open).unwrap();
    let inner = torus.estimate(Rectangle::new([1, 68], [1, 7]).into(), Mple::default()).unwrap();
    assert_eq!(open.mple().map(|found| found.value), [inner[0].value, inner[1].value]);
    assert!(refusal(Maps::from_cells([70, 9], &cells[..1], Boundary::Open)).contains("two"));
}

#[test]
fn a_window_of_counts_gives_the_closed_forms() {
    // Each count is the exposure of the next. Times 3 and 4 have 30 cases and an exposure of 16.
    let counts = Counts::of_outbreak(&[3, 6, 10, 20, 7], &[1.0]).unwrap();
    let window = Window::between(3, 4);
    let value = |found: Result<Vec<Estimate>, Error>| found.unwrap()[0].value.unwrap();
    assert!((value(counts.estimate(window, Clse::default(), 1)) - 30.0 / 16.0).abs() < 1e-12);
    assert!((value(counts.estimate(window, Posterior::default(), 1)) - 31.0 / 16.2).abs() < 1e-12);

    let with_imports = counts.clone().with_imported(&[0, 2, 4, 0]).unwrap();
    assert!((value(with_imports.estimate(window, Clse::default(), 1)) - 24.0 / 16.0).abs() < 1e-12);
    assert!(refusal(counts.clone().with_imported(&[0, 11, 0, 0])).contains("above its count"));

    let beyond = counts.estimate(Window::between(4, 9), Clse::default(), 1).unwrap();
    assert_eq!(beyond[0].status, Status::EmptyMask);
}
