//! Takes a node of an input into memory: all of it, or its projection, which is the part that a program's paths can
//! reach. The rest is validated and never kept.
//!
//! Each of those paths selects the same from the projection as from the node, since an element that is kept has its
//! attributes and its ancestors.

use super::input::{Input, Source, with_token};
use super::select::{Move, Selector, Steps};
use super::tape::{Stretch, Tape};
use crate::alphabet::Kind;
use crate::diagnostic::Diagnostic;
use crate::stream::{Shape, Stall, Tag};

/// Reused from node to node.
#[derive(Default)]
pub struct Projection {
    open: Vec<Open>,
    /// Where the elements start that were selected on the way.
    pub selected: Vec<u32>,
}

struct Open {
    /// The steps that apply to its children.
    live: Steps,
    keep: Keep,
}

#[derive(Clone, Copy, PartialEq)]
enum Keep {
    /// Its tags, if anything inside it is kept.
    IfNeeded,
    Tags,
    Whole,
}

impl Input<'_> {
    /// Consumes the node whose first token has been read. `false` if there is none, or the input ends inside it.
    #[inline(never)]
    pub fn record(&mut self, tape: &mut Tape, stall: Stall) -> Result<bool, Diagnostic> {
        let mut depth = 0usize;
        loop {
            match self.kind(stall)? {
                Kind::Start => {
                    self.record_tag(tape, Kind::Start, Keep::Whole);
                    depth = self.record_stretch(tape, depth + 1)?;
                }
                Kind::End if depth > 0 => {
                    self.record_tag(tape, Kind::End, Keep::Whole);
                    depth = self.record_stretch(tape, depth - 1)?;
                }
                Kind::Text => self.record_text(tape, stall)?,
                Kind::Symbol => Shape::nodes().symbol(self.text())?,
                Kind::End | Kind::Eof => return Ok(false),
            }
            if depth == 0 {
                return Ok(true);
            }
        }
    }

    /// After a tag: takes what the reader's fast path gives of `depth` open elements, and says how many are then open.
    #[inline(never)]
    fn record_stretch(&mut self, tape: &mut Tape, mut depth: usize) -> Result<usize, Diagnostic> {
        let (Source::Xml(reader), Some(runtime), 1..) = (&mut self.source, &mut self.runtime, depth) else {
            return Ok(depth);
        };
        let mut stretch = Stretch::new(tape, reader);
        while depth > 0
            && let Some(kind) = reader.advance_in_buffer()
        {
            if Input::keeps_space(reader, runtime, kind) {
                stretch.text(reader.token_offset());
            }
            if !Input::validate_xml(reader, runtime, kind, &mut || ())? {
                return Err(self.invalid(kind));
            }
            match kind {
                Kind::Start => {
                    stretch.start(reader);
                    depth += 1;
                }
                Kind::End => {
                    stretch.end(reader);
                    depth -= 1;
                }
                _ => stretch.text(reader.offset()),
            }
        }
        stretch.finish(reader);
        Ok(depth)
    }

    #[inline(always)]
    fn record_tag(&mut self, tape: &mut Tape, kind: Kind, keep: Keep) {
        with_token!(self, token => {
            if keep == Keep::Whole && !self.is_bare {
                tape.carry(token.text(), token.markup());
            }
            if kind == Kind::Start { tape.start(token) } else { tape.end(token.name()) }
        });
        self.consume_whole();
    }

    #[inline(always)]
    fn record_text(&mut self, tape: &mut Tape, stall: Stall) -> Result<(), Diagnostic> {
        loop {
            with_token!(self, token => {
                token.scope().into_iter().for_each(|scope| tape.see(scope));
                tape.text(token.text(), token.markup(), token.is_plain());
            });
            if !self.next_piece(stall)? {
                self.consume_whole();
                return Ok(());
            }
        }
    }
}

impl Projection {
    /// As [`Input::record`], for an element at whose start tag the `live` steps apply.
    #[inline(never)]
    pub fn record(
        &mut self,
        input: &mut Input,
        selector: &mut Selector,
        live: Steps,
        tape: &mut Tape,
        stall: Stall,
    ) -> Result<bool, Diagnostic> {
        self.open.clear();
        self.selected.clear();
        let mut current = Open { live, keep: Keep::Tags };
        loop {
            let is_whole = current.keep == Keep::Whole;
            match input.kind(stall)? {
                Kind::Start => {
                    let Move { taken, inside } = with_token!(input, token => selector.step(current.live, token));
                    if taken & selector.selecting != 0 {
                        self.selected.push(tape.len() as u32);
                    }
                    let keep = match taken {
                        _ if is_whole || taken & selector.keeping != 0 => Keep::Whole,
                        0 => Keep::IfNeeded,
                        _ => Keep::Tags,
                    };
                    if keep == Keep::Whole && inside == 0 {
                        if !input.record(tape, stall)? {
                            return Ok(false);
                        }
                    } else if keep != Keep::IfNeeded || inside != 0 {
                        input.record_tag(tape, Kind::Start, keep);
                        self.open.push(std::mem::replace(&mut current, Open { live: inside, keep }));
                    } else if !input.skip(stall)? {
                        return Ok(false);
                    }
                }
                Kind::End => {
                    let Some(outer) = self.open.pop() else { return Ok(false) };
                    match std::mem::replace(&mut current, outer).keep {
                        Keep::IfNeeded if tape.withdraw_start() => input.consume_whole(),
                        keep => input.record_tag(tape, Kind::End, keep),
                    }
                }
                Kind::Text if is_whole => input.record_text(tape, stall)?,
                Kind::Text => _ = input.consume(stall)?,
                Kind::Symbol => Shape::nodes().symbol(input.text())?,
                Kind::Eof => return Ok(false),
            }
            if self.open.is_empty() {
                return Ok(true);
            }
        }
    }
}
