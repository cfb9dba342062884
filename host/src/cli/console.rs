//! The terminal: results on standard output; notes and progress on standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use glauber::{Error, Execution, Result};
use indicatif::{ProgressBar, ProgressStyle};

use crate::signals;

/// How a command that met no error ended, as its exit status.
#[derive(Clone, Copy)]
pub(crate) enum Status {
    Done = 0,
    Failed = 1,
    Interrupted = 130,
}

/// Writes to standard output. A reader that has gone away is no error.
pub(crate) fn print(text: impl Display) -> Result<()> {
    // Files are saved by now, and a reader may keep us waiting.
    signals::stop_deferring();
    let mut out = io::stdout().lock();
    match out.write_all(text.to_string().as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::Failed(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error, if it can.
pub(crate) fn note(text: impl Display) {
    let _ = writeln!(io::stderr(), "{text}");
}

/// Runs `work`, which reports the fraction done, under a progress bar. The bar shows only on a terminal.
pub(crate) fn with_progress<T>(work: impl FnOnce(Arc<dyn Fn(f64) + Send + Sync>) -> T) -> T {
    const STEPS: u64 = 1_000_000;
    let style =
        ProgressStyle::with_template("{wide_bar} {percent:>3}%  {elapsed} gone, {eta} left");
    let bar =
        ProgressBar::new(STEPS).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let (shown, started) = (bar.clone(), AtomicBool::new(false));
    let result = work(Arc::new(move |fraction| {
        shown.set_position((fraction * STEPS as f64) as u64);
        // A resumed run starts part of the way along, which says nothing about its speed.
        if !started.swap(true, Ordering::Relaxed) {
            shown.reset_eta();
        }
    }));
    bar.finish_and_clear();
    result
}

/// Runs `work` under a progress bar. Ctrl-C or SIGTERM asks it to stop; a second Ctrl-C ends the process.
pub(crate) fn supervised<T>(
    execution: Execution,
    work: impl FnOnce(&Execution) -> Result<T>,
) -> Result<T> {
    let execution = execution.stop_on(signals::defer());
    with_progress(|report| {
        work(&execution.on_progress(move |fraction| {
            signals::poll();
            report(fraction);
        }))
    })
}
