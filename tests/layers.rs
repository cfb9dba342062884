//! Imports point one way, between the host's modules and between the files of both crates. Only the
//! host's command line names flags.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// A module may import those that come after it.
const LAYERS: &str = "binding commands paper validate export simulate temper quench solve anneal search theory \
                      reference cli report evidence run ensemble dynamics model stats store memory numerics parallel json text warning error";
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

/// The path of a module or an item, as its names below the crate's root.
type Names = Vec<String>;

/// How a file's code mentions a path.
#[derive(Clone, Copy, PartialEq)]
enum Mention {
    Import,
    /// A `pub use`, which only passes a name on, and so does not make the file depend on it.
    Export,
    Inline,
}

fn paths_in(code: &str) -> Vec<(Names, Mention)> {
    let mut found = Vec::new();
    for statement in code.split(';') {
        let import =
            statement.rsplit_once("use ").filter(|it| !it.0.ends_with(char::is_alphabetic));
        let Some((before, tree)) = import else {
            // The path in `pub(in crate::x)` is a visibility, and no import.
            let statement = statement.replace("(in ", "(In");
            let words = statement.split(|c: char| !c.is_alphanumeric() && c != '_' && c != ':');
            let paths = words.filter(|it| it.contains("::") && it.starts_with(char::is_lowercase));
            found.extend(
                paths.map(|path| (path.split("::").map(str::to_owned).collect(), Mention::Inline)),
            );
            continue;
        };
        let is_export = before.ends_with("pub ") || before.ends_with(") ");
        let mention = if is_export { Mention::Export } else { Mention::Import };
        // A brace starts a list whose items share the path so far.
        let (mut path, mut shared) = (Names::new(), vec![0]);
        for piece in tree.split_inclusive([',', '{', '}']) {
            let names = piece.trim_end_matches([',', '{', '}']).split("::");
            path.extend(names.filter_map(|it| it.split_whitespace().next()).map(str::to_owned));
            if piece.ends_with('{') {
                shared.push(path.len());
                continue;
            }
            if path.len() > shared[shared.len() - 1] {
                found.push((path.clone(), mention));
            }
            if piece.ends_with('}') && shared.len() > 1 {
                shared.pop();
            }
            path.truncate(shared[shared.len() - 1]);
        }
    }
    found
}

/// The module that defines what `path` names when it is written in the module `from`.
fn definer(modules: &BTreeMap<Names, String>, from: &Names, path: &[String]) -> Option<Names> {
    let Some((name, rest)) = path.split_first() else { return Some(from.clone()) };
    let child = [&from[..], &path[..1]].concat();
    match name.as_str() {
        "crate" => definer(modules, &Names::new(), rest),
        "self" => definer(modules, from, rest),
        "super" => definer(modules, &from[..from.len() - 1].to_vec(), rest),
        _ if modules.contains_key(&child) => definer(modules, &child, rest),
        // A longer path that starts with no module of ours leads into another crate.
        _ if !rest.is_empty() && name.starts_with(char::is_lowercase) => None,
        _ => {
            let mut imports =
                paths_in(&modules[from]).into_iter().filter(|it| it.1 != Mention::Inline);
            match imports.find(|(source, _)| source[1..].ends_with(&path[..1])) {
                Some((source, _)) => definer(modules, from, &source),
                None => Some(from.clone()),
            }
        }
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    for folder in ["kernel", "host"] {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder).join("src");
        let modules = BTreeMap::from_iter(sources(&root).into_iter().map(|(path, code)| {
            let path = path.strip_prefix(&root).unwrap().with_extension("");
            let names = path.iter().map(|name| name.to_str().unwrap().to_owned());
            (Names::from_iter(names.filter(|name| name != "mod" && name != "lib")), code)
        }));
        let mut needs = BTreeMap::from_iter(modules.iter().map(|(module, code)| {
            let used = paths_in(code).into_iter().filter(|it| it.1 != Mention::Export);
            let sources = used.filter_map(|(path, _)| definer(&modules, module, &path));
            (module, BTreeSet::from_iter(sources.filter(|source| source != module)))
        }));
        assert!(needs.values().flatten().count() > modules.len(), "the imports were not found");
        // A file that needs none of the others, or that none of them needs, is in no circle.
        while let Some(&done) = needs.keys().find(|&&module| {
            !needs[module].iter().any(|source| needs.contains_key(source))
                || !needs.values().any(|sources| sources.contains(module))
        }) {
            needs.remove(done);
        }
        let circle = Vec::from_iter(needs.keys().map(|module| module.join("/")));
        assert!(circle.is_empty(), "these files of the {folder} import each other: {circle:?}");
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
