//! An object that lasts between calls, which Python's threads may share and a fork may copy.

use std::process;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, TryLockError};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::waiting::finish;

pub(crate) struct Shared<T> {
    object: Arc<Mutex<T>>,
    /// The process that last used the object. A forked child finds its parent's id here.
    process: AtomicU32,
    /// The multiplications in one pass of every chain over the couplings. This decides whether a
    /// call is long enough to need a thread of its own.
    products: f64,
}

impl<T: Send + 'static> Shared<T> {
    pub(crate) fn new(object: T, products: f64) -> Self {
        Self { object: Arc::new(Mutex::new(object)), process: process::id().into(), products }
    }

    /// The object, unless this process was forked while another thread was using it. That thread
    /// does not exist here, so it would never unlock it, and it may have left a sweep half made.
    ///
    /// The GIL must be held, so that no thread of a child locks it before it has been checked.
    fn checked(&self, _: Python) -> PyResult<Arc<Mutex<T>>> {
        let id = process::id();
        if self.process.load(Relaxed) != id {
            if let Err(TryLockError::WouldBlock) = self.object.try_lock() {
                return Err(PyRuntimeError::new_err(
                    "another thread was using this object when the process forked, so the child \
                     cannot use it. Fork while it is idle, or make a new one in the child",
                ));
            }
            self.process.store(id, Relaxed);
        }
        Ok(self.object.clone())
    }

    /// Makes a quick call. Python threads that share the object take turns, and release the GIL
    /// while they wait for theirs.
    pub(crate) fn with<R: Send>(
        &self,
        py: Python,
        call: impl FnOnce(&mut T) -> R + Send,
    ) -> PyResult<R> {
        let object = self.checked(py)?;
        Ok(py.detach(|| call(&mut object.lock().unwrap_or_else(PoisonError::into_inner))))
    }

    /// Makes a call that may pass over all the couplings. Ctrl-C returns to Python at once, while
    /// the call goes on to its end, so the next call waits for it and finds the object whole.
    pub(crate) fn pass<R: Send + 'static>(
        &self,
        py: Python,
        call: impl FnOnce(&mut T) -> glauber::Result<R> + Send + 'static,
    ) -> PyResult<R> {
        let object = self.checked(py)?;
        finish(py, self.products, move |_| {
            call(&mut object.lock().unwrap_or_else(PoisonError::into_inner))
        })
    }
}
