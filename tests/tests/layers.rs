//! The shape of the source: no files import each other in a circle, and the front ends stand on the library.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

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
    assert!(graph[&vec!["main".to_string()]].contains(&vec!["workbench".into()]));
    assert_eq!(without_leaves(graph), [""; 0]);
}

#[test]
fn no_front_end_depends_on_an_inner_crate() {
    for name in ["cli", "python", "playground"] {
        let manifest =
            fs::read_to_string(workspace().join(format!("crates/{name}/Cargo.toml"))).unwrap();
        let (_, dependencies) = manifest.split_once("[dependencies]").unwrap();
        let lines = dependencies.lines().take_while(|line| !line.starts_with('['));
        let ours: Vec<_> = lines.filter(|line| line.starts_with("intcodec")).collect();
        assert!(matches!(ours[..], [only] if only.starts_with("intcodec =")), "{name}: {ours:?}");
    }
}
