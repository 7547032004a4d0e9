//! From a path to the inputs that take it.

use super::super::explore::Position;
use super::super::graph::{Piece, Stream};
use super::Reporter;
use super::paths::Traced;
use crate::alphabet::{Format, NameSet, Pattern, QName, Token, ValueSet};
use crate::vpa::{Action, Runtime, TagNames};
use crate::vpe::{Element, Guard, Node, Vpe};

/// How values are picked where the path leaves them open.
#[derive(Clone)]
pub enum Taste {
    Plain,
    /// Like this token of the output, which is likely to have been made from them.
    Like(Token),
    Text(&'static str),
    /// Each is different from the last.
    Counting(i64),
}

/// One input, and where in it a fault lies.
#[derive(Clone, Default)]
pub struct Word {
    pub tokens: Vec<Token>,
    /// The token after those that the path consumed.
    pub found: Option<Token>,
    /// The element that this token is in, and the expression that it matched.
    pub parent: Option<(QName, Vpe)>,
}

impl Taste {
    pub(super) fn value(&mut self, values: &ValueSet) -> Option<String> {
        let wish = match self {
            Taste::Like(Token::Text(text)) => Some(text.clone()),
            Taste::Like(Token::Start(_, attributes)) => {
                attributes.iter().map(|it| it.1.clone()).rfind(|it| values.contains(it))
            }
            Taste::Text(text) => Some((*text).to_owned()),
            Taste::Counting(step) => Some(std::mem::replace(step, *step + 1).abs().to_string()),
            _ => None,
        };
        wish.filter(|wish| values.contains(wish)).or_else(|| values.example())
    }

    fn token(&mut self, pattern: &Pattern) -> Option<Token> {
        let mut pattern = pattern.clone();
        if let Taste::Like(Token::Start(name, attributes)) = self {
            let attributes =
                attributes.iter().map(|(name, value)| Pattern::attribute(name.name(), ValueSet::literal(value)));
            for wish in attributes.chain([Pattern::start_named(NameSet::single(name.name()))]) {
                pattern = Some(pattern.intersection(&wish)).filter(|both| !both.is_empty()).unwrap_or(pattern);
            }
        }
        pattern.example_with(|values| self.value(values))
    }
}

impl Reporter<'_> {
    /// The tokens that a path consumes from an input, and what it knows of the next.
    fn consumed(&mut self, path: &[Traced], stream: Stream, taste: &mut Taste) -> Option<(Vec<Token>, Guard)> {
        let automaton = &mut *self.explorer.automaton;
        let (mut pieces, mut open, mut next) = (Vec::<(Action, Option<&Vec<Token>>)>::new(), Vec::new(), Guard::ANY);
        for Traced { event, tokens } in path {
            match event.read.as_ref().filter(|read| read.0 == stream).map(|read| &read.1) {
                Some(&Piece::One(mut action)) => {
                    if let Action::Open(..) = action {
                        open.push(pieces.len());
                    } else if let Action::Close(close, _) = &mut action
                        && let Some(start) = open.pop().filter(|_| stream.format != Format::Tokens)
                    {
                        let element =
                            Element { open: pieces[start].0.guard(), content: Vpe::EMPTY, close: *close, agree: true };
                        pieces[start].0 = Action::Open(automaton.agreeing(element).open, false);
                    }
                    pieces.push((action, tokens.as_ref()));
                }
                Some(&Piece::Any { example, .. }) => pieces.push((Action::Element(example), tokens.as_ref())),
                Some(Piece::Rest(guard)) if next == Guard::ANY => next = *guard,
                _ => {}
            }
        }
        let (mut tokens, mut names) = (Vec::new(), Vec::<QName>::new());
        for (action, settled) in pieces {
            let pattern = automaton.pattern(action.guard());
            match (action, settled) {
                (Action::Element(_), Some(settled)) => tokens.extend(settled.iter().cloned()),
                (Action::Internal(_), Some(settled)) if settled.iter().all(|it| pattern.matches(it)) => {
                    tokens.extend(settled.iter().cloned())
                }
                (Action::Element(element), None) => {
                    let (open, close) = automaton.named_tags(element, TagNames::Alike);
                    tokens.push(taste.token(automaton.pattern(open))?);
                    let content = Some(automaton.shortest(element.content)).filter(|word| !word.is_cut)?;
                    tokens.extend(content.tokens_with(automaton, |values| taste.value(values))?);
                    tokens.push(automaton.pattern(close).example()?);
                }
                (Action::Close(..), _) => tokens.push(
                    names.pop().map(Token::End).filter(|end| pattern.matches(end)).or_else(|| pattern.example())?,
                ),
                _ => {
                    tokens.push(taste.token(pattern)?);
                    names.extend(if let Some(Token::Start(name, _)) = tokens.last() {
                        Some(name.clone())
                    } else {
                        None
                    });
                }
            }
        }
        Some((tokens, next))
    }

