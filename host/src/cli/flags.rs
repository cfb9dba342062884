//! Turns the options that the library's messages name into flags.

/// Each option that a message may name, as `` `name` `` or `` `name = value` ``, and its flag.
pub(crate) const FLAGS: &[(&str, &str)] = &[
    ("add_repeats", "--add-repeats"),
    ("computed", "--computed"),
    ("convention", "--convention"),
    ("equilibrate", "--equilibrate"),
    ("format", "--format"),
    ("header", "--header"),
    ("index_base", "--index-base"),
    ("maximise", "--maximise"),
    ("memory_limit", "--memory-limit"),
    ("overwrite", "--force"),
    ("problem", "--problem"),
    ("renumber", "--renumber"),
    ("rungs", "--rungs"),
    ("sweeps", "--sweeps"),
    ("symmetrise", "--symmetrise"),
];

pub(crate) fn with_flags(message: &str) -> String {
    let Some((before, rest)) = message.split_once('`') else { return message.to_owned() };
    let flag = rest.split_once('`').and_then(|(option, after)| {
        let name = option.split(" = ").next()?;
        let (_, flag) = FLAGS.iter().find(|(known, _)| *known == name)?;
        Some((option.replacen(name, flag, 1).replacen(" = ", " ", 1), after))
    });
    let (middle, after) = flag.unwrap_or(("`".to_owned(), rest));
    format!("{before}{middle}{}", with_flags(after))
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_known_options_become_flags() {
        assert_eq!(
            super::with_flags("a`b.txt: `x` is bad; give `index_base = 0`, or `overwrite`"),
            "a`b.txt: `x` is bad; give --index-base 0, or --force"
        );
    }
}
