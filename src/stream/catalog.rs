//! OASIS XML Catalogs 1.1: public identifiers and URLs to local files. A catalog is read when it is first needed.

use super::{ReadOptions, Tag, XmlReader};
use crate::alphabet::Kind;
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use rustc_hash::FxHashMap;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

const NAMESPACE: &str = "urn:oasis:names:tc:entity:xmlns:xml:catalog";
const SYSTEM_CATALOGS: [&str; 3] = ["/etc/xml/catalog", "/usr/local/etc/xml/catalog", "/opt/homebrew/etc/xml/catalog"];

/// What an entry matches. System identifiers and URIs are one kind here, as catalogs in the wild mix them up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Rule {
    Address,
    Rewrite,
    Suffix,
    DelegateAddress,
    Public,
    DelegatePublic,
    Next,
}

/// Each kind of entry: its element, the attribute with its key, and the attribute with its target.
const RULES: [(&str, &str, &str, Rule); 11] = [
    ("system", "systemId", "uri", Rule::Address),
    ("uri", "name", "uri", Rule::Address),
    ("rewriteSystem", "systemIdStartString", "rewritePrefix", Rule::Rewrite),
    ("rewriteURI", "uriStartString", "rewritePrefix", Rule::Rewrite),
    ("systemSuffix", "systemIdSuffix", "uri", Rule::Suffix),
    ("uriSuffix", "uriSuffix", "uri", Rule::Suffix),
    ("delegateSystem", "systemIdStartString", "catalog", Rule::DelegateAddress),
    ("delegateURI", "uriStartString", "catalog", Rule::DelegateAddress),
    ("public", "publicId", "uri", Rule::Public),
    ("delegatePublic", "publicIdStartString", "catalog", Rule::DelegatePublic),
    ("nextCatalog", "catalog", "catalog", Rule::Next),
];

#[derive(Debug)]
struct Entry {
    rule: Rule,
    key: String,
    target: PathBuf,
    /// It stands under `prefer="system"`, so it matches a public identifier only if no system identifier is given.
    yields_to_address: bool,
}

/// What is looked up.
#[derive(Clone, Copy)]
struct Wanted<'a> {
    address: Option<&'a str>,
    public: Option<&'a str>,
}

/// Ends a search: with a file, or with none once catalogs have been delegated to, as no others count then (7.1.2).
type Answer = ControlFlow<Option<PathBuf>>;

/// The catalogs in force. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Catalogs {
    roots: Arc<[PathBuf]>,
    loaded: Arc<Mutex<FxHashMap<PathBuf, Arc<[Entry]>>>>,
}

impl Default for Catalogs {
    fn default() -> Self {
        Catalogs::new(&[])
    }
}

impl Catalogs {
    /// These, then those that `XML_CATALOG_FILES` lists, or the system's if it is not set.
    pub fn new(first: &[PathBuf]) -> Self {
        let others: Vec<PathBuf> = match std::env::var("XML_CATALOG_FILES") {
            Ok(list) if Path::new(&list).is_file() => vec![list.into()],
            Ok(list) => list.split_whitespace().filter_map(|file| local_path(file, None)).collect(),
            Err(_) => SYSTEM_CATALOGS.map(PathBuf::from).into(),
        };
        Catalogs::only(first.iter().cloned().chain(others))
    }

    pub(super) fn only(roots: impl IntoIterator<Item = PathBuf>) -> Self {
        Catalogs { roots: roots.into_iter().collect(), loaded: Arc::default() }
    }

    /// The file that the catalogs give for a public identifier or a system identifier or URI.
    pub fn resolve(&self, public: Option<&str>, address: Option<&str>) -> Option<PathBuf> {
        let public = public.map(|public| normalise_public(&unwrap_urn(public).unwrap_or_else(|| public.into())));
        // A system identifier that wraps a public one stands for that, unless one is given too (7.1.1).
        let (public, address) = match address.and_then(unwrap_urn) {
            Some(wrapped) => (public.or(Some(normalise_public(&wrapped))), None),
            None => (public, address.map(normalise_address)),
        };
        let search = |address: Option<&str>, public: Option<&str>| {
            let roots = self.roots.iter().map(PathBuf::as_path);
            self.search_all(roots, Wanted { address, public }, &mut Vec::new()).break_value().flatten()
        };
        search(address.as_deref(), public.as_deref()).or_else(|| search(Some(&other_scheme(&address?)?), None))
    }