    /// The cheapest token that can come next within a guard.
    fn next_token(runtime: &mut Runtime, within: Guard, open: &[QName], taste: &mut Taste) -> Option<Token> {
        let (threads, frame, may_end) = (runtime.threads(), runtime.frame(), runtime.accepts());
        let automaton = runtime.automaton();
        let mut options: Vec<_> =
            automaton.internals(&threads).into_iter().map(|(guard, next)| (guard, next.state, Vpe::EMPTY, 1)).collect();
        options.extend(
            automaton.closings(&threads, &frame).into_iter().map(|(guard, _)| (guard, Vpe::EMPTY, Vpe::EMPTY, 0)),
        );
        options.extend(
            automaton
                .openings(&threads, None)
                .iter()
                .map(|it| (it.guard, it.next.state, it.element.map_or(Vpe::EMPTY, |it| it.content), 2)),
        );
        options.extend(may_end.then_some((Guard::EOF, Vpe::EMPTY, Vpe::EMPTY, 0)));
        options.retain(|option| automaton.meets(option.0, within));
        let (guard, ..) = options
            .into_iter()
            .min_by_key(|it| automaton.length(it.1).saturating_add(automaton.length(it.2)).saturating_add(it.3))?;
        let guard = automaton.and(guard, within);
        let own = open.last().map(|name| Token::End(name.clone())).filter(|end| automaton.pattern(guard).matches(end));
        own.or_else(|| taste.token(automaton.pattern(guard)))
    }

    /// A word of `words` that takes a path, and then has a token in `known`.
    pub(super) fn word(
        &mut self,
        path: &[Traced],
        (stream, words): (Stream, Vpe),
        known: Guard,
        taste: &mut Taste,
    ) -> Option<Word> {
        let (tokens, next) = self.consumed(path, stream, taste)?;
        let (mut word, mut open) = (Word { tokens, ..Word::default() }, Vec::new());
        let known = if next == Guard::ANY { known } else { next };
        let mut runtime = self.runtime(words);
        let take = |runtime: &mut Runtime, open: &mut Vec<QName>, token: &Token| {
            match token {
                Token::Start(name, _) => open.push(name.clone()),
                Token::End(_) => drop(open.pop()),
                _ => {}
            }
            (*token == Token::Eof || runtime.take(token)).then_some(())
        };
        for token in std::mem::take(&mut word.tokens) {
            if take(&mut runtime, &mut open, &token).is_none() {
                // A loosened type lets a path pass over children that are required.
                let Token::End(name) = &token else { return None };
                word.tokens.extend(runtime.rest_of_content()?);
                open.push(name.clone());
                take(&mut runtime, &mut open, &token)?;
            }
            word.tokens.push(token);
        }
        word.parent = open.last().cloned().zip(runtime.frame().first().map(|opening| opening.origin));
        if known != Guard::ANY || !runtime.accepts() || word.tokens.is_empty() {
            let found = Self::next_token(&mut runtime, known, &open, taste)?;
            take(&mut runtime, &mut open, &found)?;
            word.tokens.push(word.found.insert(found).clone());
        }
        if word.found != Some(Token::Eof) {
            word.tokens.extend(runtime.completion(open)?);
        }
        Some(word)
    }

