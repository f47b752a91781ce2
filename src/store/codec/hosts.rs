//! Surveys of hosts. Each look holds the surveys since the look before, with a byte for each host in
//! each. The first look also has the hosts' places and covariates.

use super::encoding::Codec;
use crate::error::Result;
use crate::models::hosts::{self, Covariate, Hosts, Parameters, Surveys};
use crate::store::Row;
use crate::store::typed_row::columns;

columns! {
    pub struct State<'a> {
        host_x: Option<&'a [f64]>,
        host_y: Option<&'a [f64]>,
        covariate_names: Option<&'a str>,
        covariates: Option<&'a [f64]>,
        state: &'a [u8],
        infected: u64,
        first_step: u64,
        maps: u64,
    }
}

impl Codec for Hosts {
    const ENCODING: &'static str = "hosts-v1";

    type State<'a> = State<'a>;

    fn encode(
        surveys: &Surveys,
        looks: &[f64],
        mut emit: impl FnMut(usize, State) -> Result<()>,
    ) -> Result<()> {
        let [x, y]: [Vec<f64>; 2] =
            [0, 1].map(|axis| surveys.places.iter().map(|place| place[axis]).collect());
        let names = serde_json::Value::from_iter(
            surveys.covariates.iter().map(|covariate| covariate.name.as_str()),
        )
        .to_string();
        let values: Vec<f64> =
            surveys.covariates.iter().flat_map(|covariate| &covariate.values).copied().collect();
        let mut first = 0;
        for (look, last) in looks.iter().map(|last| *last as usize).enumerate() {
            let bytes: Vec<u8> =
                surveys.states[first..=last].iter().flatten().map(|state| *state as u8).collect();
            let state = State {
                host_x: (look == 0).then_some(&x),
                host_y: (look == 0).then_some(&y),
                covariate_names: (look == 0).then_some(&names),
                covariates: (look == 0).then_some(&values),
                state: &bytes,
                infected: surveys.hosts_in(hosts::State::Infected, last).count() as u64,
                first_step: first as u64,
                maps: (last + 1 - first) as u64,
            };
            emit(look, state)?;
            first = last + 1;
        }
        Ok(())
    }

    fn decode(_: &Parameters, rows: &[Row]) -> Option<Surveys> {
        let first = rows.first()?;
        let (x, y, values) =
            (first.floats("host_x")?, first.floats("host_y")?, first.floats("covariates")?);
        let names: Vec<String> = serde_json::from_str(first.text("covariate_names")?).ok()?;
        let bytes = rows.iter().map(|row| row.bytes("state")).collect::<Option<Vec<_>>>()?.concat();
        let maps: i64 = rows.iter().map(|row| row.int("maps")).sum::<Option<_>>()?;
        let count = x.len();
        let is_whole = count > 0
            && maps > 0
            && y.len() == count
            && values.len() == names.len() * count
            && Some(bytes.len()) == count.checked_mul(maps as usize);
        if !is_whole {
            return None;
        }
        let survey = |bytes: &[u8]| {
            bytes.iter().map(|byte| hosts::State::ALL.get(usize::from(*byte)).copied()).collect()
        };
        let covariate =
            |(name, values): (String, &[f64])| Covariate { name, values: values.into() };
        Some(Surveys {
            places: x.into_iter().zip(y).map(|(x, y)| [x, y]).collect(),
            covariates: names.into_iter().zip(values.chunks(count)).map(covariate).collect(),
            states: bytes.chunks(count).map(survey).collect::<Option<_>>()?,
        })
    }
}
