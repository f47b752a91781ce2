//! The infected hosts around each healthy one, counted by band of distance.
//!
//! The counts are made once, and ΣK for any exponent is then a short sum. Distances are in units of
//! d₁. There are eight bands for each doubling of the squared distance, so that the leading bits of
//! a float name its band. A host between two bands is shared between them.

use super::surveys::{Place, State, Surveys};
use super::tree::{Tree, corners, squared_distance};

/// The kernel is flat within this squared distance.
const NEAREST: f64 = 0.25;

/// The bits of a float's mantissa that lie within a band.
const WITHIN: u32 = 49;

/// The last band is at about 8,000 d₁. A host that is further away counts as being there.
const MOST_BANDS: usize = 224;

/// K, from the squared distance in units of d₁.
#[inline]
pub fn kernel(square: f64, exponent: f64) -> f64 {
    let square = square.max(NEAREST);
    // The usual exponents are whole, and multiplying takes a tenth of the time of `pow`.
    if f64::from(exponent as u8) != exponent {
        return libm::pow(square, -exponent / 2.0);
    }
    let odd = if exponent as u8 % 2 == 1 { square.sqrt() } else { 1.0 };
    (0..exponent as u8 / 2).fold(odd, |power, _| power * square).recip()
}

fn square_of_band(band: usize) -> f64 {
    f64::from_bits(NEAREST.to_bits() + ((band as u64) << WITHIN))
}

/// The band at or below a squared distance, and how far that lies towards the next band.
#[inline]
fn band_of(square: f64) -> (usize, f32) {
    let bits = square.max(NEAREST).to_bits() - NEAREST.to_bits();
    let rest = (bits & ((1 << WITHIN) - 1)) as i64;
    ((bits >> WITHIN) as usize, rest as f32 / (1u64 << WITHIN) as f32)
}

/// A host that is exposed to the infected hosts of a survey.
#[derive(Clone, Copy, Debug)]
pub struct Exposed {
    pub survey: usize,
    pub host: usize,
}

pub struct Bands {
    /// The number of bands, which is a multiple of 8.
    width: usize,
    /// By exposed host, and then by band.
    counts: Vec<f32>,
}

impl Bands {
    /// `places` are those of all the hosts, in units of d₁, and `exposed` is in order of survey.
    pub fn count(surveys: &Surveys, places: &[Place], exposed: &[Exposed]) -> Self {
        let [low, high] = corners(places);
        let width =
            (band_of(squared_distance(low, high)).0 + 2).next_multiple_of(8).min(MOST_BANDS);
        let furthest = square_of_band(width - 1).next_down();
        let mut counts = vec![0.0; width * exposed.len()];
        let mut rows = counts.chunks_exact_mut(width);
        for same_survey in exposed.chunk_by(|a, b| a.survey == b.survey) {
            let sources = surveys.hosts_in(State::Infected, same_survey[0].survey);
            let tree = Tree::new(sources.map(|host| places[host]).collect());
            for (exposed, row) in same_survey.iter().zip(&mut rows) {
                tree.each_distance(places[exposed.host], |square, count| {
                    let (band, onward) = band_of(square.min(furthest));
                    row[band] += count * (1.0 - onward);
                    row[band + 1] += count * onward;
                });
            }
        }
        Self { width, counts }
    }

    fn kernels(&self, exponent: f64) -> Vec<f32> {
        (0..self.width).map(|band| kernel(square_of_band(band), exponent) as f32).collect()
    }

    /// ΣK for each exposed host.
    pub fn sums(&self, exponent: f64) -> Vec<f64> {
        let kernels = self.kernels(exponent);
        let sum = |row: &[f32]| {
            let mut sums = [0.0; 8];
            for (counts, kernels) in row.as_chunks::<8>().0.iter().zip(kernels.as_chunks::<8>().0) {
                for lane in 0..8 {
                    sums[lane] += counts[lane] * kernels[lane];
                }
            }
            f64::from(sums.iter().sum::<f32>())
        };
        self.counts.chunks_exact(self.width).map(sum).collect()
    }

    /// The distances within which these shares of the local infections arose. `cases` has the index
    /// of each new case among the exposed hosts, and the chance that it came from one unit of ΣK.
    pub fn reach<const N: usize>(
        &self,
        exponent: f64,
        cases: impl Iterator<Item = (usize, f64)>,
        shares: [f64; N],
    ) -> [f64; N] {
        let mut within = vec![0.0; self.width];
        for (index, chance) in cases {
            let row = &self.counts[index * self.width..];
            within.iter_mut().zip(row).for_each(|(sum, count)| *sum += chance * f64::from(*count));
        }
        let mut total = 0.0;
        for (sum, kernel) in within.iter_mut().zip(self.kernels(exponent)) {
            total += *sum * f64::from(kernel);
            *sum = total;
        }
        shares
            .map(|share| square_of_band(within.partition_point(|sum| *sum < share * total)).sqrt())
    }
}
