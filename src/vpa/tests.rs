//! The automaton against the paper's membership rules, on random expressions and every short word.

use super::{Automaton, Inclusion, Question, Runtime};
use crate::alphabet::{Attributes, Format, Kind, Name, NameMap, NameSet, Pattern, Token, ValueSet};
use crate::vpe::{Guard, Level, Node, Types, Vpe};
use fastrand::Rng;
use std::sync::Arc;

fn name(local: &str) -> NameSet {
    NameSet::single(Name::plain(local))
}

fn alphabet() -> Vec<Token> {
    let [a, b] = ["a", "b"].map(|local| crate::alphabet::QName::from(Name::plain(local)));
    let marked = Token::Start(a.clone(), vec![(Name::plain("i").into(), "1".into())]);
    vec![
        Token::Start(a.clone(), vec![]),
        marked,
        Token::Start(b.clone(), vec![]),
        Token::End(a),
        Token::End(b),
        Token::Symbol("k".into()),
    ]
}

fn pattern(random: &mut Rng, depth: u32) -> Pattern {
    match random.u8(..if depth == 0 { 8 } else { 12 }) {
        0 | 1 => Pattern::start_named(name(["a", "b"][random.usize(..2)])),
        2 | 3 => Pattern::end(name(["a", "b"][random.usize(..2)])),
        4 => Pattern::symbol(ValueSet::literal("k")),
        5 => Pattern::any(),
        6 => Pattern::attribute(Name::plain("i"), ValueSet::all()),
        7 => Pattern::start(NameSet::all(), Attributes::only(NameMap::constant(ValueSet::none()))),
        8 => pattern(random, depth - 1).complement(),
        9 => pattern(random, depth - 1).intersection(&pattern(random, depth - 1)),
        _ => pattern(random, depth - 1).union(&pattern(random, depth - 1)),
    }
}

/// `recursion` may stand inside elements.
fn expression(types: &mut Types, random: &mut Rng, depth: u32, is_matched: bool, recursion: Vpe) -> Vpe {
    let part = |types: &mut Types, random: &mut Rng| expression(types, random, depth - 1, is_matched, recursion);
    let choice = random.u8(..if depth == 0 { 3 } else { 14 });
    let (left, right) = if choice > 4 { (part(types, random), part(types, random)) } else { (Vpe::EMPTY, Vpe::EMPTY) };
    match choice {
        0 | 1 if !is_matched => types.token_in(&pattern(random, 1)),
        0 => types.token_in(&Pattern::symbol(ValueSet::literal("k"))),
        1..=4 => {
            let content = if depth == 0 {
                [Vpe::EMPTY, recursion][random.usize(..2)]
            } else {
                expression(types, random, depth - 1, true, recursion)
            };
            let (open, close) = (
                types.guard(&pattern(random, 1)),
                [Guard::END, types.guard(&Pattern::end(name("a")))][random.usize(..2)],
            );
            types.element(open, content, close)
        }
        5 | 6 => types.then(left, right),
        7 => types.union([left, right]),
        8 => types.star(left),
        9 => types.repeat(left, random.u32(..2), Some(2)),
        10 => types.both([left, right], []),
        11 => types.both([left], [right]),
        _ if is_matched => types.interleave([left, right]),
        _ => types.overlap(left, right),
    }
}

fn random_expression(types: &mut Types, random: &mut Rng) -> Vpe {
    let recursion = types.declare("R");
    let body = expression(types, random, 1, true, recursion);
    let body = types.optional(body);
    types.define(recursion, body);
    expression(types, random, 3, false, recursion)
}

/// A matched word's nodes.
fn nodes(word: &[Token]) -> Option<Vec<&[Token]>> {
    let (mut depth, mut start, mut nodes) = (0usize, 0, Vec::new());
    for (index, token) in word.iter().enumerate() {
        depth =
            (depth + usize::from(token.kind() == Kind::Start)).checked_sub(usize::from(token.kind() == Kind::End))?;
        if depth == 0 {
            nodes.push(&word[std::mem::replace(&mut start, index + 1)..=index]);
        }
    }
    (depth == 0).then_some(nodes)
}

