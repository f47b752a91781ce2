//! Surveys of hosts as the table that an own estimator reads, and that an own simulator writes.

use super::{MaskedLook, Observations, Tabular};
use crate::error::Result;
use crate::models::Region;
use crate::models::hosts::{
    Covariate, Hosts, MAX_HOSTS, Parameters, Selection, State, Surveys, check_size,
};
use crate::own::columns::Fault;
use crate::own::run_rows::RunRows;
use serde_json::{Value, json};

/// The name of a simulated covariate, and of its column.
const COVARIATE: &str = "covariate";

impl Tabular for Hosts {
    const MAIN_ESTIMAND: &'static str = "lambda";

    const SIMULATED_COLUMNS: (&'static [&'static str], &'static [&'static str]) =
        (&["step", "host", "x", "y", "state"], &[COVARIATE]);

    fn run_from(parameters: &Parameters, table: &RunRows) -> std::result::Result<Surveys, Fault> {
        let last = parameters.steps.unwrap_or(0);
        let steps = table.wholes("step", 0..=last as i64, None)?;
        let hosts = table.wholes("host", 0..=MAX_HOSTS as i64, None)?;
        let states = table.wholes("state", 0..=3, Some(State::Unsurveyed as i64))?;
        let mut rows: Vec<usize> = (0..steps.len()).collect();
        rows.sort_by_key(|row| (steps[*row], hosts[*row]));
        let first = &rows[..rows.len() / (last + 1)];
        let expected = (0..=last as i64)
            .flat_map(|step| first.iter().map(move |row| (step, *row)))
            .map(|(step, row)| (step, hosts[row]));
        if !rows.iter().map(|row| (steps[*row], hosts[*row])).eq(expected)
            || !first.is_sorted_by(|a, b| hosts[*a] < hosts[*b])
        {
            return Err(format!("did not give each `host` once at each step from 0 to {last}"));
        }
        check_size(first.len(), last + 1)
            .map_err(|fault| format!("gave too much: {}", fault.problem))?;
        let of_hosts = |name: &str| {
            table
                .numbers(name)
                .map(|values| first.iter().map(|row| values[*row]).collect::<Vec<f64>>())
        };
        let [x, y] = ["x", "y"].map(|name| of_hosts(name).unwrap_or_default());
        let covariate =
            of_hosts(COVARIATE).filter(|values| values.iter().any(|value| !value.is_nan()));
        if x.iter().chain(&y).any(|at| !at.is_finite())
            || covariate.iter().flatten().any(|value| value.is_infinite())
        {
            return Err("gave a host no finite `x` and `y`, or an infinite `covariate`".into());
        }
        let survey =
            |rows: &[usize]| rows.iter().map(|row| State::ALL[states[*row] as usize]).collect();
        Ok(Surveys {
            places: x.into_iter().zip(y).map(|(x, y)| [x, y]).collect(),
            covariates: covariate
                .map(|values| Covariate { name: COVARIATE.into(), values })
                .into_iter()
                .collect(),
            states: rows.chunks(first.len()).map(survey).collect(),
        })
    }

    fn expected_rows(parameters: &Parameters) -> f64 {
        let on_grid = parameters.size.as_ref().map(|size| size.iter().product());
        (parameters.hosts.or(on_grid).unwrap_or(1000) * (parameters.steps.unwrap_or(0) + 1)) as f64
    }

    fn told((): &()) -> Value {
        json!({})
    }

    fn tabulate(view: &MaskedLook<Self>, region: &Region, table: &mut Observations) -> Result<()> {
        let (surveys, last): (&Surveys, _) = (view.run, view.look.1 as usize);
        let selection = Selection::of(region, surveys, last);
        for (step, states) in surveys.states[..=last].iter().enumerate() {
            let start = table.rows();
            for (axis, name) in ["x", "y"].into_iter().enumerate() {
                table.add_reals(name, surveys.places.iter().map(|place| place[axis]));
            }
            for Covariate { name, values } in &surveys.covariates {
                let column =
                    if name == COVARIATE { name.clone() } else { format!("{COVARIATE}:{name}") };
                table.add_reals(&column, values.iter().copied());
            }
            table.host.extend(0..states.len() as i32);
            table.state.extend(states.iter().map(|state| *state as i32));
            table.step.resize(table.host.len(), step as i32);
            table.in_mask.resize(table.host.len(), 0);
            if selection.steps.contains(&step) {
                selection.at_risk(surveys, step).for_each(|host| table.in_mask[start + host] = 1);
            }
        }
        Ok(())
    }
}
