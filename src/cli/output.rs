//! Results go to standard output, and all else to standard error.

use crate::error::{IoContext, Result};
use crate::study::Event;
use crate::text::printable;
use std::io::{ErrorKind, Write};
use std::path::Path;

/// Unbuffered. A reader that has had enough, as `head` does, is no failure.
pub struct StandardOutput;

impl Write for StandardOutput {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let mut out = std::io::stdout().lock();
        match out.write_all(bytes).and_then(|()| out.flush()) {
            Err(cause) if cause.kind() != ErrorKind::BrokenPipe => Err(cause),
            _ => Ok(bytes.len()),
        }
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

pub fn print(text: impl AsRef<[u8]>) -> Result<()> {
    StandardOutput.write_all(text.as_ref()).doing("write to", Path::new("standard output"))
}

pub fn note(line: impl AsRef<str>) {
    _ = writeln!(std::io::stderr(), "{}", printable(line.as_ref()));
}

pub fn warn(line: impl AsRef<str>) {
    note(format!("warning: {}", line.as_ref()));
}

/// Prints a note or a warning.
pub fn show(event: Event) {
    match event {
        Event::Note(text) => note(text),
        Event::Warning(text) => warn(text),
        _ => {}
    }
}
