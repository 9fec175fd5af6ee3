//! Checks each crate by itself: with no feature, and with each one alone.

use crate::Result;
use crate::imports::{Sources, read_folder};
use crate::steps::{run_quietly, succeeds};
use crate::workspace::{Package, Workspace};

/// Prints nothing, so that it can run beside the tests.
pub(crate) fn check_each(workspace: &Workspace, missing: &[&str]) -> Result {
    let has_clippy = succeeds(&mut workspace.cargo("clippy --version"));
    let (check, strict) = if has_clippy { ("clippy", "-- -D warnings") } else { ("check", "") };
    for package in workspace.packages.iter().filter(|package| !package.features.is_empty()) {
        let mut sources = Sources::new();
        read_folder(&workspace.root, &package.folder.join("src"), &mut sources)?;
        let source = String::from_iter(sources.into_values());
        let features = (package.features.keys().map(String::as_str))
            .filter(|name| !missing.contains(name) && changes_code(package, &source, name));
        for feature in [""].into_iter().chain(features) {
            let name = &package.name;
            run_quietly(&mut workspace.cargo(&format!(
                "{check} --quiet --locked --package {name} --package macro-features \
                 --no-default-features --features={feature} {strict}"
            )))?;
        }
    }
    Ok(())
}

/// False for a feature that only turns on those of other crates. The crate's own code is then the
/// same as without it, and the others have their own checks.
fn changes_code(package: &Package, source: &str, feature: &str) -> bool {
    let is_own = |enabled: &String| !enabled.contains('/');
    let condition = format!("feature = \"{feature}\"");
    // Both sides of a `cfg!` are compiled in any case.
    source.replace(&format!("cfg!({condition})"), "").contains(&condition)
        || package.features[feature].iter().any(is_own)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_feature_that_is_merely_passed_on_is_left_out() {
        let package = Package::from_metadata(&serde_json::json!({ "features": {
            "named": ["other/named"],
            "passed": ["other/passed"],
            "implying": ["named", "other/passed"],
            "depending": ["dep:other"],
        }}));
        let source =
            r#"#[cfg(feature = "named")] mod named; const A: bool = cfg!(feature = "passed");"#;
        let left_out = package.features.keys().filter(|name| !changes_code(&package, source, name));
        assert_eq!(Vec::from_iter(left_out), ["passed"]);
    }
}
