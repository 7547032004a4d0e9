//! Takes a node of an input into memory: all of it, or its projection, which is the part that a program's paths can
//! reach. The rest is validated and never kept.
//!
//! Each of those paths selects the same from the projection as from the node: an element that any step takes is kept,
//! with its attributes, and says whether its parent is.

use super::input::{Input, Source, with_token};
use super::select::{Move, Selector, Steps};
use super::tape::{Parent, Stretch, Tape};
use crate::alphabet::Kind;
use crate::diagnostic::Diagnostic;
use crate::stream::{Shape, Stall, Tag};

/// Reused from node to node.
#[derive(Default)]
pub struct Projection {
    /// The elements around the innermost open one, and around those the place where the node stands.
    outer: Vec<Open>,
    /// Where the elements start that were selected on the way.
    pub selected: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Open {
    /// The steps that apply to its children.
    live: Steps,
    keep: Keep,
}

impl Open {
    #[inline(always)]
    fn as_parent(self) -> Parent {
        if self.keep == Keep::Nothing { Parent::LeftOut } else { Parent::Kept }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Keep {
    /// Though something inside it may be kept.
    Nothing,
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
                    self.record_tag(tape, Kind::Start, Keep::Whole, Parent::Kept);
                    depth = self.record_stretch(tape, depth + 1)?;
                }
                Kind::End if depth > 0 => {
                    self.record_tag(tape, Kind::End, Keep::Whole, Parent::Kept);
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
                    stretch.start(reader, Parent::Kept);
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
    fn record_tag(&mut self, tape: &mut Tape, kind: Kind, keep: Keep, parent: Parent) {
        with_token!(self, token => {
            if keep == Keep::Whole && !self.is_bare {
                tape.carry(token.text(), token.markup());
            }
            match (kind, keep) {
                (_, Keep::Nothing) => {}
                (Kind::Start, _) => tape.start(token, parent),
                _ => tape.end(token.name()),
            }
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
        self.outer.clear();
        self.selected.clear();
        let mut current = Open { live, keep: Keep::Tags };
        loop {
            let kind = input.kind(stall)?;
            match kind {
                Kind::Start => {
                    let parent = current.as_parent();
                    current = with_token!(input, token => self.enter(current, selector, token, tape.len()));
                    input.record_tag(tape, kind, current.keep, parent);
                }
                Kind::End => {
                    let Some(outer) = self.outer.pop() else { return Ok(false) };
                    input.record_tag(tape, kind, current.keep, Parent::Kept);
                    current = outer;
                }
                Kind::Text if current.keep == Keep::Whole => input.record_text(tape, stall)?,
                Kind::Symbol if current.keep == Keep::Whole => Shape::nodes().symbol(input.text())?,
                Kind::Text | Kind::Symbol => _ = input.consume(stall)?,
                Kind::Eof => return Ok(false),
            }
            if matches!(kind, Kind::Start | Kind::End) && !self.outer.is_empty() {
                current = self.record_stretch(input, selector, current, tape)?;
            }
            if self.outer.is_empty() {
                return Ok(true);
            }
        }
    }

    /// Goes into a child of `parent`, which would be kept at this index.
    #[inline(always)]
    fn enter(&mut self, parent: Open, selector: &mut Selector, tag: &impl Tag, index: usize) -> Open {
        self.outer.push(parent);
        let Move { taken, inside } = if parent.live == 0 { Move::default() } else { selector.step(parent.live, tag) };
        if taken & selector.selecting != 0 {
            self.selected.push(index as u32);
        }
        let keep = match taken {
            _ if parent.keep == Keep::Whole || taken & selector.keeping != 0 => Keep::Whole,
            0 => Keep::Nothing,
            _ => Keep::Tags,
        };
        Open { live: inside, keep }
    }

    /// After a tag: goes on through what the reader's fast path gives, and says which element is then the innermost.
    #[inline(never)]
    fn record_stretch(
        &mut self,
        input: &mut Input,
        selector: &mut Selector,
        mut current: Open,
        tape: &mut Tape,
    ) -> Result<Open, Diagnostic> {
        let (Source::Xml(reader), Some(runtime)) = (&mut input.source, &mut input.runtime) else { return Ok(current) };
        let mut stretch = Stretch::new(tape, reader);
        while let Some(kind) = reader.advance_in_buffer() {
            let is_whole = current.keep == Keep::Whole;
            let is_bare = Input::keeps_space(reader, runtime, kind);
            if is_bare && is_whole {
                stretch.text(reader.token_offset());
            }
            match kind {
                Kind::Start if runtime.start(reader.name().name(), reader.pairs()) => {
                    let parent = current.as_parent();
                    current = self.enter(current, selector, &**reader, stretch.len());
                    if current.keep == Keep::Nothing {
                        continue;
                    } else if current.keep == Keep::Tags || is_bare {
                        stretch.skip_to(reader, reader.token_offset());
                    } else if !is_whole {
                        stretch.skip_to(reader, reader.token_offset() - reader.text().len());
                    }
                    stretch.start(reader, parent);
                }
                Kind::End if runtime.end(reader.name().name()) => {
                    if current.keep == Keep::Tags {
                        stretch.skip_to(reader, reader.token_offset());
                    }
                    if current.keep != Keep::Nothing {
                        stretch.end(reader);
                    }
                    current = self.outer.pop().unwrap_or(current);
                    if self.outer.is_empty() {
                        break;
                    }
                }
                Kind::Text if runtime.any_text().unwrap_or_else(|| runtime.text(reader.text())) => {
                    if is_whole {
                        stretch.text(reader.offset());
                    }
                }
                _ => return Err(input.invalid(kind)),
            }
        }
        stretch.finish(reader);
        Ok(current)
    }
}