    /// The file that a reference in the file `base` stands for; `None` for a URL that no catalog has.
    pub fn locate(&self, reference: &str, base: Option<&Path>) -> Option<PathBuf> {
        let local = local_path(reference, base);
        if local.as_ref().is_some_and(|path| path.exists()) {
            return local;
        }
        self.resolve(None, Some(reference)).or_else(|| self.resolve(Some(reference), None)).or(local)
    }

    fn search_all<'f>(
        &self,
        mut files: impl Iterator<Item = &'f Path>,
        wanted: Wanted,
        seen: &mut Vec<PathBuf>,
    ) -> Answer {
        files.try_for_each(|file| self.search(file, wanted, seen))
    }

    /// The steps of 7.1.2, for one catalog and those that it names.
    fn search(&self, file: &Path, wanted: Wanted, seen: &mut Vec<PathBuf>) -> Answer {
        let Some(identity) = file.canonicalize().ok().filter(|identity| !seen.contains(identity)) else {
            return ControlFlow::Continue(());
        };
        seen.push(identity);
        let entries = self.entries(file);
        let longest_first = |rule: Rule, matches: &dyn Fn(&str) -> bool| {
            let applies = |entry: &&Entry| entry.rule == rule && !(entry.yields_to_address && wanted.address.is_some());
            let mut found: Vec<_> = entries.iter().filter(applies).filter(|entry| matches(&entry.key)).collect();
            found.sort_by_key(|entry| std::cmp::Reverse(entry.key.len()));
            found.into_iter()
        };
        let existing = |entry: &Entry| Some(entry.target.clone()).filter(|target| target.exists());
        let settle =
            |found: Option<PathBuf>| found.map_or(ControlFlow::Continue(()), |it| ControlFlow::Break(Some(it)));
        let delegate = |delegates: std::vec::IntoIter<&Entry>, wanted: Wanted| {
            if delegates.len() == 0 {
                return ControlFlow::Continue(());
            }
            let answer = self.search_all(delegates.map(|entry| entry.target.as_path()), wanted, &mut seen.clone());
            ControlFlow::Break(answer.break_value().flatten())
        };
        if let Some(address) = wanted.address {
            let starts = |key: &str| address.starts_with(key);
            settle(longest_first(Rule::Address, &|key| key == address).find_map(existing))?;
            settle(longest_first(Rule::Rewrite, &starts).find_map(|entry| rewrite(entry, address)))?;
            settle(longest_first(Rule::Suffix, &|key| address.ends_with(key)).find_map(existing))?;
            delegate(longest_first(Rule::DelegateAddress, &starts), Wanted { public: None, ..wanted })?;
        }
        if let Some(public) = wanted.public {
            settle(longest_first(Rule::Public, &|key| key == public).find_map(existing))?;
            let delegates = longest_first(Rule::DelegatePublic, &|key| public.starts_with(key));
            delegate(delegates, Wanted { address: None, ..wanted })?;
        }
        let next = entries.iter().filter(|entry| entry.rule == Rule::Next);
        self.search_all(next.map(|entry| entry.target.as_path()), wanted, seen)
    }

    fn entries(&self, file: &Path) -> Arc<[Entry]> {
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        Arc::clone(loaded.entry(file.to_owned()).or_insert_with(|| read_entries(file).unwrap_or_default().into()))
    }
}

