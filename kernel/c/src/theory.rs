//! The zeroth-order curve.

use glauber_kernel::relaxation::ZerothOrder;

use crate::pointer::answer;
use crate::status::{GLAUBER_TEMPERATURE, Refusal, Status, status};

/// The zeroth-order theory of C(t) in the infinite SK model, for a temperature from 1 up and a time
/// in sweeps.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_zeroth_order(
    temperature: f64,
    time: f64,
    correlation: *mut f64,
) -> Status {
    status(|| {
        let curve = ZerothOrder::new(temperature).ok().filter(|_| !time.is_nan());
        let curve = curve.ok_or(Refusal(GLAUBER_TEMPERATURE))?;
        // SAFETY: the header's contract.
        unsafe { answer(correlation, Some(curve.correlation(time))) }
    })
}
