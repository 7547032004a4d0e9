//! The parts of a number as XML Schema spells it. Digits are moved, never rounded.

pub struct Number<'a> {
    pub is_negative: bool,
    /// Without leading zeros, so perhaps empty.
    pub whole: &'a str,
    pub fraction: &'a str,
    /// From its `e`, if there is one.
    pub exponent: &'a str,
}

fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().position(|byte| !byte.is_ascii_digit()).unwrap_or(text.len()))
}

impl<'a> Number<'a> {
    #[inline]
    pub fn parse(text: &'a str) -> Option<Self> {
        let (whole, rest) = split_digits(text.strip_prefix(['+', '-']).unwrap_or(text));
        let (fraction, exponent) = rest.strip_prefix('.').map_or(("", rest), split_digits);
        let is_exponent = |power: &str| {
            let (digits, rest) = split_digits(power.strip_prefix(['+', '-']).unwrap_or(power));
            !digits.is_empty() && rest.is_empty()
        };
        let ends_well = exponent.is_empty() || exponent.strip_prefix(['e', 'E']).is_some_and(is_exponent);
        let number =
            Number { is_negative: text.starts_with('-'), whole: whole.trim_start_matches('0'), fraction, exponent };
        (ends_well && whole.len() + fraction.len() > 0).then_some(number)
    }

    #[inline]
    pub fn write_json(&self, out: &mut String) {
        if self.is_negative {
            out.push('-');
        }
        out.push_str(if self.whole.is_empty() { "0" } else { self.whole });
        if !self.fraction.is_empty() {
            out.push('.');
            out.push_str(self.fraction);
        }
        out.push_str(self.exponent);
    }
}

pub fn boolean(text: &str) -> Option<bool> {
    match text {
        "true" | "1" => Some(true),
        "false" | "0" => Some(false),
        _ => None,
    }
}
