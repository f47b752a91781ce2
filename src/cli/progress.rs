//! A bar on a terminal, an occasional line elsewhere; and a prompt stop on a signal.

use super::output::{duration, note};
use crate::text::shell_quoted;
use indicatif::{ProgressBar, ProgressStyle};
use std::io::IsTerminal;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

const LOG_EVERY: Duration = Duration::from_secs(30);

/// Work is counted in expected microseconds, so that the ETA allows for cells of unequal cost.
pub struct Progress {
    bar: ProgressBar,
    name: String,
    /// Off a terminal: when the last line was written.
    logged: Option<Mutex<Instant>>,
}

impl Progress {
    pub fn new(name: &str, nanoseconds: f64) -> Self {
        let (terminal, name) = (std::io::stderr().is_terminal(), crate::text::shortened(name));
        let bar = if terminal { ProgressBar::no_length() } else { ProgressBar::hidden() };
        let style = ProgressStyle::with_template(
            "{prefix} {wide_bar} {percent:>3}%  {elapsed} so far, {eta} left",
        );
        bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        bar.set_prefix(name.clone());
        bar.set_length((nanoseconds / 1e3) as u64);
        if terminal {
            bar.enable_steady_tick(Duration::from_millis(250));
        }
        Self { bar, name, logged: (!terminal).then(|| Mutex::new(Instant::now())) }
    }

    pub fn advance(&self, nanoseconds: f64) {
        self.bar.inc((nanoseconds / 1e3) as u64);
        let Some(logged) = &self.logged else { return };
        let mut logged = logged.lock().unwrap_or_else(PoisonError::into_inner);
        if logged.elapsed() >= LOG_EVERY {
            *logged = Instant::now();
            let share =
                self.bar.position().max(1) as f64 / self.bar.length().unwrap_or(1).max(1) as f64;
            let left = self.bar.elapsed().as_secs_f64() * (1.0 - share).max(0.0) / share;
            note(format!(
                "{}: {:.0}% done, about {} left",
                self.name,
                100.0 * share,
                duration(left)
            ));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

/// Files appear by rename, so stopping at once loses only the parts in progress.
#[cfg(unix)]
pub fn stop_on_signals() {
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
            crate::store::atomic::abandon_and_exit(1);
        }
    });
}

#[cfg(not(unix))]
pub fn stop_on_signals() {}
