//! The check that no files import each other in a circle across folders.
//!
//! A file imports the file that defines an item which it names, through any re-exports. The files
//! of one folder may form a circle, as the parts of one module. Tests and comments do not count.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use crate::Result;
use crate::workspace::Workspace;

/// The text of each file.
pub(crate) type Sources = BTreeMap<PathBuf, String>;
/// The files that each file imports.
type Graph<'a> = BTreeMap<&'a Path, BTreeSet<&'a Path>>;

/// Prints each circle in the `src` folder of any crate, and fails if there is one.
pub(crate) fn check(workspace: &Workspace) -> Result {
    let mut sources = Sources::new();
    for package in &workspace.packages {
        read_folder(&workspace.root, &package.folder.join("src"), &mut sources)?;
    }
    let circles = circles(&sources);
    circles.iter().for_each(|circle| println!("{circle}"));
    match circles.len() {
        0 => Ok(()),
        _ => Err("files import each other across folders; move what both need below them".into()),
    }
}

pub(crate) fn read_folder(root: &Path, folder: &Path, sources: &mut Sources) -> Result {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            read_folder(root, &path, sources)?;
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            sources.insert(path.strip_prefix(root)?.into(), fs::read_to_string(&path)?);
        }
    }
    Ok(())
}

/// The shortest circle through each import that crosses folders, as a line of text.
fn circles(sources: &Sources) -> BTreeSet<String> {
    let modules = Modules::parse(sources);
    let graph = modules.graph();
    let mut circles = BTreeSet::new();
    for (&file, imports) in &graph {
        let crossing = imports.iter().filter(|import| import.parent() != file.parent());
        for mut circle in crossing.filter_map(|import| shortest_route(&graph, import, file)) {
            // One circle is found from each of its crossings, and is listed once.
            let first = (0..circle.len()).min_by_key(|&place| circle[place]).unwrap_or(0);
            circle.rotate_left(first);
            circle.push(circle[0]);
            let names: Vec<_> = circle.iter().map(|file| file.to_string_lossy()).collect();
            circles.insert(names.join(" -> ").replace('\\', "/"));
        }
    }
    circles
}

/// The files from `start` to `end`, with both, by a breadth-first search.
fn shortest_route<'a>(graph: &Graph<'a>, start: &'a Path, end: &Path) -> Option<Vec<&'a Path>> {
    let mut routes = std::collections::VecDeque::from([vec![start]]);
    let mut seen = BTreeSet::from([start]);
    while let Some(route) = routes.pop_front() {
        let last = route[route.len() - 1];
        if last == end {
            return Some(route);
        }
        let unseen = graph[last].iter().filter(|next| seen.insert(next));
        routes.extend(unseen.map(|&next| [&route[..], &[next]].concat()));
    }
    None
}

/// Each module by its path, which is that of its file without `.rs`, `/mod.rs` or `/lib.rs`.
struct Modules<'a>(BTreeMap<PathBuf, Module<'a>>);

struct Module<'a> {
    file: &'a Path,
    /// The path behind each name that a `use` brings in.
    aliases: BTreeMap<&'a str, Vec<&'a str>>,
    /// The paths in its code and its private `use`s. A re-export alone is no import.
    paths: Vec<Vec<&'a str>>,
}

impl<'a> Modules<'a> {
    fn parse(sources: &'a Sources) -> Self {
        let module_path = |file: &Path| {
            let is_program = file.ends_with("main.rs");
            let is_beside_library = sources.contains_key(&file.with_file_name("lib.rs"));
            let heads_folder = file.ends_with("mod.rs")
                || file.ends_with("lib.rs")
                || (is_program && !is_beside_library);
            if heads_folder { file.with_file_name("") } else { file.with_extension("") }
        };
        let modules = sources.iter().map(|(file, text)| (module_path(file), parse(file, text)));
        Self(modules.collect())
    }

    fn graph(&self) -> Graph<'a> {
        let imports = |(place, module): (&PathBuf, &Module<'a>)| {
            let files = module.paths.iter().filter_map(|path| self.defining_file(place, path, 0));
            (module.file, files.collect())
        };
        self.0.iter().map(imports).collect()
    }

    /// The file with the item that `path` names in `module`, unless it is another crate's.
    fn defining_file(&self, module: &Path, path: &[&str], hops: usize) -> Option<&'a Path> {
        // Only `use name::name` of another crate leads through this many aliases.
        const MOST_HOPS: usize = 16;
        let is_root = |place: &&Path| {
            let file = self.0.get(*place).map(|module| module.file);
            file.is_some_and(|file| file.ends_with("lib.rs") || file.ends_with("main.rs"))
        };
        let mut place = module.to_owned();
        for (position, &name) in path.iter().enumerate() {
            match name {
                "crate" => place = place.ancestors().find(is_root)?.into(),
                "super" => place = place.parent()?.into(),
                "self" => {}
                _ if self.0.contains_key(&place.join(name)) => place.push(name),
                _ => {
                    let owner = self.0.get(&place)?;
                    let Some(alias) = owner.aliases.get(name).filter(|_| hops < MOST_HOPS) else {
                        return (position > 0).then_some(owner.file);
                    };
                    let target = [alias, &path[position + 1..]].concat();
                    return self.defining_file(&place, &target, hops + 1);
                }
            }
        }
        None
    }
}

