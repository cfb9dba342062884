//! Numbers and users' text, as people read them.

/// "1 spin", "2 spins".
pub(crate) fn counted(count: u64, noun: &str) -> String {
    let plural = if noun.ends_with("ch") { "es" } else { "s" };
    format!("{count} {noun}{}", if count == 1 { "" } else { plural })
}

/// A number to six significant digits, with an exponent only if it is very large or small.
pub(crate) fn readable(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e6).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

/// Text with its control characters, and those that XML forbids, spelled as escapes.
pub(crate) fn on_one_line(text: &str) -> String {
    let unprintable = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    let spell = |c: char| if unprintable(c) { c.escape_default().to_string() } else { c.into() };
    text.chars().map(spell).collect()
}

/// Puts an apostrophe before text that a spreadsheet would run as a formula. Text that already
/// starts with an apostrophe gets another, so that different names stay different.
pub(crate) fn escape_formula(text: &str) -> String {
    let formula =
        text.starts_with(['\t', '\r', '\'']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if formula { format!("'{text}") } else { text.to_owned() }
}
