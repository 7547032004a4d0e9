//! Every construct of the core language must occur in some random program that is accepted.
//!
//! The constructs are read from the source of the core's enums, so a new one is asked for as soon as it exists.

use super::programs::program;
use super::properties::Trial;
use crate::lower::{AttributeEdit, Origin, PathTerm, PatternTerm, Program, Read, Term, TermKind, Write};
use std::collections::BTreeSet;
use std::fmt::{self, Debug, Write as _};

const SOURCES: [&str; 2] = [include_str!("../../lower/core.rs"), include_str!("../../lower/paths/core.rs")];
const ENUMS: [&str; 8] = ["TermKind", "PathTerm", "Query", "Read", "Write", "TagName", "AttributeEdit", "PatternTerm"];
/// These stand for errors.
const NEVER_ACCEPTED: [&str; 2] = ["TermKind::Broken", "Read::Unfinished"];
const MOST_PROGRAMS: u64 = 4000;

fn all_constructs() -> BTreeSet<String> {
    let mut all = BTreeSet::new();
    for name in ENUMS {
        let opening = format!("pub enum {name} {{\n");
        let (_, rest) = SOURCES.iter().find_map(|source| source.split_once(&opening)).expect("an enum of the core");
        let lines = rest.lines().take_while(|line| *line != "}").filter_map(|line| line.strip_prefix("    "));
        let variants = lines.filter(|line| line.starts_with(char::is_uppercase));
        all.extend(variants.filter_map(|line| line.split(['(', ' ', ',']).next()).map(|it| format!("{name}::{it}")));
    }
    all.retain(|construct| !NEVER_ACCEPTED.contains(&construct.as_str()));
    all
}

/// Keeps the first piece that it is given, which for a derived `Debug` is the variant's name.
struct FirstPiece(String);

impl fmt::Write for FirstPiece {
    fn write_str(&mut self, piece: &str) -> fmt::Result {
        self.0 += piece;
        Err(fmt::Error)
    }
}

#[derive(Default)]
struct Seen(BTreeSet<String>);

impl Seen {
    fn in_program(program: &Program) -> Seen {
        let mut seen = Seen::default();
        program.functions.iter().filter(|it| it.origin == Origin::Root).for_each(|it| seen.term(&it.body));
        seen
    }

    fn variant<T: Debug>(&mut self, value: &T) {
        let mut name = FirstPiece(format!("{}::", std::any::type_name::<T>().rsplit("::").next().unwrap_or_default()));
        _ = write!(name, "{value:?}");
        self.0.insert(name.0);
    }

    fn term(&mut self, term: &Term) {
        self.variant(&term.kind);
        match &term.kind {
            TermKind::Read(_, read) => {
                self.variant(read);
                if let Read::Test(pattern) = read {
                    self.pattern(pattern);
                }
            }
            TermKind::Write(_, write) => {
                self.variant(write);
                if let Write::Element { name, edits, .. } = write {
                    self.variant(name);
                    edits.iter().for_each(|edit| self.variant::<AttributeEdit>(edit));
                }
            }
            TermKind::Path(path) => {
                self.variant::<PathTerm>(path);
                if let PathTerm::Query { query, .. } = &**path {
                    self.variant(query);
                }
            }
            _ => {}
        }
        term.parts().into_iter().for_each(|part| self.term(part));
    }

    fn pattern(&mut self, pattern: &PatternTerm) {
        self.variant(pattern);
        match pattern {
            PatternTerm::Not(inner) => self.pattern(inner),
            PatternTerm::And(left, right) | PatternTerm::Or(left, right) => {
                [left, right].into_iter().for_each(|it| self.pattern(it))
            }
            PatternTerm::Fixed(_) | PatternTerm::Local(_) => {}
        }
    }
}

#[test]
fn every_construct_of_the_core_is_in_an_accepted_program() {
    let mut missing = all_constructs();
    assert!(missing.len() > 40, "{missing:?}");
    for seed in 0..MOST_PROGRAMS {
        let source = program(seed).source();
        let trial = Trial::new(&source);
        if !trial.checked.has_errors() {
            missing = &missing - &Seen::in_program(&trial.checked.program).0;
        }
        if missing.is_empty() {
            return;
        }
    }
    panic!("add these to a table in `constructs`: {missing:?}");
}
