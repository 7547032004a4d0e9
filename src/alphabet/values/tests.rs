use super::*;

const TEXTS: [&str; 9] = ["", " ", "a", " a", "a ", "b", "a b", "a  b", "x"];

fn random_set(random: &mut fastrand::Rng, depth: u32) -> (ValueSet, Vec<bool>) {
    if depth == 0 {
        let text = TEXTS[random.usize(..TEXTS.len())];
        return match random.bool() {
            true => (ValueSet::literal(text), TEXTS.map(|other| other == text).into()),
            false => (ValueSet::tokens([text]), TEXTS.map(|other| words(other).eq(words(text))).into()),
        };
    }
    let ((left, in_left), (right, in_right)) = (random_set(random, depth - 1), random_set(random, depth - 1));
    let (set, keep): (_, fn(bool, bool) -> bool) = match random.u8(..4) {
        0 => (left.union(&right), |left, right| left || right),
        1 => (left.intersection(&right), |left, right| left && right),
        2 => (left.difference(&right), |left, right| left && !right),
        _ => (left.complement(), |left, _| !left),
    };
    (set, in_left.into_iter().zip(in_right).map(|(left, right)| keep(left, right)).collect())
}

#[test]
fn operations_agree_with_membership() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..500 {
        let (set, expected) = random_set(&mut random, 3);
        assert_eq!(TEXTS.map(|text| set.contains(text)), *expected, "{set:?}");
        assert_eq!(set.example().is_none(), set.is_empty(), "{set:?}");
        assert!(set.example().into_iter().chain(set.sample(&mut random)).all(|text| set.contains(&text)));
        assert_eq!(set.union(&set.complement()), ValueSet::all());
    }
}

#[test]
fn repeated_joining_ends_and_stays_non_empty() {
    let piece = ValueSet::literals(["a", "b"]);
    assert_eq!(piece.concat(&ValueSet::literal("c")), ValueSet::literals(["ac", "bc"]));
    let joined = (0..10).fold(piece.clone(), |joined, _| joined.union(&joined.concat(&piece)));
    assert_eq!(joined, ValueSet::non_empty());
}

#[test]
fn sets_are_shown_in_the_language() {
    let sets = [
        ValueSet::all(),
        ValueSet::non_empty().difference(&ValueSet::literal("x")),
        ValueSet::tokens(["b", " a"]),
        ValueSet::none(),
    ];
    assert_eq!(sets.map(|set| set.to_string()), ["text", r#"string \ "x""#, r#""a" | "b""#, "never"]);
}

#[test]
fn an_expression_too_large_to_tabulate_still_matches() {
    let regex = Regex::new(regex_syntax::parse("[ab]*a[ab]{16}").unwrap()).unwrap();
    assert!(regex.language().is_none());
    assert!(regex.matches(&format!("ba{}", "b".repeat(16))));
    assert!(!regex.matches(&format!("ab{}", "b".repeat(16))));
}
