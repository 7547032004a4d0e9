//! Prints paths, rows and edits.

use super::printer::{BRACES, Gap, Printer};
use crate::diagnostic::Span;
use crate::syntax::tree::{Destination, EditArm, Field, FieldCount, FieldValue, Fields, Name, Route, Step, TypeKind};

impl Printer<'_> {
    pub fn route(&mut self, route: &Route) {
        route.steps.iter().take(1).for_each(|first| self.step(first));
        self.indented(|printer| {
            for step in route.steps.iter().skip(1) {
                // A line that was broken between two steps stays broken.
                if printer.token_at(step.span.start).starts_line {
                    printer.gap(step.span.start, Gap::tight(None));
                }
                printer.step(step);
            }
        });
        route.attribute.iter().for_each(|name| self.lead("@", name.span));
    }

    fn step(&mut self, step: &Step) {
        self.copy(Span { end: step.test.span.start, ..step.span });
        let TypeKind::Start(tag) = &step.test.kind else { return self.words(&step.test) };
        self.copy(tag.name.span);
        if !tag.attributes.is_empty() {
            self.parenthesised(&tag.attributes, |attribute| attribute.span, Self::attribute_pattern);
        }
    }

    pub fn copy_head(&mut self, from: &Name, to: &Name, destination: Option<&Destination>) {
        self.lead("copy ", from.span);
        self.lead(" to ", to.span);
        destination.iter().for_each(|destination| self.lead(" in ", destination.span()));
    }

    pub fn edit_arms(&mut self, arms: &[EditArm], closer: u32) {
        let print = |printer: &mut Self, arm: &EditArm| {
            printer.route(&arm.route);
            printer.term_after(" => ", &arm.body);
        };
        self.list(BRACES, arms, |arm| arm.span, closer, print);
    }

    pub fn fields(&mut self, fields: &Fields) {
        self.list(BRACES, &fields.fields, |field| field.span, fields.span.end - 1, Self::field);
    }

    fn field(&mut self, field: &Field) {
        self.copy(field.name.span);
        self.text(match field.count {
            FieldCount::One => ": ",
            FieldCount::Optional => "?: ",
            FieldCount::Many => "*: ",
        });
        match &field.value {
            FieldValue::Term(term) => self.term(term),
            FieldValue::Fields(fields) => self.fields(fields),
        }
    }
}
