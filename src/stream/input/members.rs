//! Which members of an archive are wanted: those that a path names, or else those of the input's format.

use crate::alphabet::Format;
use crate::diagnostic::{Code, Diagnostic, Place, closest};

const COMPRESSED: [&str; 4] = [".gz", ".bz2", ".xz", ".zst"];

/// Members with these extensions are XML however they start.
const XML: [&str; 12] = ["xml", "xhtml", "atom", "rss", "rdf", "svg", "kml", "gpx", "osm", "nxml", "opf", "ncx"];

/// These may start with `<?xml`, and are no documents.
const DECLARATIONS: [&str; 3] = ["dtd", "ent", "mod"];

/// How many names a message lists.
const LISTED: usize = 8;

#[derive(Clone, Debug, Default)]
pub(super) struct Selection {
    pub format: Format,
    /// What follows the `#`: a member, a folder, or a pattern in which `*` is any text.
    pub path: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Wanted {
    Yes,
    No,
    /// Only if it starts with an XML declaration.
    IfDeclared,
}

impl Selection {
    pub fn wants(&self, member: &str) -> Wanted {
        let Some(path) = &self.path else { return self.by_format(member) };
        let path = path.trim_start_matches("./").trim_start_matches('/');
        let is_in_folder = member.strip_prefix(path.trim_end_matches('/')).is_some_and(|rest| rest.starts_with('/'));
        if path == member || path.contains('*') && fits(path, member) && !is_metadata(member) {
            Wanted::Yes
        } else if is_in_folder {
            self.by_format(member)
        } else {
            Wanted::No
        }
    }

    fn by_format(&self, member: &str) -> Wanted {
        let name = member.rsplit('/').next().unwrap_or_default().to_ascii_lowercase();
        let name = COMPRESSED.iter().find_map(|suffix| name.strip_suffix(suffix)).unwrap_or(&name);
        let extension = name.rsplit_once('.').map_or("", |(_, extension)| extension);
        let format = match extension {
            "txt" => "text",
            "ndjson" => "jsonl",
            "geojson" => "json",
            _ if XML.contains(&extension) => "xml",
            _ => extension,
        };
        if is_metadata(member) {
            Wanted::No
        } else if format == self.format.keyword() {
            Wanted::Yes
        } else if self.format == Format::Xml && !DECLARATIONS.contains(&extension) {
            Wanted::IfDeclared
        } else {
            Wanted::No
        }
    }

    /// The error for an archive in which nothing was wanted. `members` are some of those that it has.
    pub fn found_nothing(&self, archive: &str, members: &[String]) -> Diagnostic {
        let message = match &self.path {
            Some(path) => format!("{archive} has no member `{path}`"),
            None => format!("{archive} has no member in the format `{}`", self.format.keyword()),
        };
        let mut error = Diagnostic::usage(Code::UnreadableFile, Place::File(archive.to_owned()), message);
        let Some(first) = members.first() else { return error.with_note("it is empty") };
        let more = if members.len() > LISTED { ", …" } else { "" };
        error.notes.push(format!("it has {}{more}", members[..members.len().min(LISTED)].join(", ")));
        let names = || members.iter().map(String::as_str);
        let meant = self.path.as_deref().and_then(|path| {
            names().find(|name| name.ends_with(&format!("/{path}"))).or_else(|| closest(path, names()))
        });
        error.with_help(format!("name a member, as in `{archive}#{}`", meant.unwrap_or(first)))
    }
}

/// macOS adds a twin of each file, with the same extension, for its attributes.
fn is_metadata(member: &str) -> bool {
    member.starts_with("__MACOSX/") || member.rsplit('/').next().is_some_and(|name| name.starts_with("._"))
}

fn fits(pattern: &str, name: &str) -> bool {
    let mut parts = pattern.split('*');
    let (first, last) = (parts.next().unwrap_or_default(), parts.next_back().unwrap_or_default());
    let middle = name.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
    middle.and_then(|middle| parts.try_fold(middle, |rest, part| Some(rest.split_once(part)?.1))).is_some()
}

pub(super) fn starts_with_declaration(head: &[u8]) -> bool {
    // Without its byte-order mark and its zeros, UTF-16 starts as UTF-8 does.
    let ascii = head.iter().take(16).filter(|byte| (1..0x80).contains(*byte));
    ascii.take(5).eq(b"<?xml")
}
