use spreadlab::Error;
use std::io::Write;
use std::process::ExitCode;

/// Row groups come and go in megabytes, which the system's allocator maps and faults in each time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn run() -> anyhow::Result<()> {
    let command_line = spreadlab::CommandLine::parse();
    // SAFETY: no other thread exists yet. polars takes the size of its pool only from here.
    unsafe { std::env::set_var("POLARS_MAX_THREADS", command_line.threads().to_string()) };
    Ok(command_line.run()?)
}

fn main() -> ExitCode {
    let Err(error) = run() else { return ExitCode::SUCCESS };
    // Messages quote users' text, which must not steer the terminal.
    let message = format!("{error:#}").replace(|c: char| c.is_control() && c != '\n', " ");
    _ = writeln!(std::io::stderr(), "error: {message}");
    let is_refusal = matches!(
        error.downcast_ref(),
        Some(Error::Input(_) | Error::WouldDiscard(_) | Error::FolderChanged(_))
    );
    ExitCode::from(if is_refusal { 2 } else { 1 })
}
