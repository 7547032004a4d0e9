//! Prints blocks and functions.

use super::layout::Piece;
use super::printer::{BRACES, Brackets, Gap, Printer, SQUARE};
use crate::syntax::tree::{Block, Function, Term, TermKind, Written};

impl Printer<'_> {
    pub fn function(&mut self, function: &Function) {
        self.text("fun");
        function.name.iter().for_each(|name| self.lead(" ", name.span));
        for (index, name) in function.type_parameters.iter().enumerate() {
            self.lead(if index == 0 { "<" } else { ", " }, name.span);
        }
        self.text(if function.type_parameters.is_empty() { "" } else { ">" });
        self.signature(&function.signature);
        match &function.body {
            Some(body) => self.braces(body),
            None => self.text(";"),
        }
    }

    /// ` { M }`
    pub fn braces(&mut self, block: &Block) {
        self.text(" ");
        self.group(|printer| printer.block(BRACES, block));
    }

    /// `[M]`. Around one term that has brackets of its own they share its lines, as in `s?a[t!b[` … `]]`.
    pub fn brackets(&mut self, block: &Block) {
        match block.value.as_deref() {
            Some(value) if block.statements.is_empty() && ends_in_block(value) && self.is_snug(block, value) => {
                self.text("[");
                self.term(value);
                self.text("]");
            }
            _ => self.group(|printer| printer.block(SQUARE, block)),
        }
    }

    fn is_snug(&self, block: &Block, value: &Term) -> bool {
        !self.token_at(value.span.start).starts_line && !self.has_comment(value.span.end..block.span.end)
    }

    /// In the caller's group.
    pub fn block(&mut self, brackets: Brackets, block: &Block) {
        let entries: Vec<&Term> = block.statements.iter().chain(block.value.as_deref()).collect();
        self.bracketed(brackets, entries.first().map(|first| first.span.start), block.span.end - 1, |printer| {
            for (index, entry) in entries.iter().enumerate() {
                printer.term(entry);
                match entries.get(index + 1) {
                    Some(next) => {
                        printer.pieces.push(Piece::Either(";", if is_compound(entry) { "" } else { ";" }));
                        let flat = (!printer.token_at(next.span.start).starts_line).then_some(" ");
                        printer.gap(next.span.start, Gap::loose(flat));
                    }
                    None => printer.text(if block.value.is_none() { ";" } else { "" }),
                }
            }
        });
    }
}

/// Does the statement need no `;` at the end of a line?
fn is_compound(term: &Term) -> bool {
    use TermKind::{Block, Checked, CopyWith, For, If, Match, ReadFrom, While, WriteTo};
    matches!(term.kind, Block(_) | If { .. } | While { .. } | For { .. } | Match { .. } | ReadFrom { .. })
        || matches!(term.kind, Checked { .. } | CopyWith { .. } | WriteTo { .. })
}

/// Is the term's last part a block that is worth breaking?
fn ends_in_block(term: &Term) -> bool {
    let filled = |block: &Block| block.value.is_some() || !block.statements.is_empty();
    match &term.kind {
        TermKind::While { .. } | TermKind::For { .. } | TermKind::Match { .. } | TermKind::CopyWith { .. } => true,
        TermKind::ReadElement { body, .. } | TermKind::Copy { body: Some(body), .. } => filled(body),
        TermKind::Call { arguments, .. } => {
            arguments.last().is_some_and(|last| matches!(last.kind, TermKind::Function(_)))
        }
        TermKind::Write { written, .. } => {
            matches!(&**written, Written::Element { body, .. } | Written::Computed { body, .. } if filled(body))
                || matches!(&**written, Written::Row { .. })
        }
        _ => false,
    }
}