    /// The tokens that can be next on an input. Its place in its type may rule out more than its tests have.
    fn known_of(&mut self, positions: &[Position], stream: Stream) -> Option<Guard> {
        let position = positions.iter().find(|position| position.stream == stream)?;
        let possible = self.possible([(position.siblings, position.known)].into_iter()).outline();
        let possible = self.explorer.automaton.guard(&possible);
        Some(if possible == Guard::NONE {
            position.known
        } else {
            self.explorer.automaton.and(position.known, possible)
        })
    }

    /// What each `read` on a path needs of its nodes is put into the copy that they came from. Gives the last one's word.
    fn settle_reads(&mut self, path: &mut [Traced], positions: &[Position], taste: &mut Taste) -> Vec<(Stream, Word)> {
        let mut words = Vec::new();
        for start in (0..path.len()).rev() {
            let Some((stream, Piece::Opened(nodes))) = path[start].event.read else { continue };
            let is_reopened = |it: &Traced| matches!(it.event.read, Some((other, Piece::Opened(_))) if other == stream);
            let end = path[start + 1..].iter().position(is_reopened).map_or(path.len(), |length| start + 1 + length);
            let known = self.known_of(positions, stream).filter(|_| end == path.len()).unwrap_or(Guard::EOF);
            let Some(word) = self.word(&path[start..end], (stream, nodes), known, taste) else { continue };
            let tokens: Vec<Token> = word.tokens.iter().filter(|token| **token != Token::Eof).cloned().collect();
            let automaton = &*self.explorer.automaton;
            let opens = |open: Guard| tokens.first().is_some_and(|first| automaton.pattern(open).matches(first));
            let fits = |it: &&mut Traced| match &it.event.read {
                Some((_, Piece::One(Action::Element(element)))) => it.event.is_copy && opens(element.open),
                Some((_, Piece::Any { words, .. })) => {
                    let is_one =
                        |leaf: &Vpe| matches!(automaton.node(*leaf), Node::Element(element) if opens(element.open));
                    it.event.is_copy && automaton.leaves(*words).iter().any(is_one)
                }
                _ => false,
            };
            if let Some(copy) = path[..start].iter_mut().rev().find(fits).filter(|_| is_one_node(&tokens)) {
                copy.tokens.get_or_insert(tokens);
            }
            words.push((stream, word));
        }
        words
    }

    /// A word for each of a job's inputs, and then for the streams of its `read`s, the last first.
    pub(super) fn words(
        &mut self,
        job: usize,
        path: &[Traced],
        positions: &[Position],
        mut taste: Taste,
    ) -> Option<Vec<(Stream, Word)>> {
        let (mut path, mut words) = (path.to_vec(), Vec::new());
        self.grant_wishes(&mut path, &mut taste);
        let inner = self.settle_reads(&mut path, positions, &mut taste);
        for reading in self.explorer.job(job).reads.clone() {
            let whole =
                if self.is_main_job(job) { self.plans[0][reading.stream.number as usize].words } else { reading.words };
            let known = self.known_of(positions, reading.stream).unwrap_or(Guard::ANY);
            words.push((reading.stream, self.word(&path, (reading.stream, whole?), known, &mut taste)?));
        }
        words.extend(inner);
        Some(words)
    }
}

/// How many tokens the first node has.
pub fn node_length<'a>(tokens: impl IntoIterator<Item = &'a Token>) -> usize {
    let (mut depth, mut count) = (0usize, 0);
    for token in tokens {
        count += 1;
        depth = match token {
            Token::Start(..) => depth + 1,
            Token::End(_) => depth.saturating_sub(1),
            _ => depth,
        };
        if depth == 0 {
            break;
        }
    }
    count
}

fn is_one_node(tokens: &[Token]) -> bool {
    node_length(tokens) == tokens.len()
}
