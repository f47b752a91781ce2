//! GeoTIFF's tags → where the pixels lie.

use super::tags::{Decoder, reals, wholes};
use crate::error::Result;
use crate::input::ruler::Ruler;
use tiff::tags::Tag;

/// GTRasterTypeGeoKey, with the value that puts whole pixel numbers at the middles of pixels, and
/// not at their corners.
const PIXEL_IS_POINT: [u16; 4] = [1025, 0, 1, 2];

#[derive(Clone, Copy, PartialEq)]
pub enum Location {
    Unknown,
    /// Its rows run along x, and its columns along y.
    Aligned {
        rulers: [Ruler; 2],
        /// Whether the scale of y is negative, on which readers disagree.
        has_negative_scale: bool,
    },
    /// It is rotated or sheared, or has only control points.
    Unaligned,
}

impl Location {
    pub fn of(page: &mut Decoder) -> Result<Self> {
        let scale = reals(page, Tag::ModelPixelScaleTag)?;
        let ties = reals(page, Tag::ModelTiepointTag)?;
        let matrix = reals(page, Tag::ModelTransformationTag)?;
        // For each axis, the coordinate at pixel number 0, and the step from one pixel to the next.
        let axes = match (&scale[..], &ties[..], &matrix[..]) {
            (&[dx, dy, ..], &[column, row, _, x, y, _, ..], _) => {
                [(x - column * dx, dx), (y + row * dy, -dy)]
            }
            (_, _, &[dx, x_per_row, _, x, y_per_column, dy, _, y, ..])
                if x_per_row.abs() <= 1e-12 * dx.abs()
                    && y_per_column.abs() <= 1e-12 * dy.abs() =>
            {
                [(x, dx), (y, dy)]
            }
            (_, [], []) => return Ok(Self::Unknown),
            _ => return Ok(Self::Unaligned),
        };
        let keys = wholes::<u16>(page, Tag::GeoKeyDirectoryTag)?;
        let middle = if keys.chunks(4).any(|key| key == PIXEL_IS_POINT) { 0.0 } else { 0.5 };
        let rulers = axes.map(|(start, step)| Ruler::starting_at(start + middle * step, step));
        let is_sound = |ruler: &Ruler| ruler.spacing.is_normal() && ruler.offset.is_finite();
        if !rulers.iter().all(is_sound) {
            return Ok(Self::Unaligned);
        }
        Ok(Self::Aligned { rulers, has_negative_scale: scale.get(1).is_some_and(|dy| *dy < 0.0) })
    }
}
