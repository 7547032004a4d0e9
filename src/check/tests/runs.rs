//! Runs of a program on random inputs of its types, and what they wrote.

use crate::alphabet::{Format, Token};
use crate::diagnostic::Diagnostic;
use crate::interpret::{Executable, Settings, bind_parameters};
use crate::stream::{Input, NotationReader, render};
use crate::vpa::Automaton;
use fastrand::Rng;
use quick_xml::events::{BytesStart, Event};

/// A run that takes more steps than this counts as endless.
const FUEL: u64 = 4000;

#[derive(Clone, Copy, PartialEq)]
pub enum Outputs {
    Trusted,
    /// Each token is held to its output's type as it is written, so what an endless run has written is a valid start.
    Validated,
}

/// A document of each input's type.
pub fn documents(
    automaton: &mut Automaton,
    executable: &Executable,
    size: u64,
    random: &mut Rng,
) -> Option<Vec<String>> {
    automaton.refuel();
    let document =
        |plan: &crate::interpret::StreamPlan| Some(render(&automaton.sample(plan.words?, size, random)?, plan.format));
    executable.inputs.iter().map(document).collect()
}

/// What was written to each output.
pub fn run(executable: &Executable, documents: &[String], outputs: Outputs) -> Result<Vec<Vec<u8>>, Diagnostic> {
    let inputs = documents.iter().map(|document| Input::from_bytes("input", document.clone())).collect();
    let mut written = vec![Vec::new(); executable.outputs.len()];
    let sinks = written.iter_mut().map(|bytes| bytes as &mut dyn std::io::Write).collect();
    let settings = Settings { unchecked: outputs == Outputs::Validated, fuel: FUEL, ..Settings::default() };
    executable.run(inputs, sinks, &bind_parameters(&executable.parameters, &[])?, settings)?;
    Ok(written)
}

/// The tokens that a reader finds in an output. `None` for a format that does not keep them all.
pub fn read_back(written: &[u8], format: Format) -> Option<Result<Vec<Token>, String>> {
    let text = String::from_utf8_lossy(written);
    match format {
        Format::Xml => Some(xml_tokens(&text).map_err(|error| error.to_string())),
        Format::Text => Some(Ok(Vec::from_iter((!text.is_empty()).then(|| Token::Text(text.into_owned()))))),
        Format::Tokens | Format::Sexp => {
            let mut reader =
                NotationReader::new(Input::from_bytes("output", written), format, Vec::new(), &Default::default());
            let tokens = std::iter::from_fn(|| Some(reader.next_token(&mut || ())).filter(|it| *it != Ok(Token::Eof)));
            Some(tokens.collect::<Result<_, _>>().map_err(|error| error.message.clone()))
        }
        _ => None,
    }
}

/// By a reader that is not the product's own.
fn xml_tokens(text: &str) -> Result<Vec<Token>, Box<dyn std::error::Error>> {
    let (mut reader, mut tokens, mut depth) = (quick_xml::NsReader::from_str(text), Vec::new(), 0);
    reader.config_mut().expand_empty_elements = true;
    loop {
        let event = reader.read_event()?;
        let piece = match event {
            Event::Start(tag) => {
                depth += 1;
                tokens.push(start_token(&reader, &tag)?);
                continue;
            }
            Event::End(tag) => {
                depth -= 1;
                let (namespace, local) = reader.resolver().resolve_element(tag.name());
                tokens.push(Token::End(name(namespace, local.as_ref())));
                continue;
            }
            Event::Text(text) => text.to_string(),
            Event::GeneralRef(reference) => quick_xml::escape::unescape(&format!("&{};", &*reference))?.into_owned(),
            Event::Eof if depth > 0 => return Err("an element is left open".into()),
            Event::Eof => return Ok(tokens),
            _ => continue,
        };
        match tokens.last_mut() {
            _ if depth == 0 && piece.trim().is_empty() => {}
            Some(Token::Text(text)) => *text += &piece,
            _ => tokens.push(Token::Text(piece)),
        }
    }
}

fn start_token(reader: &quick_xml::NsReader<&[u8]>, tag: &BytesStart) -> Result<Token, Box<dyn std::error::Error>> {
    let mut attributes = Vec::new();
    for attribute in tag.attributes() {
        let attribute = attribute?;
        if attribute.key.as_namespace_binding().is_none() {
            let (namespace, local) = reader.resolver().resolve_attribute(attribute.key);
            attributes
                .push((name(namespace, local.as_ref()), quick_xml::escape::unescape(&attribute.value)?.into_owned()));
        }
    }
    let (namespace, local) = reader.resolver().resolve_element(tag.name());
    Ok(Token::Start(name(namespace, local.as_ref()), attributes))
}

fn name(namespace: quick_xml::name::ResolveResult, local: &str) -> crate::alphabet::QName {
    let uri = if let quick_xml::name::ResolveResult::Bound(uri) = namespace { uri.0 } else { "" };
    crate::alphabet::Name::new(uri, local).into()
}

/// A type that has this word, and few others.
pub fn as_type(tokens: &[Token]) -> String {
    let is_plain = |text: &str| text.chars().all(|letter| letter.is_ascii_alphanumeric());
    let local = |name: &crate::alphabet::QName| {
        Some(name.name()).filter(|it| it.namespace().uri().is_empty() && is_plain(it.local())).map(|it| it.local())
    };
    let pattern = |token: &Token| match token {
        Token::Start(name, attributes) => {
            let attribute = |(name, value): &(_, String)| {
                Some(if is_plain(value) {
                    format!("@{} = {value:?}", local(name)?)
                } else {
                    format!("@{}", local(name)?)
                })
            };
            let attributes: Option<Vec<String>> = attributes.iter().map(attribute).collect();
            format!("<{}({})>", local(name).unwrap_or("_"), attributes.map_or("..".to_owned(), |all| all.join(", ")))
        }
        Token::End(name) => format!("</{}>", local(name).unwrap_or("_")),
        Token::Text(text) if is_plain(text) => format!("{text:?}"),
        Token::Text(_) => "string".to_owned(),
        Token::Symbol(_) | Token::Eof => "#_".to_owned(),
    };
    tokens.iter().map(pattern).reduce(|word, next| format!("{word} . {next}")).unwrap_or_else(|| "()".to_owned())
}