/// A catalog that cannot be read has no entries, as the standard asks.
fn read_entries(file: &Path) -> Option<Vec<Entry>> {
    let options = ReadOptions { catalogs: Catalogs::only([]), ..ReadOptions::default() };
    let mut reader = XmlReader::new(super::open(file).ok()?, &options);
    // For each open element: its base, and whether it prefers system identifiers.
    let mut open = vec![(Some(file.to_owned()), false)];
    let mut entries = Vec::new();
    loop {
        match reader.advance(&mut || ()).ok()? {
            Kind::Eof => return Some(entries),
            Kind::Start => open.truncate(reader.depth()),
            _ => continue,
        }
        let value = |name: &str| reader.attributes().find(|found| found.0.written() == name).map(|found| found.1);
        let (outer, prefers_system) = open.last().cloned()?;
        let prefers_system = value("prefer").map_or(prefers_system, |prefer| prefer == "system");
        let base = value("xml:base").map_or(outer.clone(), |base| local_path(base, outer.as_deref()));
        if reader.name().uri() == NAMESPACE
            && let Some(&(_, key, target, rule)) = RULES.iter().find(|rule| rule.0 == reader.name().local())
            && let (Some(key), Some(target)) = (value(key), value(target))
            && let Some(target) = local_path(target, base.as_deref())
        {
            let is_public = matches!(rule, Rule::Public | Rule::DelegatePublic);
            let key = if is_public { normalise_public(key) } else { normalise_address(key) };
            entries.push(Entry { rule, key, target, yields_to_address: is_public && prefers_system });
        }
        open.push((base, prefers_system));
    }
}

/// The rest of an address may not climb out of the folder that the catalog offers.
fn rewrite(entry: &Entry, address: &str) -> Option<PathBuf> {
    let rest = unescape(&address[entry.key.len()..]);
    let mut path = entry.target.clone().into_os_string();
    path.push(&rest);
    Some(PathBuf::from(path)).filter(|path| !rest.split(['/', '\\']).any(|step| step == "..") && path.exists())
}

fn normalise_public(identifier: &str) -> String {
    identifier.split_ascii_whitespace().collect::<Vec<_>>().join(" ")
}

/// Escapes what a URI may not hold, so that both spellings compare equal (6.3).
fn normalise_address(address: &str) -> String {
    const ESCAPED: &AsciiSet =
        &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'\\').add(b'^').add(b'`').add(b'{').add(b'|').add(b'}');
    utf8_percent_encode(address.trim(), ESCAPED).to_string()
}

/// The public identifier that a `urn:publicid:` name wraps (6.4).
fn unwrap_urn(name: &str) -> Option<String> {
    const SCHEME: &str = "urn:publicid:";
    name.get(..SCHEME.len()).filter(|scheme| scheme.eq_ignore_ascii_case(SCHEME))?;
    Some(unescape(&name[SCHEME.len()..].replace('+', " ").replace(':', "//").replace(';', "::")))
}

fn other_scheme(address: &str) -> Option<String> {
    let secure = address.strip_prefix("http://").map(|rest| format!("https://{rest}"));
    secure.or_else(|| address.strip_prefix("https://").map(|rest| format!("http://{rest}")))
}

/// The path that a relative reference or a `file:` URL stands for; `None` for any other URL.
pub fn local_path(reference: &str, base: Option<&Path>) -> Option<PathBuf> {
    let is_scheme = |word: &str| word.len() > 1 && word.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c));
    let path = match reference.split_once(':') {
        Some(("file", path)) => path.strip_prefix("//localhost").or(path.strip_prefix("//")).unwrap_or(path),
        Some((scheme, _)) if is_scheme(scheme) => return None,
        _ => reference,
    };
    let is_folder = |base: &&Path| base.as_os_str().as_encoded_bytes().ends_with(b"/");
    let folder = base.filter(is_folder).or(base.and_then(Path::parent)).unwrap_or(Path::new(""));
    Some(Some(folder.join(path)).filter(|path| path.exists()).unwrap_or_else(|| folder.join(unescape(path))))
}

fn unescape(path: &str) -> String {
    percent_decode_str(path).decode_utf8_lossy().into_owned()
}
