//! The listing of the public API, read from the pages that rustdoc writes.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;

use crate::Result;
use crate::steps::run;
use crate::workspace::Workspace;

/// One crate's public API.
#[derive(Debug)]
pub(crate) struct Listing {
    pub(crate) name: String,
    /// Of its `api.txt`.
    pub(crate) path: PathBuf,
    pub(crate) lines: BTreeSet<String>,
}

/// `cargo xtask api`.
pub(crate) fn write(workspace: &Workspace) -> Result {
    let features = workspace.features_without(&[]);
    run(&mut workspace.cargo(&format!("doc --workspace --no-deps --lib {features}")))?;
    for Listing { path, lines, .. } in listings(workspace)? {
        fs::write(path, lines.into_iter().map(|line| line + "\n").collect::<String>())?;
    }
    let mut bindings = workspace
        .cargo(&format!("test --quiet --workspace {features} --test c_interface bindings"));
    run(bindings.env("PARTICLE_WRITE_BINDINGS", "1"))
}

/// Compares the listings with the documentation that was built last.
pub(crate) fn compare(workspace: &Workspace) -> Result {
    let listings = listings(workspace)?;
    crate::promise::check(workspace, &listings)?;
    let mut differences = 0;
    for Listing { path, lines: now, .. } in listings {
        let text = fs::read_to_string(&path).unwrap_or_default();
        let listed: BTreeSet<String> = text.lines().map(String::from).collect();
        listed.difference(&now).for_each(|line| println!("- {line}"));
        now.difference(&listed).for_each(|line| println!("+ {line}"));
        differences += listed.symmetric_difference(&now).count();
    }
    match differences {
        0 => Ok(()),
        _ => Err("the public API has changed; if that is meant, run `cargo xtask api`".into()),
    }
}

/// That of each documented crate.
fn listings(workspace: &Workspace) -> Result<Vec<Listing>> {
    let mut listings = Vec::new();
    for package in workspace.libraries() {
        let name = package.name.replace('-', "_");
        let folder = workspace.target.join("doc").join(&name);
        let (index, mut lines) = (fs::read_to_string(folder.join("all.html"))?, BTreeSet::new());
        let list = index.split_once("id=\"main-content\"").unwrap_or_default().1;
        for link in between(list, "<li><a href=\"", "</a>") {
            let (page, item) = link.split_once("\">").ok_or("a link of rustdoc's has no text")?;
            let page = fs::read_to_string(folder.join(page))?;
            let found = declarations(&page).chain(auto_traits(&page)).chain(closed_set(&page));
            lines.extend(found.map(|line| format!("{item}  {line}")));
        }
        if lines.is_empty() {
            return Err(format!("rustdoc's pages for {name} have an unknown layout").into());
        }
        listings.push(Listing {
            name: package.name.clone(),
            path: package.folder.join("api.txt"),
            lines,
        });
    }
    Ok(listings)
}

/// An item's declaration, its fields and its variants', its own methods, and the traits that are
/// implemented for it by name.
fn declarations(page: &str) -> impl Iterator<Item = String> {
    let before = |text: &'_ str, ids: &[&str]| {
        ids.iter().filter_map(|id| text.find(&format!("<h2 id=\"{id}"))).min().unwrap_or(text.len())
    };
    let page = &page[..before(page, &["synthetic-implementations", "blanket-implementations"])];
    let own = &page[..before(
        page,
        &["deref-methods", "trait-implementations", "foreign-impls", "implementors"],
    )];
    let declaration = between(own, "<pre class=\"rust item-decl\">", "</pre>");
    let methods = between(own, "<h4 class=\"code-header\">", "</h4>");
    let impls = between(page, "<h3 class=\"code-header\">", "</h3>");
    let heads =
        declaration.map(|html| text(html).split(" {").next().unwrap_or_default().to_owned());
    let fields = between(own, "class=\"structfield section-header\">", "</code>");
    let of_variants = between(own, "class=\"sub-variant-field\"><span id=\"variant.", "</code>")
        .map(|html| {
            let variant = html.split('.').next().unwrap_or_default();
            format!("{variant} {{ {} }}", text(html.split_once("<code>").unwrap_or_default().1))
        });
    heads.chain(methods.chain(impls).chain(fields).map(text)).chain(of_variants)
}

