//! `fit discrete-contact`: γ̂ and λ̂, with observed against expected in the nine classes.

mod classes;

use super::cells::{count_cell, p_text, result_cells};
use super::estimation::Named;
use super::fittable::{Fittable, Fitted, Line, Request, estimate};
use crate::check::Check;
use crate::error::{Error, Result, refuse};
use crate::input::{Observation, Ruler};
use crate::models::discrete_contact::estimators::AnyEstimator;
use crate::models::discrete_contact::{CLASSES, Census, DiscreteContact, Mask, Rectangle};
use crate::models::{Model, Status};
use crate::report::chart::Chart;
use crate::report::picture::Drawable;
use crate::report::symbol;
use crate::settings::{Rules, Variants, settings};
use crate::text::counted;
use crate::text::grid::{Cell, Grid, significant};
use classes::{Class, class_chart, class_table, classes, misfit};

settings! {
    /// The mask of a fit of maps.
    pub struct MapMaskOptions {
        /// The sites to use: all, or interior, which leaves out the outer ring of a torus too.
        mask: Option<String> [Rules::flag("KIND")] = None,
        /// Use only a rectangle, in the file's coordinates.
        r#box: Vec<f64> [Rules::flag("X0,X1,Y0,Y1").with_hyphens()] = Vec::new(),
    }
}

impl MapMaskOptions {
    fn mask(&self, [along_x, along_y]: [Ruler; 2]) -> Result<Mask> {
        let named = Named::all::<Mask>("--mask", self.mask.as_slice())?;
        let is_bare_box = |item: &Named| item.name == "box" && item.options.is_empty();
        match (&named[..], &self.r#box[..]) {
            ([], []) => Ok(Mask::All),
            ([item], []) if !is_bare_box(item) => item.build("--mask", []),
            (_, &[x0, x1, y0, y1]) if named.iter().all(is_bare_box) => {
                let (Some(x), Some(y)) = (along_x.sites(x0, x1), along_y.sites(y0, y1)) else {
                    refuse!(
                        "--box: no site lies from {x0} to {x1} in x and from {y0} to {y1} in y; give each range from its lower end"
                    )
                };
                let mask = Mask::from(Rectangle::new(x, y));
                mask.options().check_ranges().map_err(|fault| Error::from(fault).at("--box"))?;
                Ok(mask)
            }
            _ => refuse!("give one --mask, or a rectangle as --box X0,X1,Y0,Y1"),
        }
    }
}

/// Why there is no estimate, or why it is doubtful.
fn obstacle(status: Status) -> Option<&'static str> {
    Some(match status {
        Status::Unidentifiable => {
            "these maps cannot identify both parameters: they need sites of more classes, as a start that is neither full nor empty gives"
        }
        Status::EmptyMask => {
            "the mask has no site whose neighbours are all known, so there is no estimate"
        }
        Status::NoExposure => {
            "no usable site is occupied or next to an occupied one, so there is no estimate"
        }
        Status::Extinct => "the last map is empty: the infection died out",
        _ => return None,
    })
}

fn fit(
    observation: &Observation<DiscreteContact>,
    mask: Mask,
    estimators: &[AnyEstimator],
    seed: u64,
) -> Result<Fitted<DiscreteContact>> {
    let lines = estimate(observation, [mask], estimators, seed)?;
    let census = Census::of(&observation.run, observation.params.boundary, &lines[0].region, false);
    let [gamma, lambda] = [0, 1].map(|line| lines[line].found.estimate);
    let born = CLASSES.iter().zip(census.occupied).filter(|((state, _), _)| *state == 0);
    let births = census.impossible + born.map(|(_, born)| born).sum::<u64>();
    let mut findings = vec![format!(
        "{} of {} had no occupied neighbour.",
        census.impossible,
        counted(births, "birth")
    )];
    let fault = (census.impossible > 0).then(|| format!(
        "{} on sites with no occupied neighbour, which the model calls impossible. They are left out; spread from further away also inflates λ",
        counted(census.impossible, "birth")
    ));
    let mut checks = vec![
        Check::unless("impossible-births", fault, "every birth had an occupied neighbour")
            .with_statistic(census.impossible as f64),
        Check::unless(
            "estimable",
            obstacle(lambda.status).map(String::from),
            "both parameters have an estimate",
        ),
    ];
    if let Some((_, bound)) = gamma.interval.filter(|_| gamma.value == Some(0.0)) {
        findings.push(format!(
            "Nobody recovered, so the answer for γ is one-sided: it is at most {}.",
            significant(bound, 2)
        ));
    }
    let point = gamma.value.zip(lambda.value).map(<[f64; 2]>::from);
    let classes = point.map(|point| classes(&census, point));
    let free = point.iter().flatten().filter(|value| **value > 0.0 && **value < 1.0).count();
    if let Some((statistic, degrees, p)) =
        classes.as_ref().and_then(|classes| misfit(classes, free))
    {
        findings.push(format!(
            "Fit of the classes: χ² = {statistic:.1} on {degrees} degrees of freedom, {}, as a rough guide.",
            p_text(p)
        ));
        let fault = "the classes do not behave as the model expects, so the estimates describe these maps poorly";
        let fault = (p < Check::LEVEL).then(|| fault.into());
        let check = Check::unless("class-fit", fault, "the classes behave as the model expects");
        checks.push(check.with_statistic(statistic).with_p_value(p));
    }
    Ok(Fitted { lines, findings, advice: None, checks, extras: classes })
}

impl Fittable for DiscreteContact {
    type FitOptions = MapMaskOptions;
    /// Absent unless both parameters have an estimate.
    type Extras = Option<Vec<Class>>;

    fn fit(&Request { observation, estimation, options }: &Request<Self>) -> Result<Fitted<Self>> {
        let mask = options.mask(observation.notation.rulers)?;
        fit(observation, mask, &estimation.estimators(&["mple"], |_| Vec::new())?, estimation.seed)
    }

    fn tables(request: &Request<Self>, Fitted { lines, extras, .. }: &Fitted<Self>) -> Vec<Grid> {
        let row = |Line { estimator, found, .. }: &Line<Self>| {
            let [value, error, interval, status] = result_cells(&found.estimate);
            let parameter = Cell::text(symbol(found.estimate.parameter));
            let method = Cell::text(if lines.len() > 2 { &estimator.id } else { "" });
            let sites = count_cell(found.details.informative_sites);
            vec![parameter, method, value, error, interval, sites, status]
        };
        let interval = request.estimation.interval_heading();
        let header = [
            "parameter",
            "estimator",
            "estimate",
            "std_error",
            &interval,
            "informative sites",
            "status",
        ];
        let title = "Estimates of γ (death) and λ (seeding), per step";
        let estimates = Grid::new(title, &header, lines.iter().map(row).collect()).pruned();
        std::iter::once(estimates).chain(extras.as_deref().map(class_table)).collect()
    }

    fn chart(
        Request { observation, estimation, .. }: &Request<Self>,
        fitted: &Fitted<Self>,
    ) -> Chart {
        let classes = fitted.extras.as_deref().map(|classes| class_chart(classes, estimation));
        let mut chart =
            Chart { title: "Discrete contact process".into(), ..classes.unwrap_or_default() };
        chart.absorb(Self::picture(&observation.run, 0, observation.observed_at, &[]));
        chart
    }

    fn check(observation: &Observation<Self>, mask: &Mask) -> Result<Vec<Check>> {
        Ok(fit(observation, mask.clone(), &[Self::default_estimator()], 0)?.checks)
    }
}
