//! URL and base64 coding, of a text's bytes in UTF-8.

use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::xml::shortened;
use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

/// All but what RFC 3986 calls unreserved.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

fn refusal(text: &str, reason: &str) -> Diagnostic {
    Diagnostic::error(Code::BadConversion, Place::Nowhere, format!("{:?} {reason}", shortened(text)))
}

pub fn url_encode(text: &str) -> String {
    utf8_percent_encode(text, ESCAPED).to_string()
}

pub fn url_decode(text: &str) -> Result<String, Diagnostic> {
    let decoded = percent_decode_str(text).decode_utf8();
    decoded.map(String::from).map_err(|_| refusal(text, "stands for bytes that are not UTF-8"))
}

pub fn base64_encode(text: &str) -> String {
    STANDARD.encode(text)
}

/// Documents break the digits into lines, and URLs use two other digits and no padding.
pub fn base64_decode(text: &str) -> Result<String, Diagnostic> {
    let standard = |digit: u8| match digit {
        b'-' => b'+',
        b'_' => b'/',
        _ => digit,
    };
    let unpadded = text.trim_end_matches(|last: char| last == '=' || last.is_ascii_whitespace());
    let digits: Vec<u8> = unpadded.bytes().filter(|byte| !byte.is_ascii_whitespace()).map(standard).collect();
    let bytes = STANDARD_NO_PAD.decode(digits).map_err(|_| refusal(text, "is not base64"))?;
    String::from_utf8(bytes).map_err(|_| refusal(text, "stands for bytes that are not UTF-8"))
}
