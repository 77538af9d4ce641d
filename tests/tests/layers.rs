//! The shape of the source: no files import each other in a circle, and the front ends stand on the library.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use toml::{Table, Value};

/// A module's path within its crate.
type Module = Vec<String>;

fn workspace() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

/// The code of each file under a folder, without its comments and its inline tests.
fn modules(folder: &Path, parent: &Module, found: &mut BTreeMap<Module, String>) {
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let child = [parent.clone(), vec![name.into()]].concat();
        if path.is_dir() {
            modules(&path, &child, found);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let text = fs::read_to_string(&path).unwrap();
            let lines = text.lines().take_while(|&line| line != "mod tests {");
            let code: Vec<_> = lines.filter(|line| !line.trim_start().starts_with("//")).collect();
            let is_root = ["lib", "main", "mod"].contains(&name);
            found.insert(if is_root { parent.clone() } else { child }, code.join("\n"));
        }
    }
}

/// Every path in some code, with the groups of a `use` spread out.
fn paths(code: &str) -> Vec<Module> {
    let spaced = ["::", "{", "}"]
        .iter()
        .fold(code.to_string(), |code, mark| code.replace(mark, &format!(" {mark} ")));
    let is_gap = |c: char| !c.is_alphanumeric() && !"_:{}".contains(c);
    let (mut found, mut groups, mut path) = (Vec::new(), vec![Module::new()], Module::new());
    let mut goes_on = false;
    for token in spaced.split(is_gap).filter(|token| !token.is_empty()) {
        if !goes_on && token != "::" {
            found.push(std::mem::replace(&mut path, groups.last().unwrap().clone()));
        }
        match token {
            "::" => {}
            "{" => groups.push(if goes_on { std::mem::take(&mut path) } else { Module::new() }),
            "}" if groups.len() > 1 => path = groups.pop().map(|_| Module::new()).unwrap(),
            name => path.push(name.into()),
        }
        goes_on = token == "::";
    }
    found.into_iter().chain([path]).filter(|path| path.len() > 1).collect()
}

/// The file that a path leads to. One that only passes a name on is looked through.
fn resolve(files: &BTreeMap<Module, String>, from: &Module, path: &[String]) -> Option<Module> {
    let mut at = from.clone();
    for (index, name) in path.iter().enumerate() {
        let child = [at.clone(), vec![name.clone()]].concat();
        match &**name {
            "crate" => at.clear(),
            "super" => _ = at.pop(),
            _ if files.contains_key(&child) => at = child,
            _ if index == 0 => return None,
            _ => {
                let code = files.get(&at).filter(|code| !code.contains("fn "));
                let onward = code
                    .into_iter()
                    .flat_map(|code| paths(code))
                    .find(|path| path.last() == Some(name));
                return onward.and_then(|path| resolve(files, &at, &path)).or(Some(at));
            }
        }
    }
    Some(at)
}

/// The files that lie on a circle, or lead to one.
fn tangled(files: &BTreeMap<Module, String>) -> Vec<String> {
    let imports = |(module, code): (&Module, &String)| {
        let targets = paths(code).into_iter().filter_map(|path| resolve(files, module, &path));
        (module.clone(), targets.filter(|target| target != module).collect())
    };
    without_leaves(files.iter().map(imports).collect())
}

fn without_leaves(mut graph: BTreeMap<Module, BTreeSet<Module>>) -> Vec<String> {
    while let Some((leaf, _)) =
        graph.iter().find(|(_, to)| to.iter().all(|to| !graph.contains_key(to)))
    {
        graph.remove(&leaf.clone());
    }
    graph.keys().map(|module| module.join("::")).collect()
}

