use std::process::ExitCode;

/// Row groups come and go in megabytes, which the system's allocator maps and faults in each time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let command_line = spreadlab::CommandLine::parse();
    // SAFETY: no other thread exists yet. polars takes the size of its pool only from here.
    unsafe { std::env::set_var("POLARS_MAX_THREADS", command_line.threads().to_string()) };
    command_line.run_to_exit_code().into()
}
