//! The faults of an output beyond its first. The type is widened to allow each fault that has been found, as narrowly
//! as will do, and the question is asked again. This only finds errors, so it may stop at any time.

use super::super::words::Projector;
use super::{Reporter, Target};
use crate::alphabet::{Name, NameSet, Pattern, Token};
use crate::diagnostic::{Diagnostic, Span};
use crate::vpa::{Inclusion, Loosening, Question, Runtime, Witness};
use crate::vpe::{Element, Guard, Node, Types, Vpe, deeper};

/// How many times the type is widened, and what each new question may spend.
const ROUNDS: usize = 12;
const EFFORT: u64 = 400_000;

/// A term that puts more faults than these into one element has one cause for them all.
const MOST_IN_ONE_ELEMENT: usize = 3;

/// A fault, as what a type would have to allow.
#[derive(Clone, PartialEq)]
pub(super) struct Allowance {
    /// The element whose type is widened; `None` for each that has a child which may be left out.
    element: Option<Name>,
    /// Children that may be left out.
    optional: Vec<Name>,
    addition: Addition,
}

#[derive(Clone, PartialEq)]
enum Addition {
    Nothing,
    Attributes,
    /// Any text, or none.
    Text,
    /// These children, at any place.
    Children(Vec<Name>),
}

impl Allowance {
    /// For a token that the runtime has refused.
    pub(super) fn of(runtime: &mut Runtime, token: &Token) -> Option<Allowance> {
        let (optional, addition) = match token {
            Token::Start(name, _) if !runtime.openings(name.name()).is_empty() => {
                return Some(Allowance {
                    element: Some(name.name()),
                    optional: Vec::new(),
                    addition: Addition::Attributes,
                });
            }
            Token::Start(name, _) => match runtime.lacking(Some(name.name())) {
                // It may have been written in place of what is due.
                lacking if lacking.is_empty() => (runtime.lacking(None), Addition::Children(vec![name.name()])),
                // What is lacking may yet come, out of order.
                lacking => (lacking.clone(), Addition::Children(lacking)),
            },
            Token::End(_) => match runtime.lacking(None) {
                lacking if lacking.is_empty() => (lacking, Addition::Text),
                lacking => (lacking, Addition::Nothing),
            },
            Token::Text(_) => (Vec::new(), Addition::Text),
            Token::Symbol(_) | Token::Eof => return None,
        };
        let parent = runtime.frame().first()?.guard;
        Some(Allowance { element: Some(runtime.automaton().start_name(parent)?), optional, addition })
    }

    /// Whether the two are about the same children, in whichever elements.
    fn is_like(&self, other: &Allowance) -> bool {
        match (&self.addition, &other.addition) {
            (Addition::Attributes | Addition::Text, _) => self == other,
            (own, others) => own == others || self.optional.iter().any(|name| other.optional.contains(name)),
        }
    }

    fn widened(&self, types: &mut Types, words: Vpe) -> Vpe {
        let is_target = |types: &Types, vpe: Vpe| match (types.node(vpe), self.element) {
            (Node::Element(element), Some(name)) => types.start_name(element.open) == Some(name),
            (Node::Element(element), None) => !children_named(types, element.content, &self.optional).is_empty(),
            _ => false,
        };
        // A content can be looked into only once every name in it has been defined again.
        let mut contents = Vec::new();
        let mut change = |types: &mut Types, _, copy: Vpe| {
            let Node::Element(mut element) = *types.node(copy) else { return copy };
            if self.addition == Addition::Attributes {
                element.open = types.outline(element.open);
            } else {
                let widened = types.declare("…");
                contents.push((widened, std::mem::replace(&mut element.content, widened)));
            }
            types.of_element(element)
        };
        let words = types.rewrite(&[words], is_target, &mut change).of(words);
        for (widened, content) in contents {
            let parts = [self.with_optional(types, content), self.added(types, content)];
            let content = types.interleave(parts);
            types.define(widened, content);
        }
        words
    }

    fn with_optional(&self, types: &mut Types, vpe: Vpe) -> Vpe {
        match types.node(vpe) {
            Node::Token(_) if self.addition == Addition::Text => Vpe::EMPTY,
            Node::Element(it) if types.start_name(it.open).is_some_and(|name| self.optional.contains(&name)) => {
                types.optional(vpe)
            }
            Node::Element(_) => vpe,
            Node::Named(_)
                if self.addition != Addition::Text && children_named(types, vpe, &self.optional).is_empty() =>
            {
                vpe
            }
            _ => {
                let parts =
                    types.children(vpe).into_iter().map(|part| deeper(|| self.with_optional(types, part))).collect();
                types.rebuilt(vpe, parts)
            }
        }
    }

