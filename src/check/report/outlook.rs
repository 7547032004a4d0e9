//! What a path selects at one of its steps, and what else that step could be, for editors.

use super::Reporter;
use crate::alphabet::{Kind, Name, NameSet, Pattern};
use crate::check::explore::selection::{Counts, Selection, Tests};
use crate::check::flow::{Op, Point};
use crate::diagnostic::Span;
use crate::lower::{Route, Step};
use crate::stream::XSI_NAMESPACE;
use crate::vpa::Automaton;
use crate::vpe::{Node, Vpe};
use indexmap::IndexSet;

/// What a path selects, up to and with one step.
pub struct Reach {
    /// The elements; for an attribute, those that have it.
    pub words: Vpe,
    pub counts: Counts,
    /// Where the type has the first of these elements.
    pub declaration: Option<Span>,
}

/// A name that a step could have.
pub struct Choice {
    pub name: Name,
    /// `None` once the budget has run out.
    pub reach: Option<Reach>,
}

pub struct Outlook {
    /// Of the step.
    pub span: Span,
    /// The step's name, if it is an attribute.
    pub attribute: Option<Name>,
    pub reach: Reach,
    pub choices: Vec<Choice>,
}

/// A path that ends at the step in question.
struct Stem<'a> {
    automaton: &'a mut Automaton,
    start: Vpe,
    steps: Vec<Step>,
    /// The outermost elements of the inputs, as their types have them.
    roots: Vec<Vpe>,
}

impl Stem<'_> {
    /// `None` if the budget has run out.
    fn reach(&mut self, attribute: Option<Name>) -> Option<Reach> {
        let route = Route { steps: self.steps.clone(), attribute: attribute.map(|name| (name, Span::default())) };
        let tests = Tests::new(self.automaton, &route);
        let Selection { words, counts, .. } = tests.select(self.automaton, self.start);
        let declaration = self.automaton.leaves(words).into_iter().find_map(|leaf| self.declaration(leaf));
        (!self.automaton.is_exhausted()).then_some(Reach { words, counts, declaration })
    }

    /// A root is seen within its format, and so is not the expression that was written.
    fn declaration(&self, element: Vpe) -> Option<Span> {
        let name = |vpe| match self.automaton.node(vpe) {
            Node::Element(element) => self.automaton.start_name(element.open),
            _ => None,
        };
        let twins = self.roots.iter().copied().filter(|root| name(*root).is_some() && name(*root) == name(element));
        [element].into_iter().chain(twins).find_map(|vpe| self.automaton.span(vpe, None))
    }

    fn reach_with_last(&mut self, pattern: Pattern) -> Option<Reach> {
        self.steps.last_mut()?.pattern = pattern;
        self.reach(None)
    }

    fn start_tags(&self, reach: &Reach) -> Vec<Pattern> {
        let open = |leaf| match self.automaton.node(leaf) {
            Node::Element(element) => Some(self.automaton.pattern(element.open).clone()),
            _ => None,
        };
        self.automaton.leaves(reach.words).into_iter().filter_map(open).collect()
    }

    fn element_choices(&mut self) -> Option<Vec<Choice>> {
        let any = self.reach_with_last(Pattern::of_kind(Kind::Start))?;
        let spelt = self.start_tags(&any).into_iter().map(|tags| tags.start_names()).filter(NameSet::is_finite);
        let names: IndexSet<Name> = spelt.flat_map(|names| names.listed()).collect();
        let choice = |name| Choice { name, reach: self.reach_with_last(Pattern::start_named(NameSet::single(name))) };
        Some(names.into_iter().map(choice).collect())
    }

    fn attribute_choices(&mut self) -> Option<Vec<Choice>> {
        let owners = self.reach(None)?;
        let tags = self.start_tags(&owners);
        let mut names: IndexSet<Name> =
            tags.iter().flat_map(|tags| &tags.starts).flat_map(|tags| tags.attributes.named()).collect();
        // An XML Schema allows these on every element.
        names.retain(|name| name.namespace().uri() != XSI_NAMESPACE);
        let choice = |name| {
            // Elements that are narrowed to those with an attribute are written nowhere.
            let reach = self.reach(Some(name)).map(|reach| Reach { declaration: owners.declaration, ..reach });
            Choice { name, reach }
        };
        Some(names.into_iter().map(choice).collect())
    }
}

impl Reporter<'_> {
    /// For the innermost step that holds the byte at the start of `place`, if a run gets there.
    pub(in crate::check) fn outlook(&mut self, place: Span) -> Option<Outlook> {
        let byte = Span { end: place.start + 1, ..place };
        let mut around: Vec<(Span, Point, usize)> = Vec::new();
        for (step, point) in self.explorer.flow.steps.iter().zip(0..) {
            let Op::Path(op) = &step.op else { continue };
            let Some(route) = op.route() else { continue };
            let spans = route.steps.iter().map(|step| step.span).chain(route.attribute.map(|(_, span)| span));
            around.extend(spans.zip(0..).filter(|(span, _)| span.contains(byte)).map(|(span, at)| (span, point, at)));
        }
        let (span, point, step) = around.into_iter().min_by_key(|(span, ..)| span.range().len())?;
        let Op::Path(op) = &self.explorer.flow.step(point).op else { return None };
        let (route, automaton) = (op.route()?, &mut *self.explorer.automaton);
        let words = automaton.union(self.explorer.findings.starts.get(&point)?.iter().copied());
        let attribute = route.attribute.map(|(name, _)| name).filter(|_| step == route.steps.len());
        let steps = route.steps.iter().take(step + 1).cloned().collect();
        let declared = self.explorer.program.inputs.iter().filter_map(|input| input.declared);
        let roots = declared.flat_map(|(words, _)| automaton.leaves(words)).collect();
        let mut stem = Stem { automaton, start: words, steps, roots };
        let mut reach = stem.reach(attribute)?;
        let choices = if attribute.is_some() {
            reach.declaration = stem.reach(None)?.declaration;
            stem.attribute_choices()
        } else {
            stem.element_choices()
        };
        Some(Outlook { span, attribute, reach, choices: choices.unwrap_or_default() })
    }
}
