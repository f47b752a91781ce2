//! A bar on a terminal, an occasional line elsewhere; and a prompt stop on a signal.

use super::output::note;
use crate::study::Cancel;
use crate::text::{duration, shell_quoted, shortened};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::io::IsTerminal;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

const LOG_EVERY: Duration = Duration::from_secs(30);

/// The length of a bar.
const TICKS: f64 = 1e9;

/// Shows the progress of one study at a time.
#[derive(Default)]
pub struct Progress(Mutex<Option<Current>>);

struct Current {
    /// Hidden off a terminal.
    bar: ProgressBar,
    last_line: Instant,
}

impl Current {
    fn new(study: &str) -> Self {
        let terminal = std::io::stderr().is_terminal();
        let bar = if terminal { ProgressBar::no_length() } else { ProgressBar::hidden() };
        let style = ProgressStyle::with_template(
            "{prefix} {wide_bar} {percent:>3}%  {elapsed} so far, {eta} left",
        );
        bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        bar.set_prefix(shortened(study));
        bar.set_length(TICKS as u64);
        if terminal {
            bar.enable_steady_tick(Duration::from_millis(250));
        }
        Self { bar: bar.with_finish(ProgressFinish::AndClear), last_line: Instant::now() }
    }
}

impl Progress {
    pub fn show(&self, study: &str, done: f64) {
        let mut current = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if done == 0.0 || done == 1.0 {
            *current = None;
        }
        if done == 1.0 {
            return;
        }
        let Current { bar, last_line } = current.get_or_insert_with(|| Current::new(study));
        bar.set_position((done * TICKS) as u64);
        if bar.is_hidden() && last_line.elapsed() >= LOG_EVERY {
            *last_line = Instant::now();
            let left = duration(bar.elapsed().as_secs_f64() * (1.0 - done) / done);
            note(format!("{}: {:.0}% done, about {left} left", bar.prefix(), 100.0 * done));
        }
    }
}

/// Files appear by rename, so stopping at once loses only the parts in progress.
#[cfg(unix)]
pub fn stop_on_signals(cancel: Cancel) {
    use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
    // With SIGXFSZ caught, a file size limit is an ordinary error from `write`.
    let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGXFSZ]) else {
        return;
    };
    std::thread::spawn(move || {
        if signals.forever().any(|signal| signal != SIGXFSZ) {
            let command: Vec<String> =
                std::env::args_os().map(|word| shell_quoted(&word.to_string_lossy())).collect();
            note("");
            note(format!(
                "Stopped by a signal. Finished parts are kept; to go on, run: {}",
                command.join(" ")
            ));
            cancel.cancel();
            std::process::exit(1);
        }
    });
}

#[cfg(not(unix))]
pub fn stop_on_signals(_: Cancel) {}
