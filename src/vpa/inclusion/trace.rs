//! From the item that a search ended on to the word that leads there.

use super::search::Search;
use crate::vpa::witness::{Spelling, Task};
use crate::vpa::{Action, Event, Witness};
use crate::vpe::Guard;

impl Search<'_> {
    pub fn witness(&mut self, (last, text): (usize, Guard)) -> Witness {
        let mut spelling = Spelling::default();
        let ending = |item: usize, text: Guard| {
            let joined = (text != Guard::NONE).then_some(Task::Event(Event::Joined(text)));
            [Some(Task::Word(self.items[item].state, 1)), joined, Some(Task::Item(item))].into_iter().flatten()
        };
        spelling.tasks.extend(ending(last, text));
        while let Some(item) = spelling.run(self.automaton) {
            let Some(edge) = self.items[item].edge else { continue };
            let inner = edge.inner.into_iter().flat_map(|(item, text)| ending(item, text)).collect();
            match edge.step.action {
                Action::Internal(guard) if self.question.merges_texts && self.automaton.meets(guard, Guard::TEXT) => {
                    spelling.tasks.push(Task::Event(Event::Piece(edge.step.labels[0], guard)));
                }
                _ => spelling.push_step(self.automaton, &edge.step, inner, edge.names),
            }
            spelling.tasks.extend((edge.text != Guard::NONE).then_some(Task::Event(Event::Joined(edge.text))));
            spelling.tasks.push(Task::Item(edge.from));
        }
        spelling.finish()
    }
}