/// The paper's rules, one by one.
fn is_member(types: &Types, vpe: Vpe, word: &[Token]) -> bool {
    fn repeats(types: &Types, body: Vpe, min: u32, max: Option<u32>, word: &[Token]) -> bool {
        let more = |at| {
            is_member(types, body, &word[..at])
                && repeats(types, body, min.saturating_sub(1), max.map(|max| max - 1), &word[at..])
        };
        if word.is_empty() {
            min == 0 || is_member(types, body, word)
        } else {
            max != Some(0) && (1..=word.len()).any(more)
        }
    }
    fn shuffles(types: &Types, parts: &[Vpe], nodes: &[&[Token]]) -> bool {
        let Some((first, rest)) = parts.split_first() else { return nodes.is_empty() };
        (0..1u32 << nodes.len()).any(|mask| {
            let side = |bit| {
                Vec::from_iter(nodes.iter().enumerate().filter(|(index, _)| mask >> index & 1 == bit).map(|it| *it.1))
            };
            is_member(types, *first, &side(1).concat()) && shuffles(types, rest, &side(0))
        })
    }
    let has = |vpe: &Vpe, word: &[Token]| is_member(types, *vpe, word);
    match (types.node(vpe), word) {
        (Node::Empty, []) => true,
        (Node::Token(guard), [token]) => types.pattern(*guard).matches(token),
        (Node::Element(it), [first, inside @ .., last]) => {
            types.pattern(it.open).matches(first) && types.pattern(it.close).matches(last) && has(&it.content, inside)
        }
        (Node::Sequence(left, right), _) => {
            (0..=word.len()).any(|at| has(left, &word[..at]) && has(right, &word[at..]))
        }
        (Node::Overlap(left, right), _) => (0..word.len()).any(|at| has(left, &word[..=at]) && has(right, &word[at..])),
        (Node::Union(parts), _) => parts.iter().any(|part| has(part, word)),
        (Node::Both(kept, removed), _) => {
            kept.iter().all(|it| has(it, word)) && !removed.iter().any(|it| has(it, word))
        }
        (Node::Repeat(body, min, max), _) => repeats(types, *body, *min, *max, word),
        (Node::Interleave(parts), _) => nodes(word).is_some_and(|nodes| shuffles(types, parts, &nodes)),
        (Node::Named(_), _) => has(&types.body(vpe), word),
        _ => false,
    }
}

/// Shortest first.
fn words(longest: usize) -> Vec<Vec<Token>> {
    let (mut all, letters, mut done) = (vec![Vec::new()], alphabet(), 0);
    while all[done].len() < longest {
        all.extend(
            letters.iter().map(|letter| [&all[done][..], std::slice::from_ref(letter)].concat()).collect::<Vec<_>>(),
        );
        done += 1;
    }
    all
}

#[test]
fn membership_follows_the_rules() {
    let (words, mut members) = (words(4), 0);
    for seed in 0..150 {
        let (mut automaton, mut random) = (Automaton::default(), Rng::with_seed(seed));
        let vpe = random_expression(&mut automaton, &mut random);
        // Every other run has tables that are always full.
        let mut runtime =
            Runtime::new(Arc::new(automaton.clone()), vpe).with_capacity([4000, 1 << 30][seed as usize % 2]);
        for word in words.iter().filter(|word| word.len() < 4 || random.u8(..4) == 0) {
            runtime.restart();
            let expected = is_member(&automaton, vpe, word);
            assert_eq!(
                word.iter().all(|token| runtime.take(token)) && runtime.accepts(),
                expected,
                "seed {seed}: {word:?}"
            );
            members += usize::from(expected);
        }
    }
    assert!(members > 1000, "only {members} members");
}

#[test]
fn inclusion_agrees_with_trying_every_word() {
    let (words, mut verdicts) = (words(4), [0, 0]);
    for seed in 0..300 {
        let (mut automaton, mut random) = (Automaton::default(), Rng::with_seed(seed));
        let [left, right] = [(); 2].map(|()| random_expression(&mut automaton, &mut random));
        let separates = |types: &Types, word: &[Token]| is_member(types, left, word) && !is_member(types, right, word);
        let naive = words.iter().find(|word| separates(&automaton, word));
        let smaller = automaton.within(Format::Tokens, Level::Whole, left);
        match automaton.inclusion(Question::new(smaller, right)) {
            Inclusion::Holds(_) => assert_eq!(naive, (verdicts[0] += 1, None).1, "seed {seed}"),
            Inclusion::Fails(witness) => {
                let word = witness.tokens(&automaton).unwrap();
                assert!(separates(&automaton, &word), "seed {seed}: {word:?}");
                assert!(naive.is_none_or(|naive| word.len() <= naive.len()), "seed {seed}: {word:?} is not shortest");
                verdicts[1] += 1;
            }
            Inclusion::Undecided => panic!("seed {seed} is undecided"),
        }
    }
    assert!(verdicts.iter().all(|count| *count > 40), "{verdicts:?}");
}

