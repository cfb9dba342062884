//! Ctrl-C and SIGTERM: they end the process at once, unless there is work to save first.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, Once};
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::Status;
use crate::{Error, Result};

/// Signals that are closer together than this count as one request, because some programs, such as
/// `timeout`, send each signal twice.
const ECHO: Duration = Duration::from_millis(500);

#[derive(Default)]
struct SignalFlags {
    /// Set when a signal has come. The run polls it, and stops at the next sweep.
    stop: Arc<AtomicBool>,
    /// Set while there is no work to lose, so that either signal ends the process at once.
    idle: Arc<AtomicBool>,
    /// Set shortly after the first signal, so that a second Ctrl-C ends the process even if nothing
    /// has been saved.
    impatient: Arc<AtomicBool>,
}

static FLAGS: LazyLock<SignalFlags> = LazyLock::new(SignalFlags::default);

pub(crate) fn install() -> Result<()> {
    FLAGS.idle.store(true, SeqCst);
    register().map_err(|error| Error::failed(format!("cannot handle signals: {error}")))
}

fn register() -> io::Result<()> {
    let status = Status::Interrupted as i32;
    flag::register_conditional_shutdown(SIGINT, status, FLAGS.impatient.clone())?;
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_shutdown(signal, status, FLAGS.idle.clone())?;
        flag::register(signal, FLAGS.stop.clone())?;
    }
    // With a handler, a write beyond `ulimit -f` fails with an error instead of killing us.
    #[cfg(unix)]
    flag::register(signal_hook::consts::SIGXFSZ, Arc::default())?;
    Ok(())
}

/// From now on a signal only sets the flag that this returns.
pub(crate) fn defer() -> Arc<AtomicBool> {
    FLAGS.idle.store(false, SeqCst);
    FLAGS.stop.clone()
}

/// Lets a signal end the process again. If one has already come, that waits until its [`ECHO`] has
/// passed.
pub(crate) fn stop_deferring() {
    FLAGS.idle.store(!FLAGS.stop.load(SeqCst), SeqCst);
    poll();
}

/// Once a signal has come and its echo has passed, lets a second Ctrl-C end the process.
pub(crate) fn poll() {
    static TIMER: Once = Once::new();
    if FLAGS.stop.load(SeqCst) {
        TIMER.call_once(|| {
            // If the thread cannot start, the first signal still stops the run. Only the second is
            // lost.
            let _ = std::thread::Builder::new().spawn(|| {
                std::thread::sleep(ECHO);
                FLAGS.impatient.store(true, SeqCst);
            });
        });
    }
}
