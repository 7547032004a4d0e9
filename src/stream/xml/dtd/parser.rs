//! The sequence of declarations, comments and conditional sections in a DTD's subsets.

use super::reading::{Context, Reading};
use super::{AttributeType, Content, Dtd, Entity, EntityValue, Origin, Text};
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::xml::chars::leading_spaces;
use crate::stream::xml::external::Amplification;
use crate::stream::xml::syntax::{self, Declaration};
use crate::stream::{Purpose, ReadOptions};
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::PathBuf;
use std::sync::Arc;

/// Each problem costs a scan for its line, and nobody reads more than these.
const MOST_PROBLEMS: usize = 1000;

pub struct Parser<'a> {
    pub options: &'a ReadOptions,
    pub declaration: Declaration,
    pub dtd: Dtd,
    pub parameters: FxHashMap<String, Entity>,
    pub frame: Reading,
    pub outer: Vec<Reading>,
    /// The texts of the entities in `frame` and `outer`.
    pub active: FxHashSet<*const Text>,
    pub serials: usize,
    /// For each open `INCLUDE` section, the frame in which it began.
    pub sections: Vec<usize>,
    /// Whether all of the current declaration so far came from trusted text.
    pub trusted: bool,
    pub files: FxHashMap<PathBuf, (Arc<Text>, usize)>,
    pub amplification: Amplification,
}

impl<'a> Parser<'a> {
    /// Starts in the text of a DOCTYPE.
    pub fn new(frame: Reading, declaration: Declaration, options: &'a ReadOptions) -> Self {
        let amplification = Amplification { loaded: frame.text.content.len() as u64, ..Amplification::default() };
        Parser {
            options,
            declaration,
            dtd: Dtd::default(),
            parameters: FxHashMap::default(),
            frame: Reading { external: false, ..frame },
            outer: Vec::new(),
            active: FxHashSet::default(),
            serials: 0,
            sections: Vec::new(),
            trusted: false,
            files: FxHashMap::default(),
            amplification,
        }
    }

    /// Reads up to the `]` of the internal subset, or to the end of the external one once that is entered.
    pub fn subset(&mut self) -> Result<(), Diagnostic> {
        let is_external = !self.outer.is_empty();
        loop {
            self.frame.at += leading_spaces(self.rest());
            if self.outer.is_empty() && (is_external || self.rest().starts_with(']')) {
                return Ok(());
            }
            self.item().or_else(|error| self.go_without(error))?;
        }
    }

    /// Gives up the files that are open if `error` is about a missing one and the DTD need not be whole.
    pub fn go_without(&mut self, error: Diagnostic) -> Result<(), Diagnostic> {
        if error.code != Code::UnloadableDtd || self.options.purpose == Purpose::Validate {
            return Err(error);
        }
        self.dtd.unloaded.get_or_insert(error);
        self.sections.clear();
        while !self.outer.is_empty() {
            self.leave();
        }
        Ok(())
    }

    /// Declarations after a missing file are not used, since it might have overridden them (section 5.1).
    pub fn records(&self) -> bool {
        self.dtd.unloaded.is_none() || self.declaration.standalone
    }

    fn item(&mut self) -> Result<(), Diagnostic> {
        let (start, serial) = (self.origin(), self.frame.serial);
        let external = !self.outer.is_empty();
        self.trusted = self.frame.trusted;
        if self.rest().is_empty() && external {
            if self.frame.sections_before.is_some_and(|before| before != self.sections.len()) {
                return Err(self.expected("`]]>` to end the conditional section"));
            }
            self.leave();
            return Ok(());
        } else if self.rest().starts_with('%') {
            return self.enter_reference(Context::BetweenDeclarations);
        } else if self.rest().starts_with("<?") {
            let target = syntax::instruction_target(self.rest()).map(str::len).map_err(|flaw| self.flawed(flaw))?;
            self.frame.at += 2 + target;
            return self.skip_past("?>");
        } else if self.eat("<!--") {
            self.skip_past("--")?;
            return if self.eat(">") { Ok(()) } else { Err(self.malformed("`--` is not allowed inside a comment")) };
        } else if external && self.eat("<![") {
            return self.conditional_section(&start);
        } else if self.rest().starts_with("]]>") && self.is_in_section() {
            self.frame.at += 3;
            let began = self.sections.pop().unwrap_or_default();
            self.check_nesting(began, "a conditional section", &start);
            return Ok(());
        } else if self.eat("<!ELEMENT") {
            self.element(start.clone(), external)?;
        } else if self.eat("<!ATTLIST") {
            self.attribute_list(start.clone(), external)?;
        } else if self.eat("<!ENTITY") {
            self.entity(start.clone(), external)?;
        } else if self.eat("<!NOTATION") {
            self.notation(start.clone())?;
        } else {
            return Err(self.expected("a declaration, such as `<!ELEMENT` or `<!ATTLIST`"));
        }
        self.check_nesting(serial, "a declaration", &start);
        Ok(())
    }

