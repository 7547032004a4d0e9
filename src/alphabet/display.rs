//! Names and patterns in the language's syntax.

use super::{AttributeValues, Attributes, Kind, Name, NameSet, Namespace, Pattern, StartTags, ValueSet, XML_NAMESPACE};
use std::sync::{Arc, Mutex, PoisonError};

/// Prefixes, each with its namespace.
type Bindings = Vec<(String, Namespace)>;

/// The namespaces that a file declares.
#[derive(Clone, Debug, Default)]
pub struct Prefixes {
    pub default: Option<Namespace>,
    pub declared: Bindings,
    /// Where set, namespaces with no prefix are listed here and get one. Otherwise they are shown as `{uri}`.
    pub invented: Option<Arc<Mutex<Bindings>>>,
}

fn grouped(text: String) -> String {
    let mut depth = 0;
    let is_loose = text.chars().any(|character| {
        depth += i32::from(matches!(character, '(' | '<')) - i32::from(matches!(character, ')' | '>'));
        depth <= 0 && character == ' '
    });
    if is_loose || text.contains('"') && text.contains(['|', '\\']) { format!("({text})") } else { text }
}

impl Prefixes {
    fn prefix(&self, namespace: Namespace, is_element: bool) -> String {
        if namespace == if is_element { self.default.unwrap_or(Namespace::NONE) } else { Namespace::NONE } {
            return String::new();
        } else if namespace.uri() == XML_NAMESPACE {
            return "xml:".into();
        } else if let Some((prefix, _)) = self.declared.iter().find(|(_, declared)| *declared == namespace) {
            return format!("{prefix}:");
        }
        self.invent(namespace)
    }

    /// Whether the file has a way to write the name of an element in this namespace.
    pub fn can_name(&self, namespace: Namespace) -> bool {
        namespace == self.default.unwrap_or(Namespace::NONE) || self.declared.iter().any(|(_, own)| *own == namespace)
    }

    fn invent(&self, namespace: Namespace) -> String {
        let Some(invented) = &self.invented else { return format!("{{{}}}", namespace.uri()) };
        let mut invented = invented.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((prefix, _)) = invented.iter().find(|(_, other)| *other == namespace) {
            return format!("{prefix}:");
        }
        let is_free = |prefix: &String| self.declared.iter().chain(&*invented).all(|(taken, _)| taken != prefix);
        let prefix = (1..).map(|number| format!("ns{number}")).find(is_free).unwrap_or_default();
        invented.push((prefix.clone(), namespace));
        prefix + ":"
    }

    pub fn invented(&self) -> Bindings {
        self.invented.iter().flat_map(|all| all.lock().unwrap_or_else(PoisonError::into_inner).clone()).collect()
    }

    /// The items that declare them, a line each.
    pub fn items(&self) -> String {
        let default = self.default.filter(|default| *default != Namespace::NONE);
        let default = default.map(|default| format!("default namespace = {:?}\n", default.uri()));
        let prefixed = self.declared.iter().cloned().chain(self.invented());
        let prefixed = prefixed.map(|(prefix, namespace)| format!("namespace {prefix} = {:?}\n", namespace.uri()));
        default.into_iter().chain(prefixed).collect()
    }

    fn name(&self, name: Name, is_element: bool) -> String {
        let (prefix, local) = (self.prefix(name.namespace(), is_element), name.local());
        let is_plain = local != "_" && local.chars().all(|it| it.is_alphanumeric() || matches!(it, '_' | '-'));
        if is_plain && !local.ends_with('-') { prefix + local } else { format!("{prefix}`{local}`") }
    }

    pub fn element(&self, name: Name) -> String {
        self.name(name, true)
    }

    pub fn attribute(&self, name: Name) -> String {
        self.name(name, false)
    }

    fn wildcard(&self, namespace: Namespace) -> String {
        let declared = self.declared.iter().find(|(_, declared)| *declared == namespace);
        declared.map_or_else(|| self.invent(namespace), |(prefix, _)| format!("{prefix}:")) + "_"
    }

    /// The alternatives of a set of names, each name being dressed as a tag.
    fn names(&self, names: &NameSet, dress: &dyn Fn(&str) -> String, bare: &dyn Fn(&str) -> String) -> Vec<String> {
        let listed = names.sorted_names();
        let removed = |inside: &dyn Fn(Namespace) -> bool| -> Vec<String> {
            let removed = listed.iter().filter(|(name, member)| !**member && inside(name.namespace()));
            removed.map(|(name, _)| bare(&self.element(*name))).collect()
        };
        let mut alternatives: Vec<_> = names.listed().into_iter().map(|name| dress(&self.element(name))).collect();
        let wildcards = names.namespaces().map(|(namespace, _)| (namespace, self.wildcard(namespace)));
        if *names.other() {
            let parts = [dress("_")].into_iter().chain(wildcards.map(|(_, wildcard)| bare(&wildcard)));
            alternatives.push(parts.chain(removed(&|_| true)).collect::<Vec<_>>().join(" \\ "));
        } else {
            alternatives.extend(wildcards.map(|(namespace, wildcard)| {
                [vec![dress(&wildcard)], removed(&|other| other == namespace)].concat().join(" \\ ")
            }));
        }
        alternatives
    }

