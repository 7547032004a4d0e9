//! A string of XML inside another format, as tokens.

use crate::alphabet::{Kind, Token};
use crate::diagnostic::{Diagnostic, Place};
use crate::stream::{Input, Limits, ReadOptions, Tag, XmlReader};

/// The nodes that a string spells. One with no end tag in it is no XML unless it parses, and is then plain text.
pub fn nodes(text: &str, limits: Limits) -> Result<Vec<Token>, Diagnostic> {
    let plain = || Vec::from_iter((!text.is_empty()).then(|| Token::Text(text.into())));
    if !text.contains(['<', '&']) {
        return Ok(plain());
    }
    parse(text, limits).or_else(|mut error| {
        if !text.contains("</") && !text.contains("/>") {
            return Ok(plain());
        }
        (error.place, error.labels) = (Place::Nowhere, Vec::new());
        error.notes = vec!["the type allows any element here, so this string is read as XML".into()];
        Err(error)
    })
}

fn parse(text: &str, limits: Limits) -> Result<Vec<Token>, Diagnostic> {
    let input = Input::from_bytes("", format!("<string>{text}</string>"));
    let mut reader = XmlReader::new(input, &ReadOptions { limits, ..ReadOptions::default() });
    let mut tokens = Vec::new();
    loop {
        let kind = reader.advance(&mut || ())?;
        reader.hold_text(&mut || ())?;
        tokens.extend(reader.has_text().then(|| Token::Text(reader.text().into())));
        match kind {
            Kind::Start if reader.depth() > 1 => {
                let attributes = reader.attributes().map(|(name, value)| (name.clone(), value.to_owned()));
                tokens.push(Token::Start(reader.name().clone(), attributes.collect()));
            }
            Kind::End if reader.depth() > 0 => tokens.push(Token::End(reader.name().clone())),
            Kind::Eof => return Ok(tokens),
            _ => {}
        }
    }
}
