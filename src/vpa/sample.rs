//! Random words of a state, of about a given size, and the completion of a word that has been begun.

use super::{Action, Automaton, Runtime, Step};
use crate::alphabet::{Attributes, Name, NameSet, Pattern, QName, Token};
use crate::vpe::{Element, Guard, Vpe};
use fastrand::Rng;

enum Task {
    /// A word of a state, with this many elements to spare.
    Word(Vpe, u64),
    End(QName),
}

fn some_name(names: &NameSet, random: &mut Rng) -> Option<Name> {
    let fresh = names.fresh(|member| *member, |_| false);
    let common = ["a", "b", "c"].map(Name::plain).into_iter().filter(|name| names.contains(*name));
    let all: Vec<Name> = names.listed().into_iter().chain(common).chain(fresh).collect();
    random.choice(all)
}

fn some_attributes(wanted: &Attributes, random: &mut Rng) -> Option<Vec<(QName, String)>> {
    let mut chosen = wanted.smallest();
    let optional: Vec<_> =
        wanted.allowed().sorted_names().into_iter().filter(|(_, values)| !values.is_empty()).collect();
    for (name, values) in &optional {
        if random.usize(..optional.len() + 1) == 0
            && chosen.iter().all(|other| other.0 != *name)
            && values.example().is_some()
        {
            chosen.push((*name, (*values).clone()));
        }
    }
    chosen.into_iter().map(|(name, values)| Some((name.into(), values.sample(random)?))).collect()
}

impl Pattern {
    pub fn sample(&self, random: &mut Rng) -> Option<Token> {
        let kinds: Vec<_> = crate::alphabet::Kind::ALL.into_iter().filter(|kind| self.admits(*kind)).collect();
        Some(match random.choice(kinds)? {
            crate::alphabet::Kind::Start => {
                let tags = random.choice(&self.starts)?;
                Token::Start(some_name(&tags.names, random)?.into(), some_attributes(&tags.attributes, random)?)
            }
            crate::alphabet::Kind::End => Token::End(some_name(&self.ends, random)?.into()),
            crate::alphabet::Kind::Text => Token::Text(self.texts.sample(random)?),
            crate::alphabet::Kind::Symbol => Token::Symbol(self.symbols.sample(random)?),
            crate::alphabet::Kind::Eof => Token::Eof,
        })
    }
}

impl Automaton {
    /// A word with about `size` elements, if the state has one so large. `None` if no value can be found for a token.
    pub fn sample(&mut self, state: Vpe, size: u64, random: &mut Rng) -> Option<Vec<Token>> {
        let (mut tokens, mut tasks) = (Vec::new(), vec![Task::Word(state, size)]);
        // What a content could not use is offered to whatever comes after it.
        let mut unused = 0;
        while let Some(task) = tasks.pop() {
            let (state, room) = match task {
                Task::Word(state, room) => (state, room + std::mem::take(&mut unused)),
                Task::End(name) => {
                    tokens.push(Token::End(name));
                    continue;
                }
            };
            let Some(step) = self.some_move(state, room, random) else {
                tokens.extend(if self.nullable(state) {
                    Vec::new()
                } else {
                    Some(self.shortest(state)).filter(|word| !word.is_cut)?.tokens(self)?
                });
                unused = room;
                continue;
            };
            let Action::Element(element) = step.action else {
                tokens.push(self.pattern(step.guard()).sample(random)?);
                tasks.push(Task::Word(step.next, room - u64::from(random.u8(..4) == 0)));
                continue;
            };
            let (room, is_last) = (room - 1, self.live_moves(step.next).iter().all(|it| it.guard() == Guard::EOF));
            let inside = if is_last { room } else { random.u64(..=room.min(4 * room.isqrt())) };
            let (start, end) = self.some_tags(element, random)?;
            tokens.push(start);
            tasks.extend([Task::Word(step.next, room - inside), Task::End(end), Task::Word(element.content, inside)]);
        }
        (self.is_inhabited(state) && !self.is_exhausted()).then_some(tokens)
    }

    /// Moves that leave room for more are preferred while there is much to fill.
    fn some_move(&mut self, state: Vpe, room: u64, random: &mut Rng) -> Option<Step> {
        if room == 0 || room < 4 && self.nullable(state) && random.u64(..2 * room + 1) == 0 {
            return None;
        }
        let (moves, least) = (self.live_moves(state), self.length(state));
        let pick = |this: &mut Self, random: &mut Rng| {
            let step = *random.choice(&moves[..])?;
            let extra = this.step_length(&step).saturating_add(this.length(step.next)).saturating_sub(least);
            let goes_on = step.next == state || this.live_moves(step.next).len() * 2 > moves.len();
            Some((step, u8::from(extra <= 2 * room + 2) * 2 + u8::from(goes_on || room < 8)))
        };
        (0..3).filter_map(|_| pick(self, random)).max_by_key(|(_, merit)| *merit).map(|(step, _)| step)
    }

    fn some_tags(&mut self, element: Element, random: &mut Rng) -> Option<(Token, QName)> {
        let start = self.pattern(element.open).sample(random)?;
        let (Token::Start(name, _), ends) = (&start, &self.pattern(element.close).ends) else { return None };
        let is_same = element.agree || ends.contains(name.name()) && random.bool();
        let end = if is_same { name.clone() } else { some_name(ends, random)?.into() };
        Some((start, end))
    }
}

impl Runtime {
    /// Takes a shortest way to where the innermost open element may end.
    pub fn rest_of_content(&mut self) -> Option<Vec<Token>> {
        let (threads, automaton) = (self.threads(), self.automaton());
        let thread = threads.iter().min_by_key(|thread| automaton.length(thread.state))?;
        let word = Some(automaton.shortest(thread.state)).filter(|word| !word.is_cut)?.tokens(automaton)?;
        word.iter().all(|token| self.take(token)).then_some(word)
    }

    /// A short way on from here to the end of a word. `open` are the open elements' names.
    pub fn completion(&mut self, mut open: Vec<QName>) -> Option<Vec<Token>> {
        let mut tokens = Vec::new();
        loop {
            let threads = self.threads();
            let thread = *threads.iter().min_by_key(|thread| self.automaton().length(thread.state))?;
            let automaton = self.automaton();
            let word = Some(automaton.shortest(thread.state)).filter(|word| !word.is_cut)?.tokens(automaton)?;
            let end = (thread.origin != Vpe::NEVER).then(|| open.pop()).flatten();
            let is_whole = end.is_none();
            for token in word {
                (token == Token::Eof && is_whole || self.take(&token)).then_some(())?;
                tokens.push(token);
            }
            let Some(name) = end else { return Some(tokens) };
            let name =
                if self.expected().ends.contains(name.name()) { name } else { self.expected().ends.example()?.into() };
            self.end(name.name()).then_some(())?;
            tokens.push(Token::End(name));
        }
    }
}
