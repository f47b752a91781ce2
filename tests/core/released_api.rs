//! A program written against version 0.1.0, with the answers that it gave. Never change it.

use spreadlab::{Error, Estimate, Status, branching, contact, discrete_contact};

fn shown(estimate: Estimate) -> String {
    let Estimate { parameter, value, std_error, interval, status, .. } = estimate;
    format!("{parameter} {value:?} {std_error:?} {interval:?} {}\n", status.name())
}

fn answers() -> Result<String, Error> {
    let mut text = String::new();

    let snapshot: contact::Snapshot = contact::Process::new(2, 1.5, 40_000)?.simulate(1, 0)?;
    let sites: Vec<[i64; 3]> = snapshot.sites();
    text += &format!("{} sites, from {:?}\n", sites.len(), sites[0]);
    use contact::Mask::*;
    for mask in [All, Hull, Scale(0.2), Peel(0.3), Ball, Interior] {
        let masked: contact::Masked = snapshot.mask(mask)?;
        text += &format!("{mask:?} {:?} {}", masked.size(), shown(masked.ratio()));
    }
    text += &shown(contact::Snapshot::from_sites(&[[0], [1], [5]])?.mask(All)?.ratio());

    let process = discrete_contact::Process::new(0.35, 0.25, [40, 30], 6)?;
    let maps: discrete_contact::Maps = process.with_initial_density(0.4)?.simulate(2, 3)?;
    text += &format!("{:?} {:?}\n", maps.sites(6).map(|sites| sites.len()), maps.sites(7));
    text.extend(maps.mple().map(shown));

    let (a, b) = ([0.01, 0.08], [0.05, 0.05]);
    let counts: Vec<u64> = branching::Process::new(11.0, &a, &b, &[50, 50], 12)?.simulate(1, 0)?;
    text += &format!("{counts:?}\n");
    use branching::Method::*;
    for method in [Perron, Clse, ConditionedClse, Mle, SurvivalMle] {
        text += &shown(branching::Estimator::new(method, &a, &b)?.estimate(&counts)?);
    }
    text += &shown(branching::Estimator::new(Posterior, &a, &[0.0; 2])?.estimate(&counts)?);
    Ok(text)
}

#[test]
fn it_gives_the_released_answers() {
    assert_eq!(answers().unwrap(), include_str!("../fixtures/released-api.txt"));
}

#[test]
fn it_gives_the_released_errors_and_statuses() {
    assert!(matches!(contact::Process::new(4, 1.0, 10), Err(Error::Input(_))));
    assert!(matches!(discrete_contact::Process::new(1.5, 0.2, [9, 9], 1), Err(Error::Input(_))));
    let posterior = branching::Estimator::new(branching::Method::Posterior, &[1.0], &[0.5]);
    assert!(matches!(posterior, Err(Error::Input(_))));
    let clse = branching::Estimator::new(branching::Method::Clse, &[1.0], &[0.0]).unwrap();
    assert_eq!(clse.estimate(&[0, 0, 0]).unwrap().status, Status::NoExposure);
}

#[test]
fn its_types_keep_their_traits() {
    fn shared<T: Send + Sync + Unpin + std::fmt::Debug + 'static>(_: Option<T>) {}
    fn plain<T: Send + Sync + Clone + std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
    fn value<T: Copy + PartialEq>() {}
    shared::<(Error, contact::Process, discrete_contact::Process, branching::Process)>(None);
    plain::<(contact::Snapshot, contact::Masked, discrete_contact::Maps, branching::Estimator)>();
    value::<(Estimate, Status, contact::Mask, branching::Method)>();
    let snapshot = contact::Snapshot::from_sites(&[[0, 0]]).unwrap();
    assert_eq!(snapshot.clone(), snapshot);
}