#[test]
fn patterns_are_a_boolean_algebra() {
    let mut random = Rng::with_seed(1);
    for _ in 0..2000 {
        let (left, right) = (pattern(&mut random, 3), pattern(&mut random, 3));
        for token in alphabet().into_iter().chain(left.example()).chain(right.complement().example()) {
            let (first, second) = (left.matches(&token), right.matches(&token));
            let found =
                [left.union(&right), left.intersection(&right), left.difference(&right)].map(|it| it.matches(&token));
            assert_eq!(found, [first || second, first && second, first && !second], "{left:?} {right:?} {token:?}");
        }
        assert_eq!(left.example().map(|token| left.matches(&token)), (!left.is_empty()).then_some(true));
    }
}

#[test]
fn a_spent_budget_is_never_a_yes() {
    let mut automaton = Automaton::new(Types::default(), 5);
    let node = automaton.any_node();
    let [many, all] = [Some(50), None].map(|max| automaton.repeat(node, 0, max));
    assert!(matches!(automaton.inclusion(Question::new(many, all)), Inclusion::Undecided));
}

/// A content over ten names, rich in interleavings and large counts.
fn wide_content(types: &mut Types, random: &mut Rng, depth: u32, recursion: Vpe) -> Vpe {
    let mut parts = |count: usize, depth: u32| -> Vec<Vpe> {
        (0..count).map(|_| wide_content(types, &mut random.fork(), depth, recursion)).collect()
    };
    let (few, many) = if depth == 0 { (vec![], vec![]) } else { (parts(2, depth - 1), parts(5, 0)) };
    let body = match random.u8(..4) {
        _ if depth == 0 => {
            let open = Pattern::start_named(name(&format!("n{}", random.u8(..10))));
            types.element_in(&open, if random.u8(..8) == 0 { recursion } else { Vpe::EMPTY })
        }
        0 => types.sequence(few),
        1 => types.union(few),
        _ => types.interleave(many),
    };
    let counts = [(1, Some(1)), (1, Some(1)), (0, Some(1)), (0, Some(1)), (0, Some(34)), (1, Some(35)), (1, None)];
    let (min, max) = counts[random.usize(..if depth == 0 { 7 } else { 5 })];
    types.repeat(body, min, max)
}

#[test]
fn counting_refuses_the_same_tokens_as_the_exact_states() {
    let mut differently_run = 0;
    for seed in 0..200 {
        let (mut automaton, mut random) = (Automaton::default(), Rng::with_seed(seed));
        let recursion = automaton.declare("R");
        let content = wide_content(&mut automaton, &mut random, seed as u32 % 3, recursion);
        let optional = automaton.optional(content);
        automaton.define(recursion, optional);
        let root = automaton.element_in(&Pattern::start_named(name("r")), content);
        let root = automaton.within(Format::Xml, Level::Whole, root);
        let automaton = Arc::new(automaton);
        let mut exact = Runtime::new(automaton.clone(), root);
        let mut counting = Runtime::counting(automaton, root).with_capacity([4000, 1 << 30][seed as usize % 2]);
        let mut open = vec![Name::plain("r")];
        assert_eq!([&mut exact, &mut counting].map(|it| it.start(open[0], std::iter::empty())), [true; 2]);
        differently_run += usize::from(exact.threads() != counting.threads());
        let favourite = random.u8(..10);
        for step in 0..300 {
            let child = Name::plain(&format!("n{}", if random.bool() { favourite } else { random.u8(..10) }));
            let Some(&parent) = open.last() else { break };
            let ends = random.usize(..if open.len() > 1 { 2 } else { 100 }) == 0;
            let token = if ends { Token::End(parent.into()) } else { Token::Start(child.into(), Vec::new()) };
            assert_eq!(exact.expected().matches(&token), counting.expected().matches(&token), "seed {seed}, {step}");
            let fits = exact.take(&token);
            assert_eq!(counting.take(&token), fits, "seed {seed}, step {step}");
            match (fits, ends) {
                (true, true) => drop(open.pop()),
                (true, false) => open.push(child),
                (false, _) => {}
            }
        }
    }
    assert!(differently_run > 40, "only {differently_run} contents were counted");
}
