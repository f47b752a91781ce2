//! Lists of sites among a model's parameters.

use crate::lattice::{MAX_COORDINATE, Site};
use crate::settings::{Checked, Rules, invalid};

/// The rules for a list of sites, each of which is a list of coordinates.
pub const SITES: Rules = Rules::count(-MAX_COORDINATE, MAX_COORDINATE).lists(&[100_000, 3]);

/// The sites of the parameter `initial`, sorted and without repeats.
pub fn initial_sites(listed: &[Vec<i64>], dimension: usize) -> Checked<Vec<Site>> {
    let mut sites = Vec::new();
    for (index, site) in listed.iter().enumerate() {
        if site.len() != dimension {
            let example = [vec![0; dimension], vec![1; dimension]];
            let problem =
                format!("{site:?} needs {dimension} coordinates; list sites as in {example:?}");
            return invalid(format!("initial[{index}]"), problem);
        }
        sites.push([0, 1, 2].map(|axis| site.get(axis).copied().unwrap_or(0)));
    }
    sites.sort_unstable();
    sites.dedup();
    Ok(sites)
}

/// The list of sites in its canonical form, so that equal sets give equal lists.
pub fn canonical(listed: &[Vec<i64>], dimension: usize) -> Checked<Vec<Vec<i64>>> {
    Ok(initial_sites(listed, dimension)?.iter().map(|site| site[..dimension].to_vec()).collect())
}
