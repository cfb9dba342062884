//! The C interface of `glauber-kernel`. It checks pointers and converts arguments, and holds no
//! physics.
//!
//! `include/glauber.h` is generated from this crate, so the doc comment of each public item is also
//! the header's comment. `object.rs` explains how an object lives in the caller's memory.
//!
//! Every function has the same contract, which opens the header: a pointer is null, or else valid
//! for its type and size, and an object's memory is used for nothing else. The `SAFETY` comments
//! call this "the header's contract".
#![cfg_attr(target_os = "none", no_std)]

mod chain;
mod correlator;
mod inbox;
mod init;
mod inputs;
mod moments;
mod network;
mod object;
mod qubo;
mod run;
mod save;
mod search;
mod status;

/// The kernel does not panic on input that it has accepted. A panic therefore means that an
/// object's memory has been overwritten, and stopping is the only safe response.
#[cfg(target_os = "none")]
#[panic_handler]
fn halt(_: &core::panic::PanicInfo) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
