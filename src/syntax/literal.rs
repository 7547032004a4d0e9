//! The escapes of string literals, which are Rust's.

use std::ops::Range;

/// The value of what stands between the quotes, and the bytes of the first escape that is wrong.
pub fn unescape(inside: &str) -> (String, Option<Range<usize>>) {
    let (mut value, mut wrong) = (String::with_capacity(inside.len()), None);
    let mut rest = inside;
    while let Some(index) = rest.find(['\\', '\r']) {
        value.push_str(&rest[..index]);
        let (special, after) = rest[index..].split_at(1);
        rest = after;
        if special == "\r" {
            value.extend((!after.starts_with('\n')).then_some('\r'));
        } else if after.starts_with('\n') || after.starts_with("\r\n") {
            rest = after.trim_start_matches([' ', '\t', '\r', '\n']);
        } else if let Some((character, length)) = escape(after) {
            value.push(character);
            rest = &after[length..];
        } else {
            let end = inside.len() - after.len();
            wrong.get_or_insert(end - 1..end + after.chars().next().map_or(0, char::len_utf8));
        }
    }
    (value + rest, wrong)
}

/// The character that an escape stands for, and its length after the backslash.
fn escape(after: &str) -> Option<(char, usize)> {
    let hexadecimal = |digits: &str| {
        let digits = digits.replace('_', "");
        let plain = digits.len() <= 6 && digits.bytes().all(|byte| byte.is_ascii_hexdigit());
        char::from_u32(u32::from_str_radix(&digits, 16).ok().filter(|_| plain)?)
    };
    Some(match after.chars().next()? {
        'n' => ('\n', 1),
        'r' => ('\r', 1),
        't' => ('\t', 1),
        '0' => ('\0', 1),
        itself @ ('\\' | '"' | '\'') => (itself, 1),
        'x' => (hexadecimal(after.get(1..3).filter(|digits| !digits.contains('_'))?).filter(char::is_ascii)?, 3),
        'u' => {
            let digits = after.strip_prefix("u{")?;
            let length = digits.bytes().take(16).position(|byte| byte == b'}')?;
            (hexadecimal(&digits[..length])?, length + 3)
        }
        _ => return None,
    })
}
