//! The `glauber` command.
fn main() {}
