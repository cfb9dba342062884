//! The header is that of the source.

const HEADER: &str = "include/glauber.h";

fn generated() -> Vec<u8> {
    let (config, mut text) = (cbindgen::Config::from_file("cbindgen.toml").unwrap(), Vec::new());
    let builder = cbindgen::Builder::new().with_config(config).with_src("src/lib.rs");
    builder.generate().unwrap().write(&mut text);
    text
}

#[test]
fn the_header_is_current() {
    let is_current = std::fs::read(HEADER).unwrap() == generated();
    assert!(is_current, "renew it: cargo test --test header -- --ignored");
}

#[test]
#[ignore = "writes the header"]
fn renew() {
    std::fs::write(HEADER, generated()).unwrap();
}
