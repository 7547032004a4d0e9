//! Each element's type, as early as it is known (Kumar et al.).

use super::TypeNames;
use crate::alphabet::{Kind, Prefixes, Token};
use crate::diagnostic::{Diagnostic, Position};
use crate::schema::{Found, mismatch};
use crate::stream::{Stall, Tag, XmlReader};
use crate::vpa::Runtime;
use crate::vpe::Vpe;
use std::collections::BTreeSet;

pub struct Annotation<'a> {
    /// Of the start tag.
    pub position: &'a Position,
    pub tag: &'a str,
    /// One, or the candidates that remain.
    pub types: Vec<String>,
    pub is_at_end: bool,
}

pub fn annotate(
    reader: &mut XmlReader,
    runtime: &mut Runtime,
    names: &TypeNames,
    stall: Stall,
    mut show: impl FnMut(Annotation) -> Result<(), Diagnostic>,
) -> Result<(), Diagnostic> {
    let types = |runtime: &mut Runtime, is_left: &dyn Fn(Vpe) -> bool| -> Vec<String> {
        let (frame, automaton) = (runtime.frame(), &*runtime.automaton());
        let left = frame.iter().filter(|opening| opening.element.is_some_and(|element| is_left(element.content)));
        BTreeSet::from_iter(left.map(|opening| names.of(automaton, opening.origin))).into_iter().collect()
    };
    let mut undecided: Vec<Option<Position>> = Vec::new();
    loop {
        let kind = reader.advance(stall)?;
        reader.hold_text(stall)?;
        if kind != Kind::Text && reader.has_text() && runtime.keeps(reader.text(), reader.follower(kind)) {
            runtime.text(reader.text());
        }
        let token = match kind {
            Kind::Start => Found::start(reader).0,
            Kind::End => Token::End(reader.name().clone()),
            Kind::Text => Token::Text(reader.text().into()),
            Kind::Symbol | Kind::Eof => Token::Eof,
        };
        let late = undecided.pop_if(|_| kind == Kind::End).flatten().map(|position| {
            let (threads, automaton) = (runtime.threads(), runtime.automaton());
            let ended = automaton.finished_contents(&threads);
            (position, types(runtime, &|content| ended.contains(&content)))
        });
        if !runtime.take(&token) {
            let mut error = mismatch(runtime, &Found(token), &Prefixes::default());
            error.place = reader.position().into();
            return Err(error.with_note(format!("in {}", reader.path())));
        } else if let Some((position, types)) = late {
            show(Annotation { position: &position, tag: reader.name().written(), types, is_at_end: true })?;
        } else if kind == Kind::Start {
            let (position, types) = (reader.position(), types(runtime, &|_| true));
            if undecided.push_mut((types.len() > 1).then(|| position.clone())).is_none() {
                show(Annotation { position: &position, tag: reader.name().written(), types, is_at_end: false })?;
            }
        } else if kind == Kind::Eof {
            return Ok(());
        }
    }
}