    /// What may stand anywhere in a content.
    fn added(&self, types: &mut Types, content: Vpe) -> Vpe {
        let once = match &self.addition {
            Addition::Nothing | Addition::Attributes => Vpe::EMPTY,
            Addition::Text => types.token(Guard::TEXT),
            Addition::Children(names) => {
                // One that has a type here keeps it, so that faults inside it still show.
                let mut children = children_named(types, content, names);
                for name in names.iter().filter(|_| children.is_empty()).collect::<Vec<_>>() {
                    children.push(types.element_in(&Pattern::start_named(NameSet::single(*name)), Vpe::ANY));
                }
                types.union(children)
            }
        };
        types.star(once)
    }
}

fn children_named(types: &Types, content: Vpe, names: &[Name]) -> Vec<Vpe> {
    let is_named = |leaf: &Vpe| match types.node(*leaf) {
        Node::Element(Element { open, .. }) => types.start_name(*open).is_some_and(|name| names.contains(&name)),
        _ => false,
    };
    types.leaves(content).into_iter().filter(is_named).collect()
}

impl Reporter<'_> {
    /// The error that a question has failed with, and those that are independent of it.
    pub(in crate::check) fn output_faults(
        &mut self,
        projector: &Projector,
        question: Question,
        first: Witness,
        target: &Target,
    ) -> Vec<Diagnostic> {
        let weights = self.weights(projector, target);
        let question = Question { weights: &weights, ..question };
        let (mut target, mut witness) = (*target, first);
        let (mut errors, mut allowed) = (Vec::<Diagnostic>::new(), Vec::<(Span, Allowance)>::new());
        let mut is_first_certain = false;
        for _ in 0..ROUNDS {
            let is_repeated = |new: &Allowance, span| {
                let mut earlier = allowed.iter().filter(|(at, _)| *at == span).map(|(_, old)| old);
                let in_its_element = earlier.clone().filter(|old: &&Allowance| old.element == new.element).count();
                in_its_element >= MOST_IN_ONE_ELEMENT || earlier.any(|old| new.is_like(old))
            };
            // Only a fault that will be reported is worth a shortest witness.
            let repeated = (!allowed.is_empty()).then(|| self.misfit(projector, &witness, &target)).flatten();
            let repeated = repeated.filter(|it| it.allowance.as_ref().is_some_and(|new| is_repeated(new, it.span)));
            if repeated.is_none() && self.explains {
                witness = self.explorer.automaton.shortened(Question { bigger: target.words, ..question }, witness);
            }
            let Some(fault) = repeated.or_else(|| self.misfit(projector, &witness, &target)) else {
                errors.extend(errors.is_empty().then(|| self.unexplained(&witness, &target)));
                break;
            };
            let (span, mut allowance) = (fault.span, fault.allowance.clone());
            if let Some(repeated) = allowance.as_mut().filter(|new| is_repeated(new, span)) {
                repeated.element = repeated.element.filter(|_| repeated.optional.is_empty());
            } else {
                let confirmed = self.confirmed();
                let error = self.output_error(fault, &target);
                let is_certain = self.confirmed() > confirmed;
                is_first_certain |= errors.is_empty() && is_certain;
                let is_new =
                    errors.iter().all(|known| (&known.place, &known.message) != (&error.place, &error.message));
                errors.extend((is_new && (is_certain || !is_first_certain)).then_some(error));
                // A loosened input has endless faults that no real one has.
                if !is_certain && question.loosening.is_some_and(Loosening::is_used) {
                    break;
                }
            }
            let Some(allowance) = allowance else { break };
            target.words = allowance.widened(self.explorer.automaton, target.words);
            self.replay_against(Some(&target));
            allowed.push((span, allowance));
            let question = Question { bigger: target.words, ..question };
            self.explorer.automaton.refuel();
            match self.explorer.automaton.attempt(EFFORT, |automaton| automaton.quick_inclusion(question)) {
                Some(Inclusion::Fails(next)) => witness = next,
                _ => break,
            }
        }
        self.replay_against(None);
        errors
    }
}
