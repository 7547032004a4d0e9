//! The values of type `nodes`: what a `capture` gives, or a path selects from that. Each is a view of a shared tape.

use super::tape::{Held, Tape};
use std::ops::Range;
use std::rc::Rc;

#[derive(Clone, Debug)]
pub struct Nodes(View);

#[derive(Clone, Debug)]
enum View {
    /// The siblings between two indices.
    Run(Rc<Shared>, u32, u32),
    Picked(Rc<Picked>),
}

#[derive(Debug)]
struct Picked {
    tape: Rc<Shared>,
    /// Where each node starts.
    starts: Box<[u32]>,
}

#[derive(Debug)]
struct Shared(Tape);

impl Drop for Shared {
    fn drop(&mut self) {
        self.0.give_back();
    }
}

impl From<Tape> for Nodes {
    fn from(tape: Tape) -> Self {
        let end = tape.len() as u32;
        Nodes(View::Run(Rc::new(Shared(tape)), 0, end))
    }
}

impl Nodes {
    #[inline]
    fn shared(&self) -> &Rc<Shared> {
        match &self.0 {
            View::Run(tape, ..) => tape,
            View::Picked(picked) => &picked.tape,
        }
    }

    #[inline]
    pub fn tape(&self) -> &Tape {
        &self.shared().0
    }

    /// The nodes that start at these indices of the same tape.
    #[inline]
    pub fn pick(&self, starts: impl IntoIterator<Item = u32>) -> Nodes {
        let (tape, mut starts) = (self.shared().clone(), starts.into_iter().fuse());
        Nodes(match [starts.next(), starts.next()] {
            [None, _] => View::Run(tape, 0, 0),
            [Some(only), None] => View::Run(tape, only, self.tape().after(only as usize) as u32),
            [Some(first), Some(second)] => {
                View::Picked(Rc::new(Picked { tape, starts: [first, second].into_iter().chain(starts).collect() }))
            }
        })
    }

    /// Where the node at `position` starts, and the position of the one after it. The first is at zero.
    #[inline]
    pub fn node_at(&self, position: usize) -> Option<(u32, usize)> {
        match &self.0 {
            View::Run(tape, start, end) => {
                let at = Some(*start + position as u32).filter(|at| at < end)?;
                Some((at, tape.0.after(at as usize) - *start as usize))
            }
            View::Picked(picked) => Some((*picked.starts.get(position)?, position + 1)),
        }
    }

    /// Where each node starts.
    #[inline]
    pub fn starts(&self) -> impl Iterator<Item = u32> {
        let mut position = 0;
        std::iter::from_fn(move || {
            let start;
            (start, position) = self.node_at(position)?;
            Some(start)
        })
    }

    /// One of the stretches of the tape that together hold the nodes.
    #[inline]
    fn stretch(&self, number: usize) -> Option<Range<usize>> {
        match &self.0 {
            View::Run(_, start, end) => (number == 0).then_some(*start as usize..*end as usize),
            View::Picked(picked) => picked.starts.get(number).map(|at| *at as usize..self.tape().after(*at as usize)),
        }
    }

    fn stretches(&self) -> impl Iterator<Item = Range<usize>> {
        (0..).map_while(|number| self.stretch(number))
    }

    pub fn tokens(&self) -> impl Iterator<Item = Held<'_>> {
        let tape = self.tape();
        self.stretches().flatten().map(|index| tape.get(index))
    }

    /// Roughly the work of writing them out.
    pub fn weight(&self) -> usize {
        self.stretches().map(|stretch| self.tape().weight(stretch)).sum()
    }
}

/// A place among the tokens of some nodes.
pub struct Cursor {
    pub nodes: Nodes,
    pub place: CursorPlace,
}

#[derive(Clone, Default, PartialEq)]
pub struct CursorPlace {
    at: usize,
    /// What is left of the current stretch, and the number of the next.
    rest: Range<usize>,
    next_stretch: usize,
}

impl Cursor {
    /// Before the first token.
    pub fn before(nodes: Nodes) -> Self {
        Cursor { nodes, place: CursorPlace::default() }
    }

    #[inline]
    pub fn token(&self) -> Held<'_> {
        self.nodes.tape().get(self.place.at)
    }

    #[inline]
    pub fn advance(&mut self) {
        let place = &mut self.place;
        if place.rest.is_empty() {
            place.rest = self.nodes.stretch(place.next_stretch).unwrap_or_default();
            place.next_stretch += 1;
        }
        place.at = place.rest.next().unwrap_or(self.nodes.tape().len());
    }

    /// From a start tag.
    #[inline]
    pub fn go_to_end_tag(&mut self) {
        self.place.rest.start = self.nodes.tape().after(self.place.at);
        self.place.at = self.place.rest.start - 1;
    }
}