#[test]
fn a_circle_is_found_through_groups_and_passed_on_names() {
    let tangled_in = |third: &str| {
        let files = [
            ("", "pub use c::C;"),
            ("a", "use crate::{b::{B, x}, y}; fn f() {}"),
            ("b", "fn g() { crate::C::new() }"),
            ("c", third),
        ];
        let module = |name: &str| name.split_terminator("::").map(String::from).collect();
        tangled(&files.map(|(name, code)| (module(name), code.into())).into())
    };
    assert_eq!(tangled_in("use super::a::f;"), ["", "a", "b", "c"]);
    assert_eq!(tangled_in("use std::a::f;"), [""; 0]);
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let crates = workspace().join("crates").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mut tangles = BTreeMap::new();
    for folder in crates.chain(["runtime", "tests", "benches"].map(|name| workspace().join(name))) {
        let mut files = BTreeMap::new();
        modules(&folder.join("src"), &Module::new(), &mut files);
        tangles.insert(folder, tangled(&files));
    }
    tangles.retain(|_, files| !files.is_empty());
    assert_eq!(tangles, BTreeMap::new());
}

#[test]
fn nor_do_the_files_of_the_page() {
    let mut graph = BTreeMap::new();
    for entry in workspace().join("crates/playground/web").read_dir().unwrap() {
        let path = entry.unwrap().path();
        let Some(name) = path.file_name().unwrap().to_str().unwrap().strip_suffix(".ts") else {
            continue;
        };
        let text = fs::read_to_string(&path).unwrap();
        let imports = text
            .split("from \"./")
            .skip(1)
            .map(|rest| vec![rest.split('"').next().unwrap().into()]);
        graph.insert(vec![name.to_string()], imports.collect::<BTreeSet<Module>>());
    }
    assert!(graph[&vec!["main".to_string()]].contains(&vec!["workspace".into()]));
    assert_eq!(without_leaves(graph), [""; 0]);
}

/// The names in a crate's manifest of all that it depends on, for any target, except for its tests.
fn dependencies(folder: &str) -> Vec<String> {
    let manifest = fs::read_to_string(workspace().join(folder).join("Cargo.toml")).unwrap();
    let manifest: Table = manifest.parse().unwrap();
    let mut sections = vec![&manifest];
    if let Some(Value::Table(targets)) = manifest.get("target") {
        sections.extend(targets.values().filter_map(Value::as_table));
    }
    let tables = sections.into_iter().filter_map(|section| section.get("dependencies")?.as_table());
    tables.flat_map(Table::keys).cloned().collect()
}

/// Those, and what our own crates among them depend on in turn.
fn all_dependencies(folder: &str) -> Vec<String> {
    let mut all = dependencies(folder);
    for name in all.clone() {
        match name.strip_prefix("intcodec-") {
            Some("runtime") => all.extend(all_dependencies("runtime")),
            Some(name) => all.extend(all_dependencies(&format!("crates/{name}"))),
            None => {}
        }
    }
    all
}

#[test]
fn no_front_end_depends_on_an_inner_crate() {
    let ours = |folder| {
        let names = dependencies(folder).into_iter();
        names.filter(|name| name.starts_with("intcodec")).collect::<Vec<_>>()
    };
    assert_eq!(ours("crates/cli"), ["intcodec", "intcodec-avr", "intcodec-console"]);
    assert_eq!(ours("crates/python"), ["intcodec"]);
    assert_eq!(ours("crates/playground"), ["intcodec"]);
}

#[test]
fn only_the_console_and_the_command_know_clap() {
    let has_clap = |names: Vec<String>| names.iter().any(|name| name.starts_with("clap"));
    assert!(!has_clap(dependencies("crates/intcodec")));
    assert!(!has_clap(all_dependencies("runtime")));
    assert!(!has_clap(all_dependencies("crates/intscript")));
    // The library builds the console into `libintcode.a`, and uses none of it.
    assert!(has_clap(all_dependencies("crates/intcodec")));
    let mut files = BTreeMap::new();
    modules(&workspace().join("crates/intcodec/src"), &Module::new(), &mut files);
    files.retain(|_, code| code.contains("intcodec_console") || code.contains("doc(hidden)"));
    assert_eq!(files.keys().next(), None);
}

#[test]
fn the_ir_and_the_back_ends_know_no_language() {
    let mut ours = all_dependencies("crates/codegen");
    ours.retain(|name| name.starts_with("intcodec"));
    ours.sort();
    ours.dedup();
    assert_eq!(ours, ["intcodec-abi", "intcodec-ir", "intcodec-x64"]);
}
