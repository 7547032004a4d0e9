//! Documents made from a schema: samples and counterexamples. A word of the type is mended so that its identifiers,
//! keys and prefixes hold too, and it counts only once it has been validated.

mod extras;
mod keys;
mod mend;
mod tree;

pub use extras::Extra;

use super::{Schema, Validator, conventions};
use crate::alphabet::{Format, Prefixes, QName, Scope, Token};
use crate::diagnostic::Diagnostic;
use crate::stream::{Conventions, ReadOptions, Undeclarable, render, render_document};
use crate::vpa::{Automaton, Runtime};
use crate::vpe::{Level, Vpe};
use mend::Mender;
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

    /// Has the prefixes in values mean what a program means by them.
    pub fn with_prefixes(mut self, prefixes: &Prefixes) -> Self {
        let declared = prefixes.declared.iter().map(|(prefix, namespace)| (prefix, namespace.uri()));
        self.conventions.prefixes = self.conventions.prefixes.with_all(declared);
        self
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

    /// Those that a word of the type has.
    pub fn extras(&mut self, automaton: &Automaton, tokens: &[Token]) -> Vec<Extra> {
        let runtime = self.runtime.get_or_insert_with(|| Runtime::warm(automaton, self.root));
        let mut tokens = tokens.to_vec();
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
