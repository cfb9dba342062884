//! Links a sweep and nothing else, for its size and its symbols. It is never run.
//!
//! The compiler can see neither the chain nor the bath, so every width and size is included.
#![no_std]
#![no_main]

use core::hint::black_box;

use cortex_m as _;
use glauber_kernel::{Chain, HeatBath};

#[cfg(feature = "computed")]
type Source = glauber_kernel::Sk;
#[cfg(not(feature = "computed"))]
type Source = glauber_kernel::Matrix<&'static [u32]>;

#[cortex_m_rt::entry]
fn main() -> ! {
    loop {
        if let Some((chain, bath)) = black_box(None::<(&mut Chain<Source, &mut [u32]>, &HeatBath)>)
        {
            chain.sweep(bath);
        }
    }
}

/// Halts, so that the formatting of messages is not linked.
#[panic_handler]
fn halt(_: &core::panic::PanicInfo) -> ! {
    loop {
        cortex_m::asm::wfi();
    }
}
