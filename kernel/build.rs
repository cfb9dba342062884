//! Sets `cfg(optimised)` unless the opt-level is 0, and `cfg(thumb)` for a Cortex-M.
//!
//! An unoptimised build gives every temporary a stack slot of its own, so a sweep that is inlined
//! whole would need megabytes. `cfg(debug_assertions)` cannot tell, since optimised builds have it too.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(optimised)");
    if !std::env::var("OPT_LEVEL").is_ok_and(|level| level == "0") {
        println!("cargo::rustc-cfg=optimised");
    }

    // No stable `cfg` tells the cores that have Thumb-2 from those that have only Thumb-1.
    println!(r#"cargo::rustc-check-cfg=cfg(thumb, values(none(), "1", "2"))"#);
    let version = match std::env::var("TARGET").unwrap_or_default().split('-').next() {
        Some("thumbv6m" | "thumbv8m.base") => 1,
        Some("thumbv7m" | "thumbv7em" | "thumbv8m.main") => 2,
        _ => return,
    };
    println!("cargo::rustc-cfg=thumb\ncargo::rustc-cfg=thumb=\"{version}\"");
}
