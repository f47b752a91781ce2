//! The options by which counts are read.

use crate::config::flags::flag_set;
use crate::input::options::{CountOptions, FileOptions, OffspringOptions, TimeOptions};

flag_set! {
    pub struct CountReader {
        "The model" => offspring: OffspringOptions,
        "Reading the file" => file: FileOptions,
        "Times" => times: TimeOptions,
        "Counts" => counts: CountOptions,
    }
}
