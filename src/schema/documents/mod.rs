//! Documents made from a schema: samples and counterexamples. A word of the type is mended so that its identifiers,
//! keys and prefixes hold too, and it counts only once it has been validated.

mod extras;
mod keys;
mod mend;
mod tree;

pub use extras::Extra;

use super::{Found, Schema, Validator, conventions};
use crate::alphabet::{Format, Kind, Prefixes, QName, Scope, Token};
use crate::diagnostic::Diagnostic;
use crate::stream::{Conventions, Input, ReadOptions, Tag, Undeclarable, XmlReader, render, render_document};
use crate::vpa::{Automaton, Runtime};
use crate::vpe::{Level, Vpe};
use mend::Mender;
use rustc_hash::FxHashSet;
use std::sync::Arc;
use tree::Tree;

/// How many words are tried for one sample.
const ATTEMPTS: u64 = 60;

/// Removing an element may break a reference to it, so mending is repeated, up to this many times.
const ROUNDS: usize = 6;

pub struct Documents {
    pub schema: Arc<Schema>,
    pub root: Vpe,
    /// Each is made when it is first needed, from what the automaton has worked out by then.
    validator: Option<Validator>,
    runtime: Option<Runtime>,
    options: ReadOptions,
    /// Its prefixes grow with the values that have been mended.
    conventions: Conventions,
}

impl Documents {
    pub fn new(schema: Arc<Schema>, root: Vpe, automaton: &mut Automaton, options: &ReadOptions) -> Self {
        let root = automaton.within(Format::Xml, Level::Whole, root);
        let options = ReadOptions { names_as_written: false, ..options.clone() };
        let mut conventions = conventions(std::slice::from_ref(&schema), automaton, Some(root), &Prefixes::default());
        conventions.prefixes =
            Scope::default().with_all(schema.prefixes.iter().rev().map(|(prefix, uri)| (prefix, uri)));
        Documents { schema, root, validator: None, runtime: None, options, conventions }
    }

    /// For a program's type, if it is made of an imported schema's. Prefixes in values mean what the program means.
    pub fn of_type(schemas: &[Arc<Schema>], root: Vpe, automaton: &mut Automaton, prefixes: &Prefixes) -> Option<Self> {
        let mut parts = automaton.reachable(root, |_| !schemas.is_empty()).into_iter();
        let named: Vec<FxHashSet<Vpe>> =
            schemas.iter().map(|schema| schema.names.values().copied().collect()).collect();
        let owner = parts.find_map(|part| named.iter().position(|named| named.contains(&part)));
        let owner = owner.or((schemas.len() == 1 && automaton.resolved(root) == schemas[0].start).then_some(0))?;
        let mut documents = Documents::new(schemas[owner].clone(), root, automaton, &ReadOptions::default());
        let declared = prefixes.declared.iter().map(|(prefix, namespace)| (prefix, namespace.uri()));
        documents.conventions.prefixes = documents.conventions.prefixes.with_all(declared);
        Some(documents)
    }

    pub fn fault(&mut self, automaton: &Automaton, document: &str) -> Option<Diagnostic> {
        let validator = || Validator::on(self.schema.clone(), Runtime::warm(automaton, self.root));
        self.validator.get_or_insert_with(validator).first_fault(document, &self.options)
    }

    /// Whether a word of the type may yet be invalid.
    pub fn has_rules(&self) -> bool {
        !self.schema.checks.forms.is_empty()
            || self.conventions.literal.as_ref().is_some_and(|it| !it.elements.is_empty())
    }

    /// Changes a word of the type so that it keeps the schema's other rules, as far as can be.
    pub fn mend(&mut self, automaton: &Automaton, tokens: &mut Vec<Token>) {
        for _ in 0..if self.has_rules() { ROUNDS } else { 0 } {
            let runtime = self.runtime.get_or_insert_with(|| Runtime::warm(automaton, self.root));
            let Some(mut tree) = Tree::new(tokens, &self.schema, runtime) else { return };
            let (scope, random) = (&mut self.conventions.prefixes, fastrand::Rng::with_seed(0));
            Mender { tree: &mut tree, schema: &self.schema, scope, random }.mend();
            if !tree.prune(runtime.automaton()) {
                return;
            }
        }
    }

    /// Those that a document has, if it is of the type.
    pub fn extras(&mut self, automaton: &Automaton, document: &str) -> Vec<Extra> {
        let options = ReadOptions { several_documents: true, ..self.options.clone() };
        let (mut reader, mut tokens) =
            (XmlReader::new(Input::from_bytes("the document", document), &options), Vec::new());
        loop {
            tokens.push(match reader.advance(&mut || ()) {
                Ok(Kind::Start) => Found::start(&reader).0,
                Ok(Kind::End) => Token::End(reader.name().clone()),
                Ok(Kind::Text) if reader.hold_text(&mut || ()).is_ok() => Token::Text(reader.text().into()),
                _ => break,
            });
        }
        let runtime = self.runtime.get_or_insert_with(|| Runtime::warm(automaton, self.root));
        let tree = Tree::new(&mut tokens, &self.schema, runtime);
        tree.map(|tree| tree.extras(runtime.automaton())).unwrap_or_default()
    }

    /// As XML that reads back as the tokens, with the schema's own prefixes.
    pub fn spell(&self, tokens: &[Token]) -> String {
        self.spelt(tokens, Undeclarable::Declared).unwrap_or_else(|_| render(tokens, Format::Xml))
    }

    fn spelt(&self, tokens: &[Token], undeclarable: Undeclarable) -> Result<String, Diagnostic> {
        let with_prefix = |(name, value): &(QName, String)| {
            let known = self.conventions.prefixes.declarations().find(|(_, uri)| *uri == name.uri());
            let name = known.map_or_else(|| name.clone(), |(prefix, uri)| QName::new(uri, prefix, name.local()));
            (name, value.clone())
        };
        let respelt = tokens.iter().map(|token| match token {
            Token::Start(name, attributes) => Token::Start(name.clone(), attributes.iter().map(with_prefix).collect()),
            other => other.clone(),
        });
        render_document(&respelt.collect::<Vec<_>>(), &Conventions { undeclarable, ..self.conventions.clone() })
    }

    /// A valid document of about `size` elements, if one can be found.
    pub fn sample(&mut self, automaton: &mut Automaton, size: u64, random: &mut fastrand::Rng) -> Option<String> {
        (0..ATTEMPTS).find_map(|attempt| {
            automaton.refuel();
            // A larger word may have the ID that a reference needs, and a smaller one has fewer rules to keep.
            let size = match attempt {
                0..10 => size,
                10..20 => size.max(attempt * 2),
                _ => size >> ((attempt - 20) / 4),
            };
            let mut tokens = automaton.sample(self.root, size, random)?;
            self.mend(automaton, &mut tokens);
            self.fault(automaton, &self.spell(&tokens)).is_none().then_some(())?;
            self.spelt(&tokens, Undeclarable::DefaultLeftOut).ok()
        })
    }
}
