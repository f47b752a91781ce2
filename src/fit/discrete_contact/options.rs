//! The sites and steps of a fit of maps.

use crate::error::{Error, Result, refuse};
use crate::fit::estimation::Named;
use crate::input::Ruler;
use crate::lattice::Bounds;
use crate::models::discrete_contact::{Mask, Rectangle, Window};
use crate::settings::{Rules, Variants, settings};

settings! {
    /// The mask of a fit of maps.
    pub struct MapMaskOptions {
        /// The sites to use: all, or interior, which leaves out the outer ring of a torus too.
        mask: Option<String> [Rules::flag("KIND")] = None,
        /// Use only a rectangle, in the file's coordinates.
        r#box: Vec<f64> [Rules::flag("X0,X1,Y0,Y1").with_hyphens()] = Vec::new(),
        /// Give each survey its own rates, by `background-mple` unless another estimator is named.
        /// The surveys need not be evenly spaced.
        per_survey: bool = false,
    }
}

impl MapMaskOptions {
    pub(super) fn mask(&self, rulers: [Ruler; 2], bounds: Bounds) -> Result<Mask> {
        let mask = self.sites(rulers)?;
        if !self.per_survey {
            return Ok(mask);
        }
        let inner = |axis: usize| Some(vec![bounds.origin[axis] + 1, bounds.last()[axis] - 1]);
        let window = match mask {
            Mask::All => Window::default(),
            Mask::Interior => Window { x: inner(0), y: inner(1), ..Window::default() },
            Mask::Box(Rectangle { x, y }) => Window { x: Some(x), y: Some(y), ..Window::default() },
            Mask::Window(window) => window,
        };
        Ok(Window { length: Some(1), stride: Some(1), ..window }.into())
    }

    fn sites(&self, [along_x, along_y]: [Ruler; 2]) -> Result<Mask> {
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
