//! Removes unfinished files and ends commands before a signal ends the process.
//!
//! A signal handler may do next to nothing, so it only notes the signal. A thread then cancels every
//! run, and raises the signal again with its default action. The process thus ends as it would have.
//!
//! A signal that already has a handler is left to it. So where the program shows progress, SIGINT and
//! SIGTERM go to `cli/progress.rs`, which cancels too, says how to resume, and exits with 1.

use std::sync::mpsc::Sender;

/// While this lives, a signal that would end the process first cancels every run in it.
///
/// A signal that the process ignores, as under `nohup`, or has a handler for, is left alone.
pub struct SignalGuard {
    /// Dropping it ends the thread that waits for a signal.
    _watcher: Option<Sender<()>>,
}

#[cfg(not(unix))]
impl SignalGuard {
    /// There are no such signals here.
    pub fn all() -> Self {
        Self { _watcher: None }
    }

    /// There is no such signal here.
    pub fn hang_up() -> Self {
        Self::all()
    }
}

#[cfg(unix)]
mod unix {
    use super::SignalGuard;
    use crate::files::Cancel;
    use libc::{SIG_DFL, SIGHUP, SIGINT, SIGTERM, c_int, sighandler_t};
    use std::sync::atomic::{AtomicI32, AtomicU32, Ordering::SeqCst};
    use std::sync::mpsc::{RecvTimeoutError, channel};
    use std::sync::{Mutex, PoisonError};
    use std::time::Duration;

    const SIGNALS: [c_int; 3] = [SIGHUP, SIGINT, SIGTERM];
    const POLL: Duration = Duration::from_millis(20);

    /// The signal that has arrived, or 0.
    static CAUGHT: AtomicI32 = AtomicI32::new(0);
    /// The number of live guards, and the process that has them. A fork inherits the handler and
    /// this count, but not the threads.
    static GUARDS: Mutex<usize> = Mutex::new(0);
    static GUARDED_PROCESS: AtomicU32 = AtomicU32::new(0);

    extern "C" fn note_signal(signal: c_int) {
        if std::process::id() == GUARDED_PROCESS.load(SeqCst) {
            CAUGHT.store(signal, SeqCst);
        } else {
            raise_with_default_action(signal);
        }
    }

    fn our_handler() -> sighandler_t {
        note_signal as extern "C" fn(c_int) as sighandler_t
    }

    /// Changes the handler of a signal only if it is now `from`. Both are `SIG_DFL` or ours.
    fn replace_handler(signal: c_int, from: sighandler_t, to: sighandler_t) {
        // SAFETY: all zeros are a valid `sigaction`, and without a new action the call only fills
        // it in. Our handler uses only atomics and calls that POSIX lists as safe in a handler.
        unsafe {
            let mut current: libc::sigaction = std::mem::zeroed();
            if libc::sigaction(signal, std::ptr::null(), &mut current) == 0
                && current.sa_sigaction == from
            {
                libc::signal(signal, to);
            }
        }
    }

    fn raise_with_default_action(signal: c_int) {
        replace_handler(signal, our_handler(), SIG_DFL);
        // SAFETY: it takes no pointer.
        unsafe { libc::raise(signal) };
    }

    fn end_process_if_signalled() {
        let signal = CAUGHT.load(SeqCst);
        if signal != 0 {
            Cancel::cancel_all_before_exit();
            raise_with_default_action(signal);
            // The first process of a container outlives the default action.
            std::process::exit(128 + signal);
        }
    }

    impl SignalGuard {
        /// For SIGHUP, SIGINT and SIGTERM.
        pub fn all() -> Self {
            Self::new(&SIGNALS)
        }

        /// For SIGHUP alone.
        pub fn hang_up() -> Self {
            Self::new(&[SIGHUP])
        }

        fn new(signals: &[c_int]) -> Self {
            let (watcher, dropped) = channel();
            let thread = std::thread::Builder::new().spawn(move || {
                while dropped.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                    end_process_if_signalled();
                }
            });
            let mut guards = GUARDS.lock().unwrap_or_else(PoisonError::into_inner);
            let is_first = GUARDED_PROCESS.swap(std::process::id(), SeqCst) != std::process::id();
            *guards = if is_first { 1 } else { *guards + 1 };
            if thread.is_ok() {
                signals.iter().for_each(|signal| replace_handler(*signal, SIG_DFL, our_handler()));
            }
            Self { _watcher: Some(watcher) }
        }
    }

    impl Drop for SignalGuard {
        fn drop(&mut self) {
            let mut guards = GUARDS.lock().unwrap_or_else(PoisonError::into_inner);
            *guards -= 1;
            if *guards == 0 {
                SIGNALS.iter().for_each(|signal| replace_handler(*signal, our_handler(), SIG_DFL));
            }
            end_process_if_signalled();
        }
    }
}
