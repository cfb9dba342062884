//! What to simulate. Each constant is the option of `glauber simulate` with the same name.

/// With the `image` feature, the most spins that the model may have.
pub const SPINS: usize = 64;
/// 8 or 16 for Gaussian couplings, and 1 for `--distribution pm1`. An image has its own.
#[cfg(not(feature = "image"))]
pub const BITS: u32 = 8;
pub const TEMPERATURE: f64 = 1.5;
/// `--rule metropolis` and `--order sequential`. Only what is chosen takes flash.
pub const METROPOLIS: bool = false;
pub const SEQUENTIAL: bool = false;
pub const SEED: u64 = 1;
pub const EQUILIBRATE: u32 = 100;
pub const SWEEPS: u32 = 1000;
pub const MAX_LAG: u64 = 16;
