//! Whole programs: streams, types and functions around the terms of `generate`.

use super::constructs::{BEYOND_THE_PAPER, IN_THE_PAPER, ITEMS, MAIN_VARIABLES, SHAPES};
use super::generate::{Choices, Generator, Node, Part, Scope, Variable};
use super::types::{Ty, pick};
use fastrand::Rng;

#[derive(Clone)]
pub struct RandomProgram(pub Node);

impl RandomProgram {
    /// With each of `ITEMS` that it mentions.
    pub fn source(&self) -> String {
        let mut source = self.0.text();
        for (names, item) in ITEMS {
            let words = || source.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
            if words().any(|word| names.split(' ').any(|name| name == word)) {
                source = format!("{item}\n{source}");
            }
        }
        source
    }
}

/// A line that shrinking may drop.
fn item(parts: Vec<Part>) -> [Part; 2] {
    [Part::Node(Node { ty: Ty::parse("item"), parts }), Part::Text("\n".into())]
}

pub fn program(seed: u64) -> RandomProgram {
    let mut random = Rng::with_seed(seed);
    let Some(shape) = pick(SHAPES.iter().map(|shape| (shape.weight, shape)), &mut random) else { unreachable!() };
    // Some programs keep to what the paper's rules cover, and each one leaves some constructs out to dwell on the rest.
    let beyond = if random.u8(..4) == 0 { &[] } else { BEYOND_THE_PAPER };
    let all = IN_THE_PAPER.iter().chain(beyond).copied().flatten();
    let constructs = all.filter(|construct| construct.weight >= 10 || random.u8(..3) > 0);
    let constructs = constructs.map(|construct| (construct, Ty::parse(construct.gives))).collect();
    let daring = shape.daring * random.u32(..3);
    let mut generator = Generator { random, constructs, daring, carelessness: 150, names: 0 };

    let (mut scope, mut parts) = (Scope::default(), Vec::new());
    let text = |generator: &mut Generator, template: &str| {
        generator.expand(template, &mut Choices::default(), &Scope::default(), 0).unwrap_or_default()
    };
    if generator.random.u8(..8) == 0 {
        parts.extend(item(text(&mut generator, "input z : $<type>* as $<input format>")));
        scope.bind("z", Ty::parse("input"));
    }
    if generator.random.u8(..8) == 0 {
        parts.extend(item(text(&mut generator, "output w as tokens")));
        scope.bind("w", Ty::parse("output"));
    }
    parts.extend(text(&mut generator, &format!("{}\n{}\n", shape.input, shape.output)));
    scope.bind("s", Ty::parse("input"));
    scope.bind("t", Ty::parse("output"));
    parts.extend(functions(&mut generator, &mut scope));

    parts.push(Part::Text("fun main() {\n".into()));
    for (name, ty, declaration) in MAIN_VARIABLES {
        if generator.random.u8(..3) == 0 {
            parts.extend(item(text(&mut generator, declaration)));
            let is_mutable = declaration.starts_with("var");
            scope.variables.push(Variable { name: name.to_string(), ty: Ty::parse(ty), is_mutable });
        }
    }
    let size = generator.random.u32(2..24);
    parts.extend(generator.expand(shape.body, &mut Choices::default(), &scope, size).unwrap_or_default());
    if scope.variables[0].name == "z" {
        parts.extend(item(text(&mut generator, "; close z")));
    }
    parts.push(Part::Text("\n}\n".into()));
    RandomProgram(Node { ty: Ty::parse("program"), parts })
}

/// Some top-level functions, each of which can call those before it or, now and then, all of them.
fn functions(generator: &mut Generator, scope: &mut Scope) -> Vec<Part> {
    const FORMS: [(&str, &str); 3] = [
        ("fun<T, E>", "() -> $T $E { $(T in E) }"),
        ("fun<P, T, open>", "($x: $P) -> $T { $(T | x: P) }"),
        ("fun<U, V, T, E>", "($x: $U, $y: $V) -> $T $E { $(T in E | x: U, y: V) }"),
    ];
    let mut heads = Vec::new();
    for number in 0..generator.random.usize(..3) {
        let ((pattern, template), mut choices) = (FORMS[generator.random.usize(..FORMS.len())], Choices::default());
        choices.types.extend(generator.random.bool().then(|| ("T".to_owned(), Ty::parse("unit"))));
        heads.push((format!("top{number}"), generator.ty(pattern, &mut choices, scope), template, choices));
    }
    let mut everything = scope.clone();
    heads.iter().for_each(|(name, ty, ..)| everything.bind(name, ty.clone()));
    let mut parts = Vec::new();
    for (name, ty, template, mut choices) in heads {
        let (visible, size) =
            (if generator.random.u8(..6) == 0 { &everything } else { &*scope }, generator.random.u32(1..10));
        parts.extend(item(
            generator.expand(&format!("fun {name}{template}"), &mut choices, visible, size).unwrap_or_default(),
        ));
        scope.bind(&name, ty);
    }
    parts
}