    fn is_in_section(&self) -> bool {
        let before = [&self.frame].into_iter().chain(self.outer.iter().rev()).find_map(|frame| frame.sections_before);
        self.sections.len() > before.unwrap_or(0)
    }

    fn skip_past(&mut self, end: &str) -> Result<(), Diagnostic> {
        let length = self.rest().find(end).ok_or_else(|| self.malformed(format!("this is never closed by `{end}`")))?;
        self.frame.at += length + end.len();
        Ok(())
    }

    fn conditional_section(&mut self, start: &Origin) -> Result<(), Diagnostic> {
        let serial = self.frame.serial;
        self.space()?;
        let included = self.eat("INCLUDE");
        if !included && !self.eat("IGNORE") {
            return Err(self.expected("`INCLUDE` or `IGNORE`"));
        }
        self.space()?;
        self.expect("[")?;
        self.check_nesting(serial, "a conditional section", start);
        if included {
            self.sections.push(serial);
            return Ok(());
        }
        let mut depth = 1;
        while depth > 0 {
            match self.rest().find(['<', ']']) {
                Some(length) => self.frame.at += length,
                None if self.frame.sections_before.is_none() => {
                    self.leave();
                    continue;
                }
                None => return Err(self.malformed("this ignored section is never closed by `]]>`")),
            }
            if self.eat("<![") {
                depth += 1;
            } else if self.eat("]]>") {
                depth -= 1;
            } else {
                self.frame.at += 1;
            }
        }
        Ok(())
    }

    pub fn close_declaration(&mut self) -> Result<(), Diagnostic> {
        self.space()?;
        self.expect(">")
    }

    pub fn check_nesting(&mut self, began: usize, what: &str, origin: &Origin) {
        if began != self.frame.serial {
            self.invalid(origin, format!("{what} must begin and end in the same parameter entity"));
        }
    }

    pub fn invalid(&mut self, origin: &Origin, message: String) {
        self.record(Diagnostic::error(Code::InvalidDtd, Place::Nowhere, message), origin);
    }

    fn record(&mut self, problem: Diagnostic, origin: &Origin) {
        if self.dtd.problems.len() < MOST_PROBLEMS {
            self.dtd.problems.push(origin.text.place(problem, origin.range.start));
        }
    }

    /// An undeclared entity is fatal only where every declaration has surely been seen.
    pub fn undeclared(&mut self, error: Diagnostic, origin: &Origin) -> Result<(), Diagnostic> {
        if self.outer.is_empty() && (self.declaration.standalone || !self.dtd.open) {
            return Err(origin.text.place(error, origin.range.start));
        }
        self.record(error, origin);
        Ok(())
    }

    /// Checks what may be declared after its use.
    pub fn finish(mut self) -> Dtd {
        self.dtd.files = self.files.keys().cloned().collect();
        self.dtd.files.sort();
        let mut problems = Vec::new();
        let mut uses = Vec::new();
        for entity in self.dtd.entities.values() {
            if let EntityValue::Unparsed(notation) = &entity.value {
                uses.push((notation, &entity.origin));
            }
        }
        for (name, element) in &self.dtd.elements {
            let (mut has_id, mut has_notation) = (false, false);
            for attribute in element.attributes.values() {
                let mut problem = |message| problems.push((attribute.origin.clone(), message));
                match &attribute.kind {
                    AttributeType::Id if std::mem::replace(&mut has_id, true) => {
                        problem(format!("`{name}` has more than one ID attribute"));
                    }
                    AttributeType::Notation(notations) => {
                        uses.extend(notations.iter().map(|notation| (notation, &attribute.origin)));
                        if std::mem::replace(&mut has_notation, true) {
                            problem(format!("`{name}` has more than one NOTATION attribute"));
                        }
                        if element.content == Some(Content::Empty) {
                            problem(format!("`{name}` is EMPTY, so it may have no NOTATION attribute"));
                        }
                    }
                    _ => {}
                }
            }
        }
        for (notation, origin) in uses.into_iter().filter(|(notation, _)| !self.dtd.notations.contains_key(*notation)) {
            problems.push((origin.clone(), format!("the notation `{notation}` is not declared")));
        }
        for (origin, message) in problems {
            self.invalid(&origin, message);
        }
        Dtd { size: self.amplification.loaded, ..self.dtd }
    }
}
