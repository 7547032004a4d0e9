//! Interned names: the process has one table, so a name compares by address.

use rustc_hash::FxHashMap;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

/// The namespace that the prefix `xml` always stands for.
pub const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";

/// Documents may intern names until the table has this many, which keeps memory constant.
const DOCUMENT_NAMES: usize = 1 << 16;

/// Stands for every name part that the full table does not hold. No XML name contains it.
const UNLISTED: &str = "\0";

/// An interned namespace URI; empty for "no namespace".
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Namespace(&'static str);

/// A namespace and a local part. Ordered by spelling, so that output never depends on interning order.
#[derive(Clone, Copy)]
pub struct Name(&'static Entry);

struct Entry {
    index: u32,
    namespace: Namespace,
    local: &'static str,
}

#[derive(Default)]
struct Table {
    namespaces: FxHashMap<&'static str, FxHashMap<&'static str, Name>>,
    names: usize,
}

fn table() -> MutexGuard<'static, Table> {
    static TABLE: LazyLock<Mutex<Table>> = LazyLock::new(Mutex::default);
    TABLE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Table {
    fn namespace(&mut self, uri: &str) -> Namespace {
        if let Some((uri, _)) = self.namespaces.get_key_value(uri) {
            return Namespace(uri);
        }
        let uri: &'static str = Box::leak(uri.into());
        self.namespaces.insert(uri, FxHashMap::default());
        Namespace(uri)
    }

    fn find(&self, uri: &str, local: &str) -> Option<Name> {
        self.namespaces.get(uri)?.get(local).copied()
    }

    fn name(&mut self, uri: &str, local: &str) -> Name {
        self.find(uri, local).unwrap_or_else(|| {
            let namespace = self.namespace(uri);
            let local: &'static str = Box::leak(local.into());
            let name = Name(Box::leak(Box::new(Entry { index: self.names as u32, namespace, local })));
            self.names += 1;
            self.namespaces.entry(namespace.0).or_default().insert(local, name);
            name
        })
    }
}

impl Namespace {
    pub const NONE: Namespace = Namespace("");

    pub fn new(uri: &str) -> Self {
        table().namespace(uri)
    }

    pub fn uri(self) -> &'static str {
        self.0
    }
}

impl Name {
    /// Interns a name that a program or schema mentions.
    pub fn new(uri: &str, local: &str) -> Self {
        table().name(uri, local)
    }

    /// A name in no namespace.
    pub fn plain(local: &str) -> Self {
        Self::new("", local)
    }

    /// The name that patterns see for a name met in a document. Once the table is full, one that nothing mentions
    /// gets a stand-in that every pattern treats alike, so its spelling must be kept apart (see `QName`).
    pub fn observed(uri: &str, local: &str) -> Self {
        let mut table = table();
        if table.names < DOCUMENT_NAMES && uri.len() + local.len() < 256 {
            return table.name(uri, local);
        }
        table.find(uri, local).unwrap_or_else(|| {
            let uri = if table.namespaces.contains_key(uri) { uri } else { UNLISTED };
            table.name(uri, UNLISTED)
        })
    }

    /// A small dense number, for tables.
    #[inline]
    pub fn index(self) -> usize {
        self.0.index as usize
    }

    pub fn namespace(self) -> Namespace {
        self.0.namespace
    }

    pub fn local(self) -> &'static str {
        self.0.local
    }
}

impl PartialEq for Name {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for Name {}

impl Hash for Name {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.index.hash(state);
    }
}

impl Ord for Name {
    fn cmp(&self, other: &Self) -> Ordering {
        if self == other {
            return Ordering::Equal;
        }
        (self.local(), self.namespace()).cmp(&(other.local(), other.namespace()))
    }
}

impl PartialOrd for Name {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.namespace().uri() {
            "" => f.write_str(self.local()),
            uri => write!(f, "{{{uri}}}{}", self.local()),
        }
    }
}

/// The name that a misspelt one most likely stands for. It may be the same in another namespace.
pub fn closest_name(misspelt: Name, names: &[Name]) -> Option<Name> {
    let moved =
        names.iter().find(|name| name.local() == misspelt.local() && **name != misspelt).map(|name| name.local());
    let local =
        moved.or_else(|| crate::diagnostic::closest(misspelt.local(), names.iter().map(|name| name.local())))?;
    names.iter().copied().find(|name| name.local() == local && *name != misspelt)
}
