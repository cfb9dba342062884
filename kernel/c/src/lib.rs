//! The C interface of `glauber-kernel`. It checks and converts, and holds no physics.
//!
//! The contract of every function opens `include/glauber.h`: a pointer is null, or valid for its
//! type and size, and an object's memory is used for nothing else. The `SAFETY` comments rely on it.
#![cfg_attr(target_os = "none", no_std)]

mod chain;
mod correlator;
mod init;
mod inputs;
mod moments;
mod object;
mod save;
mod status;

/// The kernel does not panic on what it has accepted. If its memory has been overwritten, stopping
/// is the only safe thing.
#[cfg(target_os = "none")]
#[panic_handler]
fn halt(_: &core::panic::PanicInfo) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
