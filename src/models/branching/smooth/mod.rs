//! A smooth curve of expected cases through counts as they are published.
//!
//! It is close to EpiLPS (Gressani, Wallinga, Althaus, Hens & Faes 2022), with reporting periods,
//! weekdays and the epidemic's own noise added. docs/methods.md has the model.

mod curve;
mod factor;
mod mode;
pub mod outliers;
mod problem;
mod tuned;
mod windows;

pub use curve::Curve;
pub use problem::Data;
