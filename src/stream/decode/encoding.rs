//! Which encoding some bytes are in (XML 1.0, appendix F), and how to turn them into UTF-8.

use crate::diagnostic::{Code, Diagnostic, Place};
use encoding_rs::{
    DecoderResult, EUC_JP, ISO_2022_JP, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_874, WINDOWS_1252, WINDOWS_1254,
};

/// An XML declaration is looked for in this many bytes.
pub const DECLARATION_BYTES: usize = 1024;

/// An encoding as XML means it. The web reads some of these labels as Windows code pages; XML does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Ascii,
    /// The ISO set that this code page extends: bytes 0x80 to 0x9F are controls.
    Iso(&'static encoding_rs::Encoding),
    /// A Japanese encoding by the tables of JIS X 0208, and not Microsoft's.
    Jis(&'static encoding_rs::Encoding),
    Web(&'static encoding_rs::Encoding),
}

/// Where Microsoft's tables differ: the wave dash, the double line, and the minus, cent, pound and not signs.
fn by_jis(character: char) -> char {
    match character {
        '\u{FF5E}' => '\u{301C}',
        '\u{2225}' => '\u{2016}',
        '\u{FF0D}' => '\u{2212}',
        '\u{FFE0}' => '\u{A2}',
        '\u{FFE1}' => '\u{A3}',
        '\u{FFE2}' => '\u{AC}',
        other => other,
    }
}

impl Encoding {
    pub const UTF_8: Encoding = Encoding::Web(UTF_8);

    pub fn from_label(label: &str) -> Result<Encoding, Diagnostic> {
        let lower = label.to_ascii_lowercase();
        let web = match lower.as_str() {
            "ascii" | "us-ascii" | "ansi_x3.4-1968" => return Ok(Encoding::Ascii),
            "latin-1" => Some(WINDOWS_1252),
            "cp932" => Some(SHIFT_JIS),
            _ => encoding_rs::Encoding::for_label_no_replacement(lower.as_bytes()),
        };
        let names_code_page = ["125", "874", "932", "31j"].iter().any(|page| lower.contains(page));
        match web {
            Some(page) if [WINDOWS_1252, WINDOWS_1254, WINDOWS_874].contains(&page) && !names_code_page => {
                Ok(Encoding::Iso(page))
            }
            Some(web) if [SHIFT_JIS, EUC_JP, ISO_2022_JP].contains(&web) && !names_code_page => Ok(Encoding::Jis(web)),
            Some(web) => Ok(Encoding::Web(web)),
            None => Err(bad_encoding(format!("the encoding `{label}` is not supported"))),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Encoding::Ascii => "US-ASCII",
            Encoding::Iso(page) if page == WINDOWS_1252 => "ISO-8859-1",
            Encoding::Iso(page) if page == WINDOWS_1254 => "ISO-8859-9",
            Encoding::Iso(_) => "ISO-8859-11",
            Encoding::Jis(web) | Encoding::Web(web) => web.name(),
        }
    }

    pub fn is_utf16(self) -> bool {
        self == Encoding::Web(UTF_16LE) || self == Encoding::Web(UTF_16BE)
    }

    /// The error for `bytes`, which start with something that is not in this encoding.
    fn misfit(self, bytes: &[u8], at_end: bool) -> Diagnostic {
        let name = self.name();
        if at_end {
            return bad_encoding(format!("the input ends in the middle of a {name} character"))
                .with_note("it may have been cut short, or be in another encoding, such as ISO-8859-1");
        }
        let byte = bytes.first().copied().unwrap_or_default();
        let is_utf8 = bytes.utf8_chunks().next().is_some_and(|chunk| !chunk.valid().is_ascii() && byte >= 0x80);
        let likely = match byte {
            _ if self != Encoding::UTF_8 && is_utf8 => "UTF-8",
            _ if self != Encoding::UTF_8 && self != Encoding::Ascii => {
                return bad_encoding(format!("byte 0x{byte:02X} is not valid {name}: the encoding is likely another"));
            }
            0x80..=0x9F => "windows-1252",
            _ => "ISO-8859-1",
        };
        let also = if likely == "ISO-8859-1" { " or windows-1252" } else { "" };
        bad_encoding(format!("byte 0x{byte:02X} is not valid {name}: the file is likely in {likely}{also}"))
            .with_help(format!("declare encoding=\"{likely}\" in the file, or pass --encoding {likely}"))
    }
}

fn bad_encoding(message: String) -> Diagnostic {
    Diagnostic::error(Code::BadEncoding, Place::Nowhere, message)
        .with_help("--encoding NAME overrides what the file says")
}

/// The label in the declaration that `text` starts with. The reader checks the declaration's syntax later.
fn label(text: &str) -> Option<&str> {
    let declaration = text.strip_prefix("<?xml")?.split('>').next()?;
    declaration.starts_with([' ', '\t', '\r', '\n']).then_some(())?;
    let value = declaration.split_once("encoding")?.1.trim_start().strip_prefix('=')?.trim_start();
    value.strip_prefix(['"', '\''])?.split(['"', '\'']).next()
}

/// What the declaration at the start of `bytes` names, read as ASCII.
pub fn declared(bytes: &[u8]) -> Result<Encoding, Diagnostic> {
    label(&String::from_utf8_lossy(bytes)).map_or(Ok(Encoding::UTF_8), Encoding::from_label)
}

/// The Unicode encoding that `bytes` look like, and the length of their byte-order mark.
fn by_first_bytes(bytes: &[u8]) -> Result<(&'static encoding_rs::Encoding, usize), Diagnostic> {
    Ok(match bytes {
        [0, 0, 0xFE, 0xFF, ..] | [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0, b'<', ..] | [b'<', 0, 0, 0, ..] => {
            return Err(bad_encoding("the file is in UTF-32, which is not supported".into()));
        }
        [0x4C, 0x6F, 0xA7, 0x94, ..] => {
            return Err(bad_encoding("the file is in EBCDIC, which is not supported".into()));
        }
        [0xEF, 0xBB, 0xBF, ..] => (UTF_8, 3),
        [0xFF, 0xFE, ..] => (UTF_16LE, 2),
        [0xFE, 0xFF, ..] => (UTF_16BE, 2),
        [1..0x80, 0, 1..0x80, 0, ..] => (UTF_16LE, 0),
        [0, 1..0x80, 0, 1..0x80, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    })
}

/// What [`detect`] would give if it went by the first bytes, where they rule out the encoding that is declared.
pub fn contradicted(bytes: &[u8]) -> Option<(Encoding, usize)> {
    let (seen, mark) = by_first_bytes(bytes).ok()?;
    let (head, _) = seen.decode_without_bom_handling(&bytes[mark..bytes.len().min(DECLARATION_BYTES)]);
    Encoding::from_label(label(&head)?).ok().map(|_| (Encoding::Web(seen), mark))
}

/// The encoding and the length of the byte-order mark, or `None` if more bytes are needed to tell.
pub fn detect(bytes: &[u8], ended: bool, forced: Option<&str>) -> Result<Option<(Encoding, usize)>, Diagnostic> {
    if bytes.len() < 4 && !ended {
        return Ok(None);
    }
    let (seen, mark) = by_first_bytes(bytes)?;
    let (head, _) = seen.decode_without_bom_handling(&bytes[mark..bytes.len().min(DECLARATION_BYTES)]);
    let seen = Encoding::Web(seen);
    if let Some(forced) = forced {
        let forced = Encoding::from_label(forced)?;
        return Ok(Some((if forced.is_utf16() && seen.is_utf16() { seen } else { forced }, mark)));
    }
    let may_declare = head.starts_with("<?xml") || "<?xml".starts_with(head.trim_end_matches('\u{FFFD}'));
    if may_declare && !head.contains('>') && !ended && bytes.len() < DECLARATION_BYTES {
        return Ok(None);
    }
    let Some(label) = label(&head) else { return Ok(Some((seen, mark))) };
    let declared = Encoding::from_label(label)?;
    match (seen.is_utf16(), declared.is_utf16()) {
        (true, true) => Ok(Some((seen, mark))),
        (false, false) if mark == 0 || declared == seen => Ok(Some((declared, mark))),
        _ => {
            let seen = seen.name();
            Err(bad_encoding(format!("the file declares the encoding `{label}`, but its first bytes are {seen}"))
                .with_note("it was likely converted without a change to its declaration")
                .with_help(format!("correct the declaration, or pass --encoding {seen}")))
        }
    }
}

/// An encoding with the state that it keeps between blocks.
pub struct Transcoder {
    pub encoding: Encoding,
    state: Option<encoding_rs::Decoder>,
    converted: String,
}

/// A block's text, as far as it could be decoded.
pub struct Transcoded<'a> {
    pub text: &'a str,
    /// With those that the error is about.
    pub bytes_used: usize,
    pub error: Option<Diagnostic>,
}

impl Transcoder {
    pub fn new(encoding: Encoding) -> Self {
        Transcoder { encoding, state: None, converted: String::new() }
    }

    pub fn convert<'a>(&'a mut self, bytes: &'a [u8], last: bool) -> Transcoded<'a> {
        let encoding = self.encoding;
        self.converted.clear();
        let web = match encoding {
            Encoding::Ascii => {
                let valid = encoding_rs::Encoding::ascii_valid_up_to(bytes);
                let error = (valid < bytes.len()).then(|| encoding.misfit(&bytes[valid..], false));
                let bytes_used = valid + usize::from(error.is_some());
                return Transcoded { error, bytes_used, ..utf8(&bytes[..valid], last) };
            }
            Encoding::Web(web) if web == UTF_8 => return utf8(bytes, last),
            Encoding::Iso(page) if page == WINDOWS_1252 => {
                self.converted.push_str(&encoding_rs::mem::decode_latin1(bytes));
                return Transcoded { text: &self.converted, bytes_used: bytes.len(), error: None };
            }
            Encoding::Iso(web) | Encoding::Jis(web) | Encoding::Web(web) => web,
        };
        let state = self.state.get_or_insert_with(|| web.new_decoder_without_bom_handling());
        self.converted.reserve(3 * bytes.len() + 16);
        let (result, bytes_used) = state.decode_to_string_without_replacement(bytes, &mut self.converted, last);
        if matches!(encoding, Encoding::Iso(_)) {
            let control_or = |(decoded, &byte)| if let 0x80..0xA0 = byte { char::from(byte) } else { decoded };
            self.converted = self.converted.chars().zip(bytes).map(control_or).collect();
        } else if matches!(encoding, Encoding::Jis(_)) {
            self.converted = self.converted.chars().map(by_jis).collect();
        }
        let error = match result {
            DecoderResult::Malformed(length, after) => {
                let start = bytes_used.saturating_sub(usize::from(length + after));
                Some(encoding.misfit(&bytes[start..], bytes.is_empty()))
            }
            DecoderResult::InputEmpty | DecoderResult::OutputFull => None,
        };
        Transcoded { text: &self.converted, bytes_used, error }
    }
}

/// Leaves a character that the block's end cuts for the next block.
fn utf8(bytes: &[u8], last: bool) -> Transcoded<'_> {
    let is_cut = |at: &usize| bytes[*at] >= 0xC0 && bytes[*at].leading_ones() as usize > bytes.len() - at;
    let whole = (bytes.len().saturating_sub(3)..bytes.len()).rev().find(is_cut).filter(|_| !last);
    let whole = &bytes[..whole.unwrap_or(bytes.len())];
    if let Ok(text) = simdutf8::basic::from_utf8(whole) {
        return Transcoded { text, bytes_used: text.len(), error: None };
    }
    let (text, invalid) = whole.utf8_chunks().next().map_or(("", 0), |chunk| (chunk.valid(), chunk.invalid().len()));
    let at_end = std::str::from_utf8(bytes).is_err_and(|error| error.error_len().is_none());
    let error = Some(Encoding::UTF_8.misfit(&bytes[text.len()..], at_end));
    Transcoded { text, bytes_used: text.len() + invalid, error }
}
