//! Modules import only from those that `lib.rs` declares before them.

use std::path::Path;

/// The text of a module, without its tests.
fn source_of(path: &Path) -> String {
    match path.read_dir() {
        _ if path.file_stem().unwrap() == "tests" => String::new(),
        Ok(entries) => entries.map(|entry| source_of(&entry.unwrap().path())).collect(),
        Err(_) => std::fs::read_to_string(path).unwrap_or_default().split("\nmod tests {").next().unwrap().to_owned(),
    }
}

#[test]
fn imports_point_one_way() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let root = std::fs::read_to_string(source.join("lib.rs")).unwrap();
    let modules: Vec<&str> = root
        .lines()
        .filter_map(|line| line.trim_start_matches("pub ").strip_prefix("mod ")?.strip_suffix(';'))
        .collect();
    let stages = "signal display capture analysis outcome scenario sim bench golden run compare report cli";
    assert!(modules.join(" ").contains(stages));

    for (index, module) in modules.iter().enumerate() {
        let text = source_of(&source.join(module)) + &source_of(&source.join(format!("{module}.rs")));
        for rest in text.split("crate::").skip(1) {
            let named = rest
                .strip_prefix('{')
                .map_or_else(|| rest.split(|c: char| !c.is_alphanumeric()).next(), |list| list.split('}').next())
                .unwrap();
            assert!(
                named.split(',').all(|name| !modules[index + 1..].contains(&name.trim())),
                "{module} imports from {named}"
            );
        }
    }
}
