//! The source keeps the layout that `docs/architecture.md` describes.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use crate::support::{files_under, project};

/// The text of each file under a folder of the project, keyed by its relative path.
fn sources(folder: &str) -> BTreeMap<String, String> {
    let root = project(folder);
    let read = |path: std::path::PathBuf| {
        let name = path.strip_prefix(&root).unwrap().to_str().unwrap().to_owned();
        (name, fs::read_to_string(path).unwrap())
    };
    files_under(Path::new(&root)).into_iter().map(read).collect()
}

fn first_word(text: &str) -> &str {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap()
}

#[test]
fn a_module_imports_only_from_those_above_it() {
    let page = fs::read_to_string(project("docs/architecture.md")).unwrap();
    let rows = page.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next());
    let order: Vec<_> = rows.collect();
    let rank = |name: &str| order.iter().position(|&module| module == name).expect(name);
    for (file, text) in sources("src").iter().filter(|(file, _)| file.contains('/')) {
        for import in text.split("crate::").skip(1).map(first_word) {
            assert!(rank(import) <= rank(first_word(file)), "{file} imports {import}");
        }
    }
}

/// A folder counts as one unit, so this also finds folders that import each other.
#[test]
fn no_files_import_each_other() {
    let sources = sources("src");
    let mut imports = BTreeSet::new();
    for (file, text) in &sources {
        let own: Vec<_> =
            file.trim_end_matches(".rs").trim_end_matches("/mod").split('/').collect();
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        for statement in code.split("\nuse ").skip(1).map(|rest| rest.split(';').next().unwrap()) {
            let (path, list) = statement.split_once('{').unwrap_or((statement, ""));
            let mut path = path.split("::");
            let start = match path.next().unwrap() {
                "crate" => &[][..],
                "super" => &own[..own.len() - 1],
                _ => continue,
            };
            let path: Vec<_> =
                start.iter().copied().chain(path.filter(|it| !it.is_empty())).collect();
            for item in list.split(',').map(|item| first_word(item.trim())) {
                let target = [&path[..], &[item]].concat();
                let shared = own.iter().zip(&target).take_while(|(a, b)| a == b).count();
                if shared == own.len() || target[shared].is_empty() {
                    continue;
                }
                let [from, to] = [&own, &target].map(|path| path[..=shared].join("/"));
                let exists = [".rs", "/mod.rs"]
                    .iter()
                    .any(|end| sources.contains_key(&format!("{to}{end}")));
                assert!(exists, "{file} must import {to} from the file that defines it");
                imports.insert((from, to));
            }
        }
    }
    assert!(imports.len() > 500);
    // Repeatedly drop the imports of files that import nothing. Only cycles can survive that.
    loop {
        let importers: BTreeSet<_> = imports.iter().map(|(from, _)| from.clone()).collect();
        let before = imports.len();
        imports.retain(|(_, to)| importers.contains(to));
        if imports.len() == before {
            break;
        }
    }
    assert!(imports.is_empty(), "{imports:#?}");
}

#[test]
fn each_type_name_has_one_meaning() {
    let mut homes = BTreeMap::new();
    let sources = sources("src");
    for (file, text) in &sources {
        for line in text
            .lines()
            .map(|line| line.trim_start_matches("pub(super) ").trim_start_matches("pub "))
        {
            let name =
                ["struct ", "enum ", "trait ", "type "].iter().find_map(|it| line.strip_prefix(it));
            let other = name.and_then(|name| homes.insert(first_word(name), file));
            assert!(other.is_none(), "{file} and {other:?} both have `{line}`");
        }
    }
}

#[test]
fn only_its_own_scheme_names_a_mode_pin() {
    let mut all = sources("src").into_iter().chain(sources("templates"));
    let stray = all.find(|(file, text)| text.contains("scan_lpwr") && !file.contains("lpils"));
    assert_eq!(stray.map(|(file, _)| file), None);
}
