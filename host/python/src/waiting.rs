//! Long work, which goes on another thread so that this one can see Ctrl-C and show progress.

use std::sync::Mutex;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use glauber::binding::Control;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::exception;

/// How often the waiting thread looks for Ctrl-C and reports the progress.
pub(crate) const POLL: Duration = Duration::from_millis(50);
/// After Ctrl-C, the work gets this long to save its checkpoint before Python goes on. If it needs
/// longer, it ends in the background.
const GRACE: Duration = Duration::from_millis(600);
/// The stack of the working thread. It matches a main thread's, which the library is written for.
const STACK_BYTES: usize = 8 << 20;

/// Waits for `work` without the GIL, and gives `progress` the fraction done now and then.
pub(crate) fn wait<T: Send + 'static>(
    py: Python,
    progress: Option<&Bound<PyAny>>,
    work: impl FnOnce(&Control) -> glauber::Result<T> + Send + 'static,
) -> PyResult<T> {
    let (control, (sender, receiver)) = (Control::default(), mpsc::channel());
    let (theirs, receiver) = (control.clone(), Mutex::new(receiver));
    let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
    // Sending fails only if Python has stopped waiting after Ctrl-C, and then the result is not
    // wanted.
    thread.spawn(move || drop(sender.send(work(&theirs))))?;
    let receive = |patience| {
        py.detach(|| receiver.lock().expect("only this thread has it").recv_timeout(patience))
    };
    loop {
        match receive(POLL) {
            Ok(result) => return result.map_err(exception),
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err("glauber has failed inside, which is a bug"));
            }
            Err(RecvTimeoutError::Timeout) => {}
        }
        let show = || progress.map_or(Ok(()), |it| it.call1((control.fraction(),)).map(drop));
        if let Err(error) = py.check_signals().and_then(|()| show()) {
            control.stop();
            let _ = receive(GRACE);
            return Err(error);
        }
    }
}

/// Like [`wait`], for work that takes about this many multiplications. Work of a few milliseconds
/// is done on this thread, because starting another would take a noticeable share of the time.
pub(crate) fn finish<T: Send + 'static>(
    py: Python,
    products: f64,
    work: impl FnOnce(&Control) -> glauber::Result<T> + Send + 'static,
) -> PyResult<T> {
    const BRIEF: f64 = 4e6;
    if products < BRIEF {
        return py.detach(|| work(&Control::default())).map_err(exception);
    }
    wait(py, None, work)
}
