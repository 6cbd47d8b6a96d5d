//! Modules import only from those that their crate's root declares before them.

use std::path::Path;

/// The text of a module, without its tests.
fn source_of(path: &Path) -> String {
    match path.read_dir() {
        _ if path.file_stem().unwrap() == "tests" => String::new(),
        Ok(entries) => entries
            .map(|entry| source_of(&entry.unwrap().path()))
            .collect(),
        Err(_) => std::fs::read_to_string(path)
            .unwrap_or_default()
            .split("\nmod tests {")
            .next()
            .unwrap()
            .to_owned(),
    }
}

/// The modules that a text names after `crate::`.
fn imports_of(text: &str) -> impl Iterator<Item = &str> {
    text.split("crate::").skip(1).flat_map(|rest| {
        let first_word = || {
            rest.split(|character: char| !character.is_alphanumeric() && character != '_')
                .next()
        };
        let named = rest
            .strip_prefix('{')
            .map_or_else(first_word, |list| list.split('}').next());
        named.unwrap().split(',').map(str::trim)
    })
}

#[rstest::rstest]
#[case(
    "core/src/lib.rs",
    "signal display analysis scenario assessment judge record gate"
)]
#[case(
    "src/main.rs",
    "bench source doctor golden output compare run report cli"
)]
fn imports_point_one_way(#[case] root: &str, #[case] stages: &str) {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join(root);
    let declarations = std::fs::read_to_string(&root).unwrap();
    let modules: Vec<&str> = declarations
        .lines()
        .filter_map(|line| {
            line.trim_start_matches("pub ")
                .strip_prefix("mod ")?
                .strip_suffix(';')
        })
        .collect();
    assert!(modules.join(" ").contains(stages));

    for (index, module) in modules.iter().enumerate() {
        let text = source_of(&root.with_file_name(module))
            + &source_of(&root.with_file_name(format!("{module}.rs")));
        for import in imports_of(&text) {
            assert!(
                !modules[index + 1..].contains(&import),
                "{module} imports from {import}"
            );
        }
    }
}

#[test]
fn a_report_only_renders() {
    let text = source_of(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src/report"));
    for import in imports_of(&text) {
        assert!(
            !["judge", "compare", "golden", "run", "source"].contains(&import),
            "report imports from {import}"
        );
    }
}
