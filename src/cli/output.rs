//! Results go to standard output, and all else to standard error.

use crate::error::{IoContext, Result};
use crate::input::Remarks;
use crate::text::{printable, shell_quoted};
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

/// A path as it would be typed.
pub fn typed(path: &Path) -> String {
    let text = path.to_string_lossy();
    shell_quoted(&if text.starts_with('-') { format!("./{text}") } else { text.into() })
}

pub fn duration(seconds: f64) -> String {
    match seconds {
        ..10.0 => format!("{seconds:.1} s"),
        ..120.0 => format!("{seconds:.0} s"),
        ..7200.0 => format!("{:.0} min", seconds / 60.0),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}
