//! One path at work on one document.

use super::cells::Truth;
use super::evaluate::Evaluator;
use super::events::{Listener, Node, Outcome, Sort};
use super::holder::Holder;
use super::plan::Selector;
use super::results::Results;
use crate::stream::XmlReader;

pub struct Selection<'a, 'out> {
    selector: &'a Selector,
    evaluator: Evaluator<'a>,
    /// Takes the nodes in place of the results, if the path has a rest.
    holder: Option<Holder<'a>>,
    results: &'a mut Results<'out>,
}

impl<'a, 'out> Selection<'a, 'out> {
    pub fn new(selector: &'a Selector, results: &'a mut Results<'out>) -> Self {
        let holder = selector.rest.as_ref().map(|rest| Holder::new(rest, results.shown, results.memory.held));
        Selection { selector, evaluator: Evaluator::new(&selector.head), holder, results }
    }

    /// Whether the head can select, or look at, a node of this sort.
    #[inline]
    fn visits(&self, sort: Sort) -> bool {
        match sort {
            Sort::Document | Sort::Element => true,
            Sort::Attribute | Sort::Namespace => self.selector.head.visits_attributes,
            Sort::Text | Sort::Comment | Sort::Instruction => self.selector.head.visits_leaves,
        }
    }
}

impl Listener for Selection<'_, '_> {
    #[inline(always)]
    fn open(&mut self, node: &Node, reader: &XmlReader) -> Outcome {
        let truth = if self.visits(node.sort()) { self.evaluator.open(node) } else { Truth::No };
        match &mut self.holder {
            Some(holder) => holder.open(node, reader, truth),
            None => self.results.open(node, reader, truth),
        }
    }

    #[inline(always)]
    fn text(&mut self, piece: &str) -> Outcome {
        self.evaluator.text(piece);
        match &mut self.holder {
            Some(holder) => holder.text(piece),
            None => self.results.text(piece),
        }
    }

    #[inline(always)]
    fn close(&mut self, sort: Sort, reader: &XmlReader) -> Outcome {
        if self.visits(sort) {
            self.evaluator.close();
        }
        match &mut self.holder {
            Some(holder) => holder.close(self.results),
            None => self.results.close(sort, reader),
        }
    }

    #[inline]
    fn wants_attributes(&self) -> bool {
        self.visits(Sort::Attribute) || self.holder.as_ref().is_some_and(Holder::is_holding)
    }

    fn flush(&mut self) {
        self.results.flush();
    }
}
