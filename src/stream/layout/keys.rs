//! What members are called: by their local names, with a prefix, `@` or `#` only where they would clash.

use super::{Record, Role};
use crate::alphabet::{Prefixes, QName};
use rustc_hash::FxHashMap;

pub fn name_members(record: &mut Record, prefixes: &Prefixes) {
    let mut unprefixed: Vec<String> = Vec::new();
    let mut prefixed = |name: &QName| {
        if name.uri().is_empty() || !name.prefix().is_empty() {
            return name.written().to_owned();
        }
        let declared = prefixes.declared.iter().find(|(_, namespace)| namespace.uri() == name.uri());
        let prefix = declared.map(|(prefix, _)| prefix.clone()).unwrap_or_else(|| {
            unprefixed.extend(Some(name.uri().to_owned()).filter(|uri| !unprefixed.contains(uri)));
            format!("ns{}", 1 + unprefixed.iter().position(|uri| uri == name.uri()).unwrap_or(0))
        });
        format!("{prefix}:{}", name.local())
    };

    let short = record.members.iter().map(|member| match &member.role {
        Role::Attribute(name) => format!("@{}", name.local()),
        Role::Child(name) => name.local().to_owned(),
        Role::Text => "#text".to_owned(),
        Role::Others => "#any".to_owned(),
    });
    let short: Vec<String> = short.collect();
    let uses = counted(short.iter().map(String::as_str));
    // Of the children that clash, one that the program writes with no prefix keeps its plain name.
    let mut plain: Vec<&str> = Vec::new();
    let has_unqualified = |local: &str, record: &Record| {
        record.children.keys().any(|name| name.local() == local && name.namespace().uri().is_empty())
    };
    for (index, key) in short.iter().enumerate() {
        record.members[index].key = match &record.members[index].role {
            _ if uses[key.as_str()] == 1 => key.clone(),
            Role::Attribute(name) => format!("@{}", prefixed(name)),
            Role::Child(name)
                if name.prefix().is_empty() && !plain.contains(&&**key) && !has_unqualified(key, record) =>
            {
                plain.push(key);
                key.clone()
            }
            Role::Child(name) => prefixed(name),
            Role::Text | Role::Others => format!("#{key}"),
        };
    }

    let bare = |role: &Role, key: &'_ str| match role {
        Role::Child(_) => key.to_owned(),
        _ => key[1..].to_owned(),
    };
    let bare: Vec<String> = record.members.iter().map(|member| bare(&member.role, &member.key)).collect();
    let uses = counted(bare.iter().map(String::as_str));
    for (member, bare) in record.members.iter_mut().zip(&bare) {
        member.column = if uses[bare.as_str()] == 1 { bare.clone() } else { member.key.clone() };
    }
}

fn counted<'a>(names: impl Iterator<Item = &'a str>) -> FxHashMap<&'a str, usize> {
    let mut uses = FxHashMap::default();
    names.for_each(|name| *uses.entry(name).or_default() += 1);
    uses
}
