//! Each form of a random DTD's automaton accepts what the DTD does.

use super::{Diagram, Form, Grammar, Recognizable, TypeNames};
use crate::alphabet::{Name, NameSet, Pattern, Token};
use crate::schema::{Language, Schema};
use crate::vpa::{Automaton, Runtime};
use crate::vpe::Vpe;
use fastrand::Rng;
use std::collections::BTreeSet;

const TAGS: [&str; 3] = ["a", "b", "c"];

fn model(automaton: &mut Automaton, types: &[Vpe], depth: u32, random: &mut Rng) -> Vpe {
    if depth == 0 {
        return *random.choice(types).unwrap();
    }
    let parts = [(); 2].map(|()| model(automaton, types, depth - 1, random));
    match random.u8(..5) {
        0 => automaton.sequence(parts),
        1 => automaton.union(parts),
        2 => automaton.star(parts[0]),
        _ => automaton.optional(parts[0]),
    }
}

fn random_dtd(automaton: &mut Automaton, random: &mut Rng) -> Vpe {
    let types = TAGS.map(|tag| automaton.declare(tag));
    for (named, tag) in types.into_iter().zip(TAGS) {
        let content = if tag == "c" { Vpe::EMPTY } else { model(automaton, &types, 2, random) };
        let element = automaton.element_in(&Pattern::start_named(NameSet::single(Name::plain(tag))), content);
        automaton.define(named, element);
    }
    types[0]
}

/// Runs every form in one way: a stack holds what was pushed or, for a forest automaton, the state before the node.
fn accepts(diagram: &Diagram, form: Form, word: &[Token]) -> bool {
    let mut runs = BTreeSet::from([(0, Vec::<String>::new())]);
    for token in word {
        let (Token::Start(name, _) | Token::End(name)) = token else { return false };
        let kinds = if let Token::Start(..) = token { ["call", "open", "down"] } else { ["return", "close", "up"] };
        let mut next = BTreeSet::new();
        for (state, stack) in runs {
            for rule in diagram
                .rules
                .iter()
                .filter(|rule| rule.from == state && rule.tag == name.local() && kinds.contains(&rule.kind))
            {
                let (mut stack, symbol) = (stack.clone(), rule.stack.clone().unwrap_or_else(|| state.to_string()));
                let targets: Vec<usize> = match (rule.to, token) {
                    (Some(to), _) if form == Form::Fsa => vec![to],
                    (Some(to), Token::Start(..)) => (stack.push(symbol), vec![to]).1,
                    (Some(to), _) => Vec::from_iter((stack.pop() == Some(symbol)).then_some(to)),
                    (None, _) => {
                        let before = stack.pop().unwrap();
                        diagram
                            .rules
                            .iter()
                            .filter(|it| it.kind == "side" && it.from.to_string() == before && it.stack == rule.stack)
                            .filter_map(|it| it.to)
                            .collect()
                    }
                };
                next.extend(targets.into_iter().map(|to| (to, stack.clone())));
            }
        }
        runs = next;
    }
    runs.iter().any(|(state, _)| diagram.states[*state].1)
}

#[test]
fn every_form_accepts_what_the_schema_does() {
    let (mut valid, mut verdicts) = (0, [0; 2]);
    for seed in 0..80 {
        let (mut automaton, mut random) = (Automaton::default(), Rng::with_seed(seed));
        let (root, other) = (random_dtd(&mut automaton, &mut random), random_dtd(&mut automaton, &mut random));
        let names = TypeNames::new(&Schema::new(Language::Lamstr, root), &automaton);
        let grammar = Grammar::new(&mut automaton, root, &names).minimised(&mut automaton);
        let (verdict, loose) = (grammar.recognizable(&mut automaton), grammar.standard_words(&mut automaton).unwrap());
        let is_exact = matches!(verdict, Recognizable::Yes);
        verdicts[usize::from(is_exact)] += 1;
        assert_eq!(automaton.includes(loose, grammar.root), Some(is_exact), "seed {seed}");
        let (mut runtime, other) =
            (Runtime::new(automaton.stripped().into(), grammar.root), Grammar::new(&mut automaton, other, &names).root);
        for (size, source) in (0..18).zip([grammar.root, other, loose].into_iter().cycle()) {
            let Some(word) = automaton.sample(source, size / 3, &mut random) else { continue };
            runtime.restart();
            let expected = word.iter().all(|token| runtime.take(token)) && runtime.accepts();
            for form in [Form::Vpa, Form::Sta, Form::Pfa, Form::Fsa]
                .into_iter()
                .filter(|form| *form != Form::Fsa || is_exact || expected)
            {
                assert_eq!(accepts(&grammar.diagram(form).unwrap(), form, &word), expected, "seed {seed}: {word:?}");
            }
            valid += usize::from(expected);
        }
    }
    assert!(valid > 300 && verdicts.iter().all(|count| *count > 5), "{valid} {verdicts:?}");
}
