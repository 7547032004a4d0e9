//! Reads the plain XML that `lamstr sample` prints, by other means than lamstr's.

use regex::{Captures, Regex};
use std::collections::BTreeMap;
use std::sync::LazyLock;

static TAG: LazyLock<Regex> = LazyLock::new(|| Regex::new(r#"<(/?)([^\s/>]+)((?: [^=]+="[^"]*")*)(/?)>"#).unwrap());
static ATTRIBUTE: LazyLock<Regex> = LazyLock::new(|| Regex::new(r#" ([^=]+)="([^"]*)""#).unwrap());

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name {
    pub uri: String,
    pub local: String,
}

/// The namespace of each prefix.
type Scope = BTreeMap<String, String>;

fn resolved(written: &str, scope: &Scope) -> Name {
    let (prefix, local) = written.trim().split_once(':').unwrap_or(("", written.trim()));
    Name { uri: scope.get(prefix).cloned().unwrap_or_default(), local: local.into() }
}

/// Replaces each tag by what `change` makes of it and of the prefixes in scope there.
fn with_tags(document: &str, mut change: impl FnMut(&Captures, &Scope) -> String) -> String {
    let mut scopes = vec![Scope::new()];
    let tag = |tag: &Captures| {
        if tag[1].is_empty() {
            let mut scope = scopes[scopes.len() - 1].clone();
            for attribute in ATTRIBUTE.captures_iter(&tag[3]) {
                let prefix = attribute[1].strip_prefix("xmlns").map(|rest| rest.trim_start_matches(':'));
                scope.extend(prefix.map(|prefix| (prefix.to_owned(), attribute[2].to_owned())));
            }
            scopes.push(scope);
        }
        let changed = change(tag, &scopes[scopes.len() - 1]);
        scopes.pop_if(|_| !tag[1].is_empty() || !tag[4].is_empty());
        changed
    };
    TAG.replace_all(document, tag).into_owned()
}

/// The names of a document's elements, in order.
pub fn element_names(document: &str) -> Vec<Name> {
    let mut names = Vec::new();
    with_tags(document, |tag, scope| {
        names.extend(tag[1].is_empty().then(|| resolved(&tag[2], scope)));
        String::new()
    });
    names
}

/// The same document with other prefixes, all declared on its root. The values of `qualified` attributes are names.
pub fn with_other_prefixes(document: &str, qualified: &[&str]) -> String {
    let mut uris = Vec::<String>::new();
    let mut spelt = |Name { uri, local }: Name| {
        if uri.is_empty() {
            return local;
        } else if !uris.contains(&uri) {
            uris.push(uri.clone());
        }
        format!("p{}:{local}", uris.iter().position(|known| *known == uri).unwrap())
    };
    let mut respelt = with_tags(document, |tag, scope| {
        let mut changed = format!("<{}{}", &tag[1], spelt(resolved(&tag[2], scope)));
        for (_, [name, value]) in ATTRIBUTE.captures_iter(&tag[3]).map(|attribute| attribute.extract()) {
            if !name.starts_with("xmlns") {
                let is_qualified = qualified.contains(&name.rsplit(':').next().unwrap());
                let value = if is_qualified { spelt(resolved(value, scope)) } else { value.to_owned() };
                let has_prefix = name.contains(':') && !name.starts_with("xml:");
                let name = if has_prefix { spelt(resolved(name, scope)) } else { name.to_owned() };
                changed += &format!(" {name}=\"{value}\"");
            }
        }
        changed + &tag[4] + ">"
    });
    let declarations: String =
        uris.iter().enumerate().map(|(index, uri)| format!(" xmlns:p{index}=\"{uri}\"")).collect();
    respelt.insert_str(respelt.find([' ', '/', '>']).unwrap(), &declarations);
    respelt
}
