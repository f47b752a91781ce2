//! The term B of the sandwich A⁻¹(A + B)A⁻¹: the covariance between the scores of different sites.
//!
//! Two sites depend on each other through the plants that can fill both, as such a plant may die.
//! B = Σ (b − 1) g g′ᵀ over the pairs, where g = ∇p/(1 − p), and b is P(both empty next) over the
//! product of the two probabilities. b is a product over those plants.

use super::matrix::{Matrix, Vector, add_outer};
use super::table::ClassTable;
use crate::models::discrete_contact::neighbourhood::Offset;
use crate::models::discrete_contact::parameters::Boundary;
use crate::models::discrete_contact::sample::{Sample, Step};
use std::collections::BTreeMap;

/// Maps the offset from a site to its partner to the plants that can fill both. Each plant is given
/// by its offset from the site, with its factor of b. Of two opposite offsets to a partner, only
/// one is listed.
type Links = BTreeMap<Offset, Vec<(Offset, f64)>>;

fn links(table: &ClassTable, [gamma, lambda, _]: Vector) -> Links {
    let seeds = table.neighbours.each().map(|(offset, weight)| (offset, lambda * weight));
    let sources: Vec<(Offset, f64)> = seeds.chain([([0, 0], 1.0)]).collect();
    let miss = |none: f64| gamma + (1.0 - gamma) * none;
    let mut links = Links::new();
    for (plant, first) in &sources {
        for (onward, second) in &sources {
            let [dx, dy] = [plant[0] + onward[0], plant[1] + onward[1]];
            if (dy, dx) > (0, 0) {
                let factor =
                    miss((1.0 - first) * (1.0 - second)) / (miss(1.0 - first) * miss(1.0 - second));
                links.entry([dx, dy]).or_default().push((*plant, factor));
            }
        }
    }
    links
}

/// The sum over the pairs, line by line.
struct PairSum<'a> {
    table: &'a ClassTable,
    links: Links,
    /// g for each class.
    scores: Vec<Vector>,
    size: [usize; 2],
    is_torus: bool,
}

impl PairSum<'_> {
    /// g for each site of a line; 0 for one that is not used.
    fn scores_of(&self, step: &Step, y: usize) -> Vec<Vector> {
        let score = |(key, used): (_, &u8)| {
            let index = self.table.index_of(key).filter(|_| *used == 1);
            index.map_or(Vector::default(), |index| self.scores[index])
        };
        self.table
            .keys_of(&step.before, y)
            .into_iter()
            .zip(step.used.line(y, [0, 0]))
            .map(score)
            .collect()
    }

    /// Adds the pairs whose first site is on line `y`. `known` keeps the scores of lines.
    fn add_line(
        &self,
        step: &Step,
        y: usize,
        known: &mut BTreeMap<usize, Vec<Vector>>,
        sum: &mut Matrix,
    ) {
        let [width, height] = self.size;
        known.retain(|line, _| *line >= y);
        for line in
            (y..=y + 2 * self.table.neighbours.reach).filter(|line| self.is_torus || *line < height)
        {
            known.entry(line).or_insert_with(|| self.scores_of(step, line % height));
        }
        // For each site, Σ (b − 1) g′ over its partners.
        let mut partners = vec![Vector::default(); width];
        let mut ratios = vec![1.0; width];
        for (&[dx, dy], plants) in &self.links {
            let Some(scores) = known.get(&(y + dy as usize)) else { continue };
            ratios.fill(1.0);
            for (plant, factor) in plants {
                for (ratio, state) in ratios.iter_mut().zip(step.before.line(y, *plant)) {
                    *ratio *= 1.0 + f64::from(*state) * (factor - 1.0);
                }
            }
            // The partners lie within the line, or on a torus also once around it.
            let turns: &[i64] = if self.is_torus { &[0, -1, 1] } else { &[0] };
            for shift in turns.iter().map(|turn| dx + turn * width as i64) {
                let sites = partners.iter_mut().zip(&ratios).skip((-shift).max(0) as usize);
                for ((total, ratio), score) in sites.zip(scores.iter().skip(shift.max(0) as usize))
                {
                    total
                        .iter_mut()
                        .zip(score)
                        .for_each(|(total, score)| *total += (ratio - 1.0) * score);
                }
            }
        }
        for (site_score, partners) in known[&y].iter().zip(partners) {
            add_outer(sum, 1.0, *site_score, partners);
        }
    }
}

/// How much work B may take. If all lines would take more multiplications, evenly spaced ones stand
/// for the rest, but never too few.
pub struct Effort {
    multiplications: f64,
    least_lines: usize,
}

impl Effort {
    pub const ROUGH: Self = Self { multiplications: 2e6, least_lines: 10 };
    pub const FULL: Self = Self { multiplications: 2e9, least_lines: 30 };
}

/// B for the sample that `table` counts, whose classes have these `scores` g at `point`. `None` on a
/// torus so small that pairs meet both ways round.
pub fn between_sites(
    sample: &Sample,
    table: &ClassTable,
    point: Vector,
    scores: Vec<Vector>,
    effort: Effort,
) -> Option<Matrix> {
    let [gamma, lambda, _] = point;
    if gamma == 0.0 || lambda == 0.0 {
        return Some(Matrix::default());
    }
    let ([width, height, _], reach) = (sample.maps.bounds.size, table.neighbours.reach);
    let is_torus = sample.boundary == Boundary::Torus;
    if is_torus && width.min(height) <= 4 * reach {
        return None;
    }
    let pairs =
        PairSum { table, links: links(table, point), scores, size: [width, height], is_torus };
    let has_sites = |step: &Step, y: usize| step.used.line(y, [0, 0]).contains(&1);
    let sites = table.sum(|class| class.sites) as f64;
    let work = sites * pairs.links.values().map(Vec::len).sum::<usize>() as f64;
    let stride = ((work / effort.multiplications) as usize)
        .min(sites as usize / width / effort.least_lines)
        .max(1);
    let (mut half, mut lines, mut taken) = (Matrix::default(), 0, 0);
    sample.each_step(reach, |step| {
        let mut known = BTreeMap::new();
        for y in (0..height).filter(|y| has_sites(step, *y)) {
            if lines % stride == stride / 2 {
                pairs.add_line(step, y, &mut known, &mut half);
                taken += 1;
            }
            lines += 1;
        }
    });
    let scale = lines as f64 / f64::from(taken.max(1));
    Some([0, 1, 2].map(|i| [0, 1, 2].map(|j| scale * (half[i][j] + half[j][i]))))
}
