//! Gives the linker the memory map in `memory/` that is named after the target.

use std::path::PathBuf;
use std::{env, fs};

fn main() {
    let map = format!("memory/{}.x", env::var("TARGET").unwrap());
    let out = PathBuf::from(env::var_os("OUT_DIR").unwrap());
    if let Err(error) = fs::copy(&map, out.join("memory.x")) {
        panic!("this target needs a memory map in {map}: {error}");
    }
    println!("cargo::rerun-if-changed={map}");
    println!("cargo::rustc-link-search={}", out.display());
    println!("cargo::rustc-link-arg=-Tlink.x");
}
