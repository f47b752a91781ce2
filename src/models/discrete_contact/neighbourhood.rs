//! The sites that a plant can seed, and how strongly.

use crate::settings::{Checked, Rules, choice, invalid};

choice! {
    /// The sites that a plant can seed.
    pub enum Neighbourhood {
        /// The four nearest.
        Four = "4",
        /// The eight around it.
        Eight = "8",
        /// All within `radius`, in proportion to their distance to the power of −`exponent`.
        Power = "power",
    }
}

pub const EXPONENT: Rules = Rules::real(0.0, 20.0);
pub const RADIUS: Rules = Rules::real(1.0, 10.0);
pub const USUAL_EXPONENT: f64 = 2.0;
pub const USUAL_RADIUS: f64 = 3.0;

/// From one site to another, along x and y.
pub type Offset = [i64; 2];

/// The neighbours that are seeded with one probability: λ times `weight`.
#[derive(Clone, Debug, PartialEq)]
pub struct Ring {
    pub weight: f64,
    pub offsets: Vec<Offset>,
}

/// A neighbourhood as a list of all its offsets, grouped in rings.
#[derive(Clone, Debug, PartialEq)]
pub struct Neighbours {
    /// The rings, the nearest first. The nearest has weight 1.
    pub rings: Vec<Ring>,
    /// The furthest that a seed goes along an axis.
    pub reach: usize,
}

impl Neighbours {
    /// Lists the neighbours. The exponent and the radius must already be within their ranges.
    pub fn new(kind: Neighbourhood, exponent: Option<f64>, radius: Option<f64>) -> Checked<Self> {
        for (key, given) in [("exponent", exponent), ("radius", radius)] {
            if given.is_some() && kind != Neighbourhood::Power {
                return invalid(
                    key,
                    "applies only to `neighbourhood: power`; set that, or remove it",
                );
            }
        }
        Ok(match kind {
            Neighbourhood::Four => Self::within(1.0, 0.0),
            Neighbourhood::Eight => Self::within(1.5, 0.0),
            Neighbourhood::Power => {
                Self::within(radius.unwrap_or(USUAL_RADIUS), exponent.unwrap_or(USUAL_EXPONENT))
            }
        })
    }

    fn within(radius: f64, exponent: f64) -> Self {
        let reach = radius as i64;
        let squared = |[x, y]: &Offset| x * x + y * y;
        let square = (-reach..=reach).flat_map(|y| (-reach..=reach).map(move |x| [x, y]));
        let mut offsets: Vec<Offset> = square
            .filter(|offset| *offset != [0, 0] && (squared(offset) as f64).sqrt() <= radius)
            .collect();
        offsets.sort_by_key(squared);
        let weight = |offset: &Offset| libm::pow(squared(offset) as f64, -exponent / 2.0);
        let ring = |same: &[Offset]| Ring { weight: weight(&same[0]), offsets: same.to_vec() };
        // A ring's count must fit in a byte.
        let alike =
            offsets.chunk_by(|a, b| weight(a) == weight(b)).flat_map(|same| same.chunks(252));
        Self { rings: alike.map(ring).collect(), reach: reach as usize }
    }

    /// Each neighbour, with its weight.
    pub fn each(&self) -> impl Iterator<Item = (Offset, f64)> {
        self.rings.iter().flat_map(|ring| ring.offsets.iter().map(|offset| (*offset, ring.weight)))
    }

    pub fn count(&self) -> usize {
        self.each().count()
    }

    /// The least side of a torus on which a site's neighbours are all different sites.
    pub fn least_torus(&self) -> usize {
        2 * self.reach + 1
    }
}
