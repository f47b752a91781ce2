//! Results go to standard output, and all else to standard error.

use crate::error::{IoContext, Result};
use crate::input::Remarks;
use crate::study::Event;
use crate::text::printable;
use std::io::{ErrorKind, Write};
use std::path::Path;

/// A reader that has had enough, as `head` does, is no failure.
pub fn print(text: impl AsRef<[u8]>) -> Result<()> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_ref()).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written.doing("write to", Path::new("standard output")),
    }
}

pub fn note(line: impl AsRef<str>) {
    _ = writeln!(std::io::stderr(), "{}", printable(line.as_ref()));
}

pub fn warn(line: impl AsRef<str>) {
    note(format!("warning: {}", line.as_ref()));
}

/// Says what was read from a source.
pub fn tell(source: &str, remarks: &Remarks) {
    note(format!("read {source}: {}", remarks.notes.join("; ")));
}

/// Prints a note or a warning.
pub fn show(event: Event) {
    match event {
        Event::Note(text) => note(text),
        Event::Warning(text) => warn(text),
        _ => {}
    }
}