    /// What stands between the parentheses of a tag.
    fn attribute_list(&self, allowed: &AttributeValues, required: &[Name]) -> String {
        let mut names: Vec<Name> = allowed.names().map(|(name, _)| name).chain(required.iter().copied()).collect();
        names.sort();
        names.dedup();
        let entry = |name: String, optional: bool, values: &ValueSet| {
            let values = if values.is_all() { String::new() } else { format!(" = {}", grouped(values.to_string())) };
            format!("@{name}{}{values}", if optional { "?" } else { "" })
        };
        let named = names.iter().map(|name| entry(self.attribute(*name), !required.contains(name), allowed.get(*name)));
        let wild = allowed.namespaces().map(|(namespace, values)| entry(self.wildcard(namespace), true, values));
        let rest = match allowed.other() {
            values if values.is_all() => Some("..".to_owned()),
            values => (!values.is_empty()).then(|| entry("_".into(), true, values)),
        };
        named.chain(wild).chain(rest).collect::<Vec<_>>().join(", ")
    }

    /// What follows the name in a start tag: nothing if its attributes are free.
    fn parenthesised(&self, attributes: &Attributes) -> String {
        match self.attribute_list(attributes.allowed(), attributes.required()) {
            list if list == ".." => String::new(),
            list => format!("({list})"),
        }
    }

    fn start_tags(&self, tags: &StartTags) -> Vec<String> {
        let list = self.parenthesised(&tags.attributes);
        let refused = |demand: &AttributeValues| self.attribute_list(&demand.map(ValueSet::complement), &[]);
        let demands: String = tags.attributes.demands().iter().map(|it| format!(" \\ <_({})>", refused(it))).collect();
        let names = self.names(&tags.names, &|name| format!("<{name}{list}>"), &|name| format!("<{name}>"));
        names.into_iter().map(|alternative| alternative + &demands).collect()
    }

    /// The alternatives of a pattern.
    pub fn alternatives(&self, pattern: &Pattern) -> Vec<String> {
        let mut parts: Vec<String> = pattern.starts.iter().flat_map(|tags| self.start_tags(tags)).collect();
        parts.sort();
        parts.extend(pattern.admits(Kind::Text).then(|| pattern.texts.to_string()));
        let symbols =
            |set: &ValueSet| set.as_literals().map(|all| Vec::from_iter(all.iter().map(|it| format!("#{it}"))));
        match (symbols(&pattern.symbols), symbols(&pattern.symbols.complement())) {
            (Some(listed), _) => parts.extend(listed),
            (_, removed) => parts.push([vec!["#_".into()], removed.unwrap_or_default()].concat().join(" \\ ")),
        }
        parts.extend(self.names(&pattern.ends, &|name| format!("</{name}>"), &|name| format!("</{name}>")));
        parts.extend(pattern.eof.then(|| "eof".into()));
        parts
    }

    pub fn pattern(&self, pattern: &Pattern) -> String {
        let direct = self.alternatives(pattern).join(" | ");
        if direct.is_empty() {
            return "never".into();
        } else if Kind::ALL.into_iter().filter(|kind| pattern.admits(*kind)).count() < 3 {
            return direct;
        }
        match self.alternatives(&pattern.complement()).join(" | ") {
            rest if rest.is_empty() => "~".into(),
            rest if rest.len() < direct.len() => format!("!{}", grouped(rest)),
            _ => direct,
        }
    }

    /// A pattern that binds as tightly as a single token.
    pub fn tight(&self, pattern: &Pattern) -> String {
        let text = self.pattern(pattern);
        if text.starts_with('!') { text } else { grouped(text) }
    }

    /// What stands before `[`, and the end tags that this form implies.
    pub fn element_head(&self, open: &Pattern) -> (String, NameSet) {
        if let [tags] = &open.starts[..]
            && tags.attributes.demands().is_empty()
            && (tags.names.is_all() || tags.names.as_single().is_some())
        {
            let name = tags.names.as_single().map_or_else(|| "_".into(), |name| self.element(name));
            return (name + &self.parenthesised(&tags.attributes), tags.names.clone());
        }
        (format!("({})", self.pattern(open)), NameSet::all())
    }

    /// A few of the tokens in a pattern, without attributes, for "expected …".
    pub fn summary(&self, pattern: &Pattern) -> String {
        const SHOWN: usize = 8;
        let mut outline = super::Parts::clone(&pattern.outline());
        outline.texts = pattern.texts.clone();
        let spoken = |part: String| match part.as_str() {
            "string" => "text".to_owned(),
            "eof" => "the end of the input".to_owned(),
            "<_>" => "an element".to_owned(),
            "</_>" => "an end tag".to_owned(),
            _ => part,
        };
        let mut parts: Vec<_> = self.alternatives(&outline.into()).into_iter().map(spoken).collect();
        if parts.len() > SHOWN + 1 {
            let ends = parts.split_off(parts.len() - 1);
            let more = parts.split_off(SHOWN - 1).len();
            parts.extend(ends.into_iter().chain([format!("{more} more")]));
        }
        match parts.pop() {
            None => "nothing".into(),
            Some(last) if parts.is_empty() => last,
            Some(last) => format!("{} or {last}", parts.join(", ")),
        }
    }
}