/// The auto traits that a type has, each with any bounds. Adding a field can lose one.
fn auto_traits(page: &str) -> impl Iterator<Item = String> {
    let section = page.split_once("<h2 id=\"synthetic-implementations").unwrap_or_default().1;
    let section = section.split("<h2 id=").next().unwrap_or_default();
    let promised =
        [" Send for ", " Sync for ", " Unpin for ", " UnwindSafe for ", " RefUnwindSafe for "];
    let impls = between(section, "<h3 class=\"code-header\">", "</h3>").map(text);
    // The order and the form of a bound on a private field's type say nothing to a user.
    impls.filter(move |line| promised.iter().any(|name| line.contains(name))).map(|line| {
        line.split_once(" where ").map_or(line.clone(), |(head, _)| format!("{head} where ..."))
    })
}

/// All that a user's code must name: the variants of an exhaustive enum, the fields of a struct
/// with no private ones, or the required items of a trait. Adding one changes this line.
fn closed_set(page: &str) -> Option<String> {
    let declaration = text(between(page, "<pre class=\"rust item-decl\">", "</pre>").next()?);
    let is_open =
        declaration.starts_with("#[non_exhaustive]") || declaration.contains("private fields");
    let required = page.split("<h2 id=\"").filter(|section| section.starts_with("required-"));
    let mut names: Vec<&str> = required
        .flat_map(|section| between(section, "<section id=\"", "\""))
        .filter_map(|id| id.split('.').nth(1))
        .collect();
    names.extend(between(page, "<section id=\"variant.", "\""));
    names.extend(between(page, "<span id=\"structfield.", "\""));
    (!is_open && !names.is_empty()).then(|| format!("has exactly {}", names.join(", ")))
}

fn between<'a>(text: &'a str, open: &'a str, close: &'a str) -> impl Iterator<Item = &'a str> {
    text.split(open).skip(1).filter_map(move |rest| Some(rest.split_once(close)?.0))
}

/// HTML as one line of text.
fn text(html: &str) -> String {
    let html = format!("<>{}", html.replace("<div", " <div"));
    let bare: String = html.split('<').filter_map(|part| Some(part.split_once('>')?.1)).collect();
    let entities = [("&lt;", "<"), ("&gt;", ">"), ("&#39;", "'"), ("&quot;", "\""), ("&amp;", "&")];
    let line = bare.split_whitespace().collect::<Vec<_>>().join(" ");
    let tidy = [("( ", "("), (", )", ")"), ("§", ""), (" ⓘ", "")];
    entities.iter().chain(&tidy).fold(line, |line, (from, to)| line.replace(from, to))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_page_gives_its_own_items_and_not_the_blanket_ones() {
        let page = "<pre class=\"rust item-decl\"><code>pub struct A&lt;R&gt; { }</code></pre>\
            <h4 class=\"code-header\">pub fn <a href=\"#\">f</a>(\n &amp;self,\n) -&gt; R</h4>\
            <div class=\"sub-variant-field\"><span id=\"variant.V.field.x\"><code>x: R</code>\
            <h2 id=\"trait-implementations\"><h3 class=\"code-header\">impl Clone for A</h3>\
            <h4 class=\"code-header\">fn clone()</h4>\
            <h2 id=\"blanket-implementations\"><h3 class=\"code-header\">impl Any for T</h3>";
        let found: Vec<String> = super::declarations(page).collect();
        let own = ["pub struct A<R>", "pub fn f(&self) -> R", "impl Clone for A", "V { x: R }"];
        assert_eq!(found, own);
    }

    #[test]
    fn a_page_gives_its_auto_traits_and_what_must_be_named() {
        let page = "<pre class=\"rust item-decl\"><code>pub enum A { V, W }</code></pre>\
            <section id=\"variant.V\"></section><section id=\"variant.W\"></section>\
            <h2 id=\"synthetic-implementations\"><h3 class=\"code-header\">impl Send for A</h3>\
            <h3 class=\"code-header\">impl !Sync for A</h3>\
            <h2 id=\"blanket-implementations\"><h3 class=\"code-header\">impl Unpin for T</h3>";
        assert_eq!(super::auto_traits(page).collect::<Vec<_>>(), ["impl Send for A"]);
        assert_eq!(super::closed_set(page).as_deref(), Some("has exactly V, W"));
        assert_eq!(super::closed_set(&page.replace("pub enum", "#[non_exhaustive]pub enum")), None);
    }
}
