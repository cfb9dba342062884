//! The host's imports point one way, and only its command line names flags.

use std::fs;
use std::path::{Path, PathBuf};

/// A module may import those that come after it.
const LAYERS: &str = "binding commands paper validate merge export simulate temper quench solve anneal search theory \
                      reference cli report run ensemble dynamics model stats store memory numerics parallel json text warning error";
/// What any module may take from the crate's root.
const SHARED: [&str; 2] = ["Error", "Result"];

/// Each file under a path with its code, less comments and tests.
fn sources(path: &Path) -> Vec<(PathBuf, String)> {
    if path.file_stem().is_some_and(|stem| stem == "tests") {
        return Vec::new();
    }
    if let Ok(entries) = path.read_dir() {
        return entries.flat_map(|entry| sources(&entry.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path.with_extension("rs")).unwrap_or_default();
    let lines = text.lines().take_while(|line| *line != "mod tests {");
    vec![(path.to_owned(), lines.filter(|line| !line.trim().starts_with("//")).collect())]
}

fn module(name: &str) -> Vec<(PathBuf, String)> {
    let files = sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../host/src").join(name));
    assert!(files.iter().any(|(_, code)| !code.is_empty()), "there is no module {name}");
    files
}

#[test]
fn every_import_points_down() {
    let layers: Vec<_> = LAYERS.split_whitespace().collect();
    for (level, name) in layers.iter().enumerate() {
        for (path, code) in module(name) {
            for rest in code.split("crate::").skip(1).filter(|rest| !rest.starts_with('$')) {
                let names = match rest.strip_prefix('{') {
                    Some(list) => list.split('}').next(),
                    None => rest.split(|c: char| !c.is_alphanumeric()).next(),
                };
                for used in names.unwrap().split(',').map(str::trim) {
                    let allowed = SHARED.contains(&used) || layers[level..].contains(&used);
                    assert!(allowed, "{} imports crate::{used}", path.display());
                }
            }
        }
    }
}

#[test]
fn the_library_names_no_flag() {
    let library =
        LAYERS.split_whitespace().filter(|name| !["binding", "commands", "cli"].contains(name));
    for (path, code) in library.flat_map(module).filter(|(path, _)| !path.ends_with("arguments.rs"))
    {
        // The paper's text points to a whole command.
        let code = code.replace("`glauber paper --full`", "");
        let flag = code.split("--").skip(1).find(|rest| rest.starts_with(char::is_alphabetic));
        assert_eq!(flag.map(|rest| rest.split(' ').next()), None, "{}", path.display());
    }
}
