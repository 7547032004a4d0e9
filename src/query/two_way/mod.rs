//! Madhusudan and Viswanathan's two-way query automaton (lemma 1), over tokens spooled to disk.
//!
//! It goes right to the end, and then left, knowing at each place the state after the prefix and the states that
//! accept the suffix. An element is marked if the `$` joins the two. The state one node to the left is not stored: it is
//! found by running backwards until one predecessor is left (Hopcroft and Ullman). Memory is a stack as deep as the
//! document. Time is quadratic in a row of siblings at worst, and linear where a few nodes settle the state.
//!
//! The paper's automaton walks over an element, and back to its place, to learn the same things each time. Here the
//! tape has each element's summary and length, and the head jumps.

mod tables;
mod tape;

use super::marked::Marked;
use super::results::failure;
use super::{Results, scan};
use crate::alphabet::{Kind, QName};
use crate::diagnostic::{Diagnostic, Place};
use crate::stream::{Input, ReadOptions, XmlReader};
use crate::vpa::Automaton;
use std::io::{self, Seek};
use tables::{Letter, Set, Tables};
use tape::{Cell, Tape};

pub fn two_way(
    query: Marked,
    automaton: &mut Automaton,
    mut input: Input,
    options: &ReadOptions,
    results: &mut Results,
) -> Result<Option<QName>, Diagnostic> {
    // The tape has only what the automaton can tell apart, so the results are printed from a copy of the document.
    let mut copy = tempfile::tempfile().map_err(failure)?;
    io::copy(&mut input, &mut copy).map_err(failure)?;
    let mut reader = || {
        let mut again = Input::new(&input.name, copy.rewind().and_then(|()| copy.try_clone()).map_err(failure)?);
        again.base.clone_from(&input.base);
        Ok::<_, Diagnostic>(XmlReader::new(again, options))
    };
    let (root, spaces) = query.prepare(automaton);
    let mut head = Head { tables: Tables::new(automaton, root), tape: Tape::new().map_err(failure)? };
    let last = head.go_right(&mut reader()?, spaces)?;
    head.go_left(last).map_err(failure)?;
    if head.tables.automaton.is_exhausted() {
        return Err(head.tables.automaton.undecided("building the query's automaton", Place::Nowhere));
    }
    let mut at = 0;
    scan(&mut reader()?, results, |_, kind| {
        if kind != Kind::Start {
            return Ok(false.into());
        }
        loop {
            let cell = head.tape.get(at).map_err(failure)?;
            at += 1;
            if let Letter::Start(_) = head.tables.letter(cell.letter) {
                return Ok(cell.is_marked.into());
            }
        }
    })
}

struct Head<'a> {
    tables: Tables<'a>,
    tape: Tape,
}

impl Head<'_> {
    /// Writes the tape, and gives the state at its end.
    fn go_right(&mut self, reader: &mut XmlReader, mut spaces: super::marked::Spaces) -> Result<Set, Diagnostic> {
        let (mut state, mut stack) = (self.tables.initial(None), Vec::new());
        while !self.tables.automaton.is_exhausted() {
            let kind = reader.advance(&mut || ())?;
            reader.hold_text(&mut || ())?;
            if spaces.take(reader, kind) {
                let letter = Letter::Text(self.tables.text_class(reader.text()));
                let letter = self.write(letter, 1)?;
                state = self.tables.forward(state, letter);
            }
            if kind == Kind::Start {
                let class = self.tables.tag_class(reader);
                stack.push((state, class, self.tape.len()));
                self.write(Letter::Start(class), 1)?;
                state = self.tables.initial(Some(class));
            } else if let Some((before, class, start)) = stack.pop_if(|_| kind == Kind::End) {
                let letter = self.write(Letter::End(class, state), self.tape.len() + 1 - start)?;
                state = self.tables.forward(before, letter);
            } else if kind == Kind::Eof {
                break;
            }
        }
        Ok(state)
    }

    fn write(&mut self, letter: Letter, length: u64) -> Result<u32, Diagnostic> {
        let letter = self.tables.number(letter);
        self.tape.push(Cell { letter, length, is_marked: false }).map(|()| letter).map_err(failure)
    }

    fn go_left(&mut self, mut state: Set) -> io::Result<()> {
        let (mut at, mut accepting, mut stack) = (self.tape.len(), self.tables.ending_whole(), Vec::new());
        while at > 0 && !self.tables.automaton.is_exhausted() {
            let cell = self.tape.get(at - 1)?;
            if let Letter::Start(_) = self.tables.letter(cell.letter) {
                (state, accepting) = stack.pop().unwrap_or((state, accepting));
                at -= 1;
                continue;
            }
            let (start, before) = (at - cell.length, self.state_before(at, state)?);
            let crossing = self.tables.backward(before, cell.letter, accepting);
            if crossing.is_marked {
                let first = self.tape.get(start)?;
                self.tape.set(start, Cell { is_marked: true, ..first })?;
            }
            (state, accepting, at) = match (self.tables.letter(cell.letter), crossing.inside) {
                (Letter::End(_, last), Some(inside)) => {
                    stack.push((before, crossing.accepting));
                    (last, inside, at - 1)
                }
                _ => (before, crossing.accepting, start),
            };
        }
        Ok(())
    }

    /// The state before the node that ends at `at`, given the state after it.
    fn state_before(&mut self, mut at: u64, after: Set) -> io::Result<Set> {
        let mut cell = self.tape.get(at - 1)?;
        if let [only] = self.tables.sources(cell.letter, after) {
            return Ok(*only);
        }
        // States at the head, each with the candidate that it leads to.
        let mut runs: Vec<(Set, Set)> = self.tables.sources(cell.letter, after).iter().map(|it| (*it, *it)).collect();
        while runs.iter().any(|run| run.1 != runs[0].1) {
            at -= cell.length;
            let class = if at == 0 {
                None
            } else {
                cell = self.tape.get(at - 1)?;
                let Letter::Start(class) = self.tables.letter(cell.letter) else {
                    let earlier =
                        |run: &(Set, Set)| self.tables.sources(cell.letter, run.0).iter().zip(std::iter::repeat(run.1));
                    runs = runs.iter().flat_map(earlier).map(|(state, candidate)| (*state, candidate)).collect();
                    continue;
                };
                Some(class)
            };
            let initial = self.tables.initial(class);
            runs.retain(|run| run.0 == initial);
        }
        Ok(runs.first().expect("the run to the right came this way").1)
    }
}
