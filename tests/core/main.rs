//! The crate as a user of the library sees it. These tests need no feature.

mod architecture;
mod imports;
mod own_data;
mod released_api;
