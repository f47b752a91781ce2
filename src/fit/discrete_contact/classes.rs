//! Observed against expected, by survey and by a site's state and nearest neighbours.

use crate::check::Check;
use crate::fit::cells::p_text;
use crate::models::discrete_contact::background::{ClassTable, Rates};
use crate::models::discrete_contact::{Neighbours, Sample};
use crate::stats::quantile::chi_square_tail;
use crate::text::counted;
use std::collections::BTreeMap;

/// A term of χ² needs this many sites to be expected with each outcome.
const LEAST_EXPECTED: f64 = 5.0;

#[derive(Clone, Copy, Debug, Default)]
pub struct Outcomes {
    pub sites: f64,
    pub occupied: f64,
    pub expected: f64,
    variance: f64,
}

impl Outcomes {
    fn add(&mut self, other: &Self) {
        self.sites += other.sites;
        self.occupied += other.occupied;
        self.expected += other.expected;
        self.variance += other.variance;
    }

    /// The Pearson residual, where the outcome is uncertain.
    pub fn residual(&self) -> Option<f64> {
        (self.variance > 1e-6).then(|| (self.occupied - self.expected) / self.variance.sqrt())
    }

    fn is_large(&self) -> bool {
        self.expected.min(self.sites - self.expected) >= LEAST_EXPECTED
    }
}

/// The outcomes of sites, grouped by whether a site is occupied and by its number of occupied
/// neighbours of full weight.
pub type Classes = BTreeMap<(bool, u8), Outcomes>;

/// The observed and expected outcomes of one step.
pub struct StepFit {
    pub step: usize,
    pub classes: Classes,
    /// The new cases with no occupied site in their whole neighbourhood.
    pub isolated_births: u64,
}

impl StepFit {
    pub fn new(sample: &Sample, step: usize, neighbours: &Neighbours, point: [f64; 3]) -> Self {
        let table = ClassTable::of(&sample.at_step(step), neighbours);
        let (rates, mut classes) =
            (Rates::new(&table, point.map(|value| value.min(1.0 - 1e-12))), Classes::new());
        for class in &table.classes {
            let (sites, empty) = (class.sites as f64, libm::exp(rates.of(class).log_empty()));
            let expected = sites * (1.0 - empty);
            let outcomes = Outcomes {
                sites,
                occupied: class.occupied_next as f64,
                expected,
                variance: expected * empty,
            };
            classes.entry((class.is_occupied, class.neighbours[0])).or_default().add(&outcomes);
        }
        Self { step, classes, isolated_births: table.isolated_births() }
    }

    pub fn of_state(&self, is_occupied: bool) -> impl Iterator<Item = &Outcomes> {
        self.classes.range((is_occupied, 0)..=(is_occupied, u8::MAX)).map(|(_, outcomes)| outcomes)
    }

    pub fn healthy(&self) -> Outcomes {
        let mut sum = Outcomes::default();
        self.of_state(false).for_each(|outcomes| sum.add(outcomes));
        sum
    }

    /// The squared residuals. A class that is too small is joined to the next class of the same
    /// state. If it is the last, it is joined to the one before.
    pub fn squares(&self) -> Vec<f64> {
        let of_state = |is_occupied: bool| {
            let (mut joined, mut open) = (Vec::<Outcomes>::new(), Outcomes::default());
            for outcomes in
                self.of_state(is_occupied).filter(|outcomes| outcomes.residual().is_some())
            {
                open.add(outcomes);
                joined.extend(open.is_large().then(|| std::mem::take(&mut open)));
            }
            joined.last_mut().into_iter().for_each(|last| last.add(&open));
            joined
        };
        [false, true]
            .into_iter()
            .flat_map(of_state)
            .filter_map(|outcomes| outcomes.residual())
            .map(|residual| residual * residual)
            .collect()
    }
}

/// The classes of all the steps together.
pub fn pooled(steps: &[StepFit]) -> Classes {
    let mut classes = Classes::new();
    steps
        .iter()
        .flat_map(|step| &step.classes)
        .for_each(|(class, outcomes)| classes.entry(*class).or_default().add(outcomes));
    classes
}

/// Pearson's test over the classes of every survey. Sites depend on each other where plants die, so
/// it is then only a guide.
pub struct ClassTest {
    statistic: f64,
    /// The groups of sites that it sums over, and the rates that were fitted to them.
    groups: usize,
    fitted: usize,
    has_steps: bool,
}

impl ClassTest {
    pub fn new(steps: &[StepFit], fitted: usize) -> Self {
        let squares: Vec<f64> = steps.iter().flat_map(StepFit::squares).collect();
        let has_steps = !steps.is_empty();
        Self { statistic: squares.iter().sum(), groups: squares.len(), fitted, has_steps }
    }

    /// Its degrees of freedom and its p-value. `None` if the groups are too few.
    fn outcome(&self) -> Option<(usize, f64)> {
        let degrees = self.groups.checked_sub(self.fitted).filter(|degrees| *degrees > 0)?;
        Some((degrees, chi_square_tail(self.statistic, degrees as f64)))
    }

    pub fn check(&self, are_changing_rates_better: bool) -> Option<Check> {
        let (_, p) = self.outcome()?;
        let advice = match are_changing_rates_better {
            true => "; rates for each survey do better (--per-survey)",
            false => "",
        };
        let fault = (p < Check::LEVEL).then(|| format!(
            "the classes do not behave as the model expects in every survey, so the estimates describe these maps poorly{advice}"
        ));
        let fine = "the classes behave as the model expects in every survey";
        Some(Check::unless("class-fit", fault, fine).with_statistic(self.statistic).with_p_value(p))
    }

    pub fn sentence(&self) -> String {
        match self.outcome() {
            Some((degrees, p)) => format!(
                "Fit of the classes, survey by survey: χ² = {:.1} on {} of freedom, {}, as a rough guide.",
                self.statistic,
                counted(degrees, "degree"),
                p_text(p)
            ),
            None if self.has_steps => format!(
                "The fit cannot be checked: that needs more groups of sites than its {}, each with {LEAST_EXPECTED} expected to change and {LEAST_EXPECTED} to stay, and these maps give {}.",
                counted(self.fitted, "fitted rate"),
                self.groups
            ),
            None => "The fit cannot be checked: not every rate has an estimate.".into(),
        }
    }
}
