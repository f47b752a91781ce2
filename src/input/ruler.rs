//! A file's coordinates as sites.

/// How a file's coordinate along one axis becomes a site: site k lies at `offset + k · spacing`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ruler {
    pub offset: f64,
    pub spacing: f64,
}

impl Ruler {
    /// For coordinates that are sites.
    pub const SITES: Self = Self { offset: 0.0, spacing: 1.0 };

    /// A coordinate may be this share of the spacing away from its site.
    pub const SLACK: f64 = 0.02;

    /// For a picture with this many pixels to a site, both counted from 1.
    pub fn of_pixels(spacing: f64) -> Self {
        Self { offset: (1.0 - spacing) / 2.0, spacing }
    }

    pub fn steps(self, coordinate: f64) -> f64 {
        (coordinate - self.offset) / self.spacing
    }

    /// The site at a coordinate, if there is one.
    pub fn site(self, coordinate: f64) -> Option<i64> {
        self.sites(coordinate, coordinate).map(|[site, _]| site)
    }

    /// The first and last site from `low` to `high`, if there is any.
    pub fn sites(self, low: f64, high: f64) -> Option<[i64; 2]> {
        let first = (self.steps(low) - Self::SLACK).ceil();
        let last = (self.steps(high) + Self::SLACK).floor();
        (first <= last).then_some([first as i64, last as i64])
    }
}
