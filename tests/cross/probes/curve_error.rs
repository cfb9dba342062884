//! Prints the largest error of the micromath curve, in billionths, where no std can stand in for it.
#![no_std]
#![no_main]

use core::hint::black_box;

use cortex_m as _;
use glauber_kernel::relaxation::{CompactZerothOrder, ZerothOrder};

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut worst = 0.0_f64;
    for temperature in black_box([1.0, 1.01, 1.1, 1.25, 1.5, 2.0, 3.0, 5.0, 10.0, 100.0_f32]) {
        let compact = CompactZerothOrder::new(temperature).unwrap();
        let full = ZerothOrder::new(temperature.into()).unwrap();
        let mut time = 0.01_f32;
        while time < 1e4 {
            let error = f64::from(compact.correlation(time)) - full.correlation(time.into());
            assert!(error.is_finite());
            worst = worst.max(error.abs());
            time *= 1.1;
        }
    }
    semihosting::println!("{}", (worst * 1e9) as u64);
    semihosting::process::exit(0)
}
