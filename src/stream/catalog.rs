//! OASIS XML Catalogs 1.1: public identifiers and URLs to local files. A catalog is read when it is first needed.

use super::{ReadOptions, Tag, XmlReader, open};
use crate::alphabet::Kind;
use rustc_hash::FxHashMap;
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
}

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
        let public = public.map(normalise_public);
        let search = |address: Option<&str>, public: Option<&str>| {
            self.roots.iter().find_map(|root| self.search(root, address, public, &mut Vec::new()))
        };
        search(address, public.as_deref()).or_else(|| search(Some(&other_scheme(address?)?), None))
    }

    /// The file that a reference in the file `base` stands for; `None` for a URL that no catalog has.
    pub fn locate(&self, reference: &str, base: Option<&Path>) -> Option<PathBuf> {
        let local = local_path(reference, base);
        if local.as_ref().is_some_and(|path| path.exists()) {
            return local;
        }
        self.resolve(Some(reference), Some(reference)).or(local)
    }

    fn search(
        &self,
        file: &Path,
        address: Option<&str>,
        public: Option<&str>,
        seen: &mut Vec<PathBuf>,
    ) -> Option<PathBuf> {
        let identity = file.canonicalize().ok().filter(|identity| !seen.contains(identity))?;
        seen.push(identity);
        let entries = self.entries(file);
        let longest_first = |rule: Rule, matches: &dyn Fn(&str) -> bool| {
            let mut found: Vec<_> = entries.iter().filter(|entry| entry.rule == rule && matches(&entry.key)).collect();
            found.sort_by_key(|entry| std::cmp::Reverse(entry.key.len()));
            found.into_iter()
        };
        let existing = |entry: &Entry| Some(entry.target.clone()).filter(|target| target.exists());
        let by_address = address.and_then(|address| {
            let starts = |key: &str| address.starts_with(key);
            (longest_first(Rule::Address, &|key| key == address).find_map(existing))
                .or_else(|| longest_first(Rule::Rewrite, &starts).find_map(|entry| rewrite(entry, address)))
                .or_else(|| longest_first(Rule::Suffix, &|key| address.ends_with(key)).find_map(existing))
                .or_else(|| {
                    let seen = &mut seen.clone();
                    longest_first(Rule::DelegateAddress, &starts)
                        .find_map(|entry| self.search(&entry.target, Some(address), None, seen))
                })
        });
        by_address
            .or_else(|| longest_first(Rule::Public, &|key| Some(key) == public).find_map(existing))
            .or_else(|| {
                let (public, seen) = (public?, &mut seen.clone());
                longest_first(Rule::DelegatePublic, &|key| public.starts_with(key))
                    .find_map(|entry| self.search(&entry.target, None, Some(public), seen))
            })
            .or_else(|| {
                let mut next = entries.iter().filter(|entry| entry.rule == Rule::Next);
                next.find_map(|entry| self.search(&entry.target, address, public, seen))
            })
    }

    fn entries(&self, file: &Path) -> Arc<[Entry]> {
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        Arc::clone(loaded.entry(file.to_owned()).or_insert_with(|| read_entries(file).unwrap_or_default().into()))
    }
}

/// A catalog that cannot be read has no entries, as the standard asks.
fn read_entries(file: &Path) -> Option<Vec<Entry>> {
    let options = ReadOptions { catalogs: Catalogs::only([]), ..ReadOptions::default() };
    let mut reader = XmlReader::new(open(file).ok()?, &options);
    let mut bases = vec![Some(file.to_owned())];
    let mut entries = Vec::new();
    loop {
        match reader.advance(&mut || ()).ok()? {
            Kind::Eof => return Some(entries),
            Kind::Start => bases.truncate(reader.depth()),
            _ => continue,
        }
        let value = |name: &str| reader.attributes().find(|found| found.0.written() == name).map(|found| found.1);
        let outer = bases.last().cloned().flatten();
        let base = value("xml:base").map_or(outer.clone(), |base| local_path(base, outer.as_deref()));
        if reader.name().uri() == NAMESPACE
            && let Some(&(_, key, target, rule)) = RULES.iter().find(|rule| rule.0 == reader.name().local())
            && let (Some(key), Some(target)) = (value(key), value(target))
            && let Some(target) = local_path(target, base.as_deref())
        {
            entries.push(Entry { rule, key: normalise_public(key), target });
        }
        bases.push(base);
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

fn other_scheme(address: &str) -> Option<String> {
    let secure = address.strip_prefix("http://").map(|rest| format!("https://{rest}"));
    secure.or_else(|| address.strip_prefix("https://").map(|rest| format!("http://{rest}")))
}

/// The path that a relative reference or a `file:` URL stands for; `None` for any other URL.
pub(super) fn local_path(reference: &str, base: Option<&Path>) -> Option<PathBuf> {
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
    let mut parts = path.split('%');
    let mut bytes = Vec::from(parts.next().unwrap_or_default());
    for part in parts {
        match part.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(part[2..].bytes())),
            None => bytes.extend([b'%'].into_iter().chain(part.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
