//! Runs in memory, each as the shape and the bytes of an array.

use crate::fit::unknown_model;
use crate::wait::Work;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use rayon::prelude::*;
use spreadlab::{Error, branching, contact, discrete_contact, hosts};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// The most bytes of all the runs together.
const MAX_BYTES: u64 = 1 << 32;

/// Counts are 64-bit integers, sites are bytes of 0 or 1, and tables of hosts are 64-bit floats.
struct Array {
    shape: Vec<usize>,
    bytes: Vec<u8>,
}

/// From a seed and a replicate.
type Simulator = Box<dyn Fn(u64, u64) -> Result<Array, Error> + Send + Sync>;

fn check_size(bytes: u64) -> Result<(), Error> {
    match bytes <= MAX_BYTES {
        true => Ok(()),
        false => Err(Error::Input(format!(
            "the arrays would pass the limit of {} GiB; take fewer or smaller runs, or run a study",
            MAX_BYTES >> 30
        ))),
    }
}

fn counts(parameters: &str) -> Result<Simulator, Error> {
    let process = branching::Process::with_parameters(parameters.parse()?)?;
    Ok(Box::new(move |seed, replicate| {
        let counts = process.simulate(seed, replicate)?;
        Ok(Array {
            shape: vec![counts.len()],
            bytes: counts.iter().flat_map(|count| count.to_ne_bytes()).collect(),
        })
    }))
}

fn maps(parameters: &str) -> Result<Simulator, Error> {
    let parameters: discrete_contact::Parameters = parameters.parse()?;
    let process = discrete_contact::Process::with_parameters(parameters.clone())?;
    // The process has checked that both are there.
    let (size, maps) = (parameters.size.unwrap_or_default(), parameters.steps.unwrap_or(0) + 1);
    let (width, height) = (size[0], size[size.len() - 1]);
    check_size((maps * height * width) as u64)?;
    Ok(Box::new(move |seed, replicate| {
        let (run, mut bytes) = (process.simulate(seed, replicate)?, vec![0; maps * height * width]);
        for (step, map) in bytes.chunks_exact_mut(height * width).enumerate() {
            run.sites(step)
                .into_iter()
                .flatten()
                .for_each(|[x, y]| map[y as usize * width + x as usize] = 1);
        }
        Ok(Array { shape: vec![maps, height, width], bytes })
    }))
}

/// A row for each step and host, with both of those, x, y, the state, and any covariate.
fn surveys(parameters: &str) -> Result<Simulator, Error> {
    let process = hosts::Process::with_parameters(parameters.parse()?)?;
    Ok(Box::new(move |seed, replicate| {
        let (run, mut bytes) = (process.simulate(seed, replicate)?, Vec::new());
        let covariate = run.covariate("covariate");
        for (step, states) in run.states().iter().enumerate() {
            for (host, (state, [x, y])) in states.iter().zip(run.places()).enumerate() {
                let row = [step as f64, host as f64, *x, *y, f64::from(*state as u8)];
                bytes.extend(
                    row.into_iter()
                        .chain(covariate.map(|values| values[host]))
                        .flat_map(f64::to_ne_bytes),
                );
            }
        }
        let shape =
            vec![run.states().len() * run.places().len(), 5 + usize::from(covariate.is_some())];
        Ok(Array { shape, bytes })
    }))
}

fn snapshot(parameters: &str) -> Result<Simulator, Error> {
    let parameters: contact::Parameters = parameters.parse()?;
    let dimension = parameters.dimension;
    let process = contact::Process::with_parameters(parameters)?;
    Ok(Box::new(move |seed, replicate| {
        let sites = process.simulate(seed, replicate)?.sites();
        let along = |axis: usize| sites.iter().map(move |site| site[axis]);
        let low = [0, 1, 2].map(|axis| along(axis).min().unwrap_or(0));
        let size = [0, 1, 2].map(|axis| (along(axis).max().unwrap_or(0) - low[axis] + 1) as usize);
        let mut bytes = vec![0; size.iter().product()];
        for site in &sites {
            let [x, y, z] = [0, 1, 2].map(|axis| (site[axis] - low[axis]) as usize);
            bytes[(z * size[1] + y) * size[0] + x] = 1;
        }
        Ok(Array { shape: size[..dimension].iter().rev().copied().collect(), bytes })
    }))
}

/// `parameters` is JSON, as under that key of a config.
#[pyfunction]
pub fn simulate<'py>(
    py: Python<'py>,
    model: &str,
    parameters: String,
    seed: u64,
    replicates: u64,
    threads: Option<usize>,
) -> PyResult<Vec<(Vec<usize>, Bound<'py, PyByteArray>)>> {
    let simulator = match model {
        "contact" => snapshot,
        "discrete-contact" => maps,
        "hosts" => surveys,
        "branching" => counts,
        _ => return Err(unknown_model(py, model)),
    };
    let is_abandoned = Arc::new(AtomicBool::new(false));
    let flag = is_abandoned.clone();
    let work = Work::start(py, threads, move || {
        let simulate = simulator(&parameters)?;
        let one = |replicate: u64| {
            let array = if flag.load(Ordering::Relaxed) {
                Err(Error::Cancelled)
            } else {
                simulate(seed, replicate)
            }?;
            // Each array costs about this much beside its bytes.
            check_size((array.bytes.len() as u64 + 200).saturating_mul(replicates)).map(|()| array)
        };
        (0..replicates).into_par_iter().map(one).collect::<Result<Vec<_>, _>>()
    })?;
    let arrays = work.result(py).inspect_err(|_| is_abandoned.store(true, Ordering::Relaxed))?;
    Ok(arrays
        .into_iter()
        .map(|Array { shape, bytes }| (shape, PyByteArray::new(py, &bytes)))
        .collect())
}