fn parse<'a>(file: &'a Path, text: &'a str) -> Module<'a> {
    let code = text.split("\n#[cfg(test)]\nmod tests {").next().unwrap_or_default();
    let tokens = tokens(code);
    let mut module = Module { file, aliases: BTreeMap::new(), paths: Vec::new() };
    let mut depth = 0;
    // Whether this is inside a `mod name { .. }`, where `super` is the file itself.
    let mut is_nested = false;
    let mut previous = "";
    let mut rest = &tokens[..];
    while let [token, after @ ..] = rest {
        let mut found = Vec::new();
        match (*token, after) {
            ("use", [next, ..]) if *next != "<" => rest = use_tree(after, Vec::new(), &mut found),
            _ if is_name(token) && previous != "." => {
                let mut path = Vec::new();
                rest = plain_path(rest, &mut path);
                found.push((None, path));
            }
            _ => rest = after,
        }
        let is_reexport = *token == "use" && ["pub", ")"].contains(&previous);
        for (alias, mut path) in found {
            if is_nested && path.first() == Some(&"super") {
                path[0] = "self";
            }
            if let Some(alias) = alias.filter(|_| !is_nested) {
                module.aliases.insert(alias, path.clone());
            }
            if !is_reexport {
                module.paths.push(path);
            }
        }
        depth += i32::from(*token == "{") - i32::from(*token == "}");
        is_nested = (is_nested && depth > 0) || (previous == "mod" && after.first() == Some(&"{"));
        previous = token;
    }
    module
}

/// Reads `a::b::c` or `a::*` into `path`, and returns the tokens after it.
fn plain_path<'t, 'a>(mut tokens: &'t [&'a str], path: &mut Vec<&'a str>) -> &'t [&'a str] {
    while let [name, rest @ ..] = tokens
        && (is_name(name) || *name == "*")
    {
        path.push(name);
        let [":", ":", rest @ ..] = rest else { return rest };
        tokens = rest;
    }
    tokens
}

/// Adds each leaf of a `use` to `found`, with the name that it gets. Returns the tokens after it.
fn use_tree<'t, 'a>(
    tokens: &'t [&'a str],
    mut path: Vec<&'a str>,
    found: &mut Vec<(Option<&'a str>, Vec<&'a str>)>,
) -> &'t [&'a str] {
    let mut rest = plain_path(tokens, &mut path);
    match rest {
        ["{", ..] => {
            while let ["{" | ",", branch @ ..] = rest {
                let has_ended = branch.first() == Some(&"}");
                rest = if has_ended { branch } else { use_tree(branch, path.clone(), found) };
            }
            rest.get(1..).unwrap_or_default()
        }
        ["as", alias, after @ ..] => {
            found.push((Some(alias), path));
            after
        }
        _ => {
            found.push((path.iter().copied().rfind(|&name| name != "self"), path));
            rest
        }
    }
}

fn is_name(token: &str) -> bool {
    token.starts_with(|first: char| first.is_alphabetic() || first == '_')
}

/// The words and the single marks of some code, without its comments, strings and characters.
fn tokens(code: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    let mut rest = code.trim_start();
    while let Some(first) = rest.chars().next() {
        let through = |start: usize, end: &str| {
            rest[start..].find(end).map_or(rest.len(), |place| start + place + end.len())
        };
        let skipped = match rest.as_bytes() {
            [b'/', b'/', ..] => through(2, "\n"),
            [b'/', b'*', ..] => through(2, "*/"),
            [b'r', b'#', b'"', ..] => through(3, "\"#"),
            [b'r', b'"', ..] => through(2, "\""),
            [b'"', ..] => string_length(rest),
            [b'\'', b'\\', ..] => through(3, "'"),
            [b'\'', _, b'\'', ..] => 3,
            _ => 0,
        };
        let word = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
        let length = if skipped > 0 { skipped } else { word.max(first.len_utf8()) };
        tokens.extend((skipped == 0).then_some(&rest[..length]));
        rest = rest[length..].trim_start();
    }
    tokens
}

/// The bytes of the string that `code` starts with, its quotes included.
fn string_length(code: &str) -> usize {
    let mut place = 1;
    while let Some(&byte) = code.as_bytes().get(place) {
        place += if byte == b'\\' { 2 } else { 1 };
        if byte == b'"' {
            return place;
        }
    }
    code.len()
}

#[cfg(test)]
mod tests {
    /// The circles of a crate in which `grid.rs` imports `store/array.rs`, which has this code.
    fn circles_with(array: &str) -> Vec<String> {
        let files = [
            ("src/lib.rs", "mod grid; mod store; pub use {grid::Grid, store::Array as List};"),
            ("src/grid.rs", "use crate::{List, store::{self, Array,},}; pub struct Grid(List);"),
            ("src/store/mod.rs", "mod array; pub use array::Array; pub struct Store(Array);"),
            ("src/store/array.rs", array),
        ];
        let sources = files.map(|(file, text)| (file.into(), text.into())).into();
        super::circles(&sources).into_iter().collect()
    }

    #[test]
    fn a_circle_across_folders_is_found_however_the_import_is_written() {
        for array in [
            "use crate::Grid;",
            "use super::super::grid::*;",
            "use crate::grid; fn f(_: grid::Grid) {}",
            "const QUOTE: char = '\"'; fn f<'a>(_: &'a crate::Grid) {}",
            "mod inner { use super::super::super::Grid; }",
        ] {
            let circle = "src/grid.rs -> src/store/array.rs -> src/grid.rs";
            assert_eq!(circles_with(array), [circle], "{array}");
        }
    }

    #[test]
    fn one_folder_comments_strings_tests_and_other_crates_make_no_circle() {
        for array in [
            "use super::Store;",
            "/// See [`crate::Grid`].\nconst NAME: &str = \"\\\" crate::Grid\";",
            "pub struct Array;\n#[cfg(test)]\nmod tests {\n    use crate::Grid;\n}",
            "use other::grid::Grid; use other::other;",
        ] {
            assert_eq!(circles_with(array), [""; 0], "{array}");
        }
    }
}
