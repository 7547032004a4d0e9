//! Queries against a naive evaluator on a tree, and the two ways to run a marked expression against each other.

use super::xpath::{Axis, Expression, Kind, Test, parse};
use super::{Marked, Results, Shown, XPath, two_way};
use crate::alphabet::Name;
use crate::diagnostic::FileId;
use crate::stream::{Input, ReadOptions, XmlReader};
use crate::world::World;
use fastrand::Rng;

/// In document order, the document first.
struct Node {
    parent: usize,
    /// One past its last descendant.
    end: usize,
    /// Empty for a text and the document.
    name: &'static str,
    is_attribute: bool,
    text: String,
    xml: String,
}

fn element(tree: &mut Vec<Node>, parent: usize, depth: u32, random: &mut Rng) {
    let (own, name) = (tree.len(), ["a", "b", "c"][random.usize(..3)]);
    tree.push(Node { parent, end: 0, name, is_attribute: false, text: String::new(), xml: format!("<{name}") });
    let leaf = |tree: &mut Vec<Node>, name, text: String, xml: String| {
        tree.push(Node { parent: own, end: tree.len() + 1, name, is_attribute: !name.is_empty(), text, xml });
    };
    if let value @ 1..3 = random.u8(..4) {
        leaf(tree, "i", value.to_string(), format!("i=\"{value}\""));
        tree[own].xml += &format!(" i=\"{value}\"");
    }
    tree[own].xml.push('>');
    for index in 0..random.u32(..=depth) {
        let (child, text) = (tree.len(), random.u8(1..3).to_string());
        if index % 2 == 0 && random.bool() {
            leaf(tree, "", text.clone(), text)
        } else {
            element(tree, own, depth - 1, random)
        }
        let (text, xml) = (tree[child].text.clone(), tree[child].xml.clone());
        tree[own].text += &text;
        tree[own].xml += &xml;
    }
    tree[own].end = tree.len();
    tree[own].xml += &format!("</{name}>");
}

fn document(random: &mut Rng) -> Vec<Node> {
    let mut tree = vec![Node {
        parent: usize::MAX,
        end: 0,
        name: "",
        is_attribute: false,
        text: String::new(),
        xml: String::new(),
    }];
    element(&mut tree, 0, 5, random);
    (tree[0].end, tree[0].text, tree[0].xml) = (tree.len(), tree[1].text.clone(), tree[1].xml.clone());
    tree
}

fn select(tree: &[Node], context: usize, Expression(kind, _): &Expression) -> Vec<usize> {
    let filter = |nodes: Vec<usize>, predicate| {
        Vec::from_iter(
            (0..nodes.len()).filter(|at| holds(tree, nodes[*at], [at + 1, nodes.len()], predicate)).map(|at| nodes[at]),
        )
    };
    let mut found: Vec<usize> = match kind {
        Kind::Root => vec![0],
        Kind::Filter(nodes, predicate) => filter(select(tree, context, nodes), predicate),
        Kind::Binary(_, left, right) => [select(tree, context, left), select(tree, context, right)].concat(),
        Kind::Step(from, step) => select(tree, context, from)
            .into_iter()
            .flat_map(|from| {
                let (own, is_inside) =
                    (&tree[from], |outer: usize, inner: usize| outer < inner && inner < tree[outer].end);
                let is_on_axis = |other: &usize| {
                    let (other, node) = (*other, &tree[*other]);
                    let is_sibling = node.parent == own.parent && !own.is_attribute;
                    other == from && matches!(step.axis, Axis::Own | Axis::AncestorOrSelf | Axis::DescendantOrSelf)
                        || node.is_attribute == (step.axis == Axis::Attribute)
                            && match step.axis {
                                Axis::Child | Axis::Attribute => node.parent == from,
                                Axis::Parent => own.parent == other,
                                Axis::Descendant | Axis::DescendantOrSelf => is_inside(from, other),
                                Axis::Ancestor | Axis::AncestorOrSelf => is_inside(other, from),
                                Axis::FollowingSibling => is_sibling && other > from,
                                Axis::PrecedingSibling => is_sibling && other < from,
                                Axis::Following => other >= own.end,
                                Axis::Preceding => node.end <= from,
                                Axis::Own => false,
                            }
                };
                let passes = |other: &usize| match (&step.test, &tree[*other]) {
                    (Test::Names(names), node) => {
                        !node.name.is_empty()
                            && node.is_attribute == (step.axis == Axis::Attribute)
                            && names.contains(Name::plain(node.name))
                    }
                    (Test::Text, node) => node.name.is_empty() && *other > 0,
                    (Test::Node, _) => true,
                };
                let mut nodes: Vec<usize> = (0..tree.len()).filter(is_on_axis).filter(passes).collect();
                if matches!(step.axis, Axis::Ancestor | Axis::AncestorOrSelf | Axis::PrecedingSibling | Axis::Preceding)
                {
                    nodes.reverse();
                }
                step.predicates.iter().fold(nodes, filter)
            })
            .collect(),
        _ => vec![context],
    };
    found.sort_unstable();
    found.dedup();
    found
}

fn holds(tree: &[Node], node: usize, place: [usize; 2], predicate: &Expression) -> bool {
    let number = |it: &Expression| match &it.0 {
        Kind::Number(number) => *number,
        Kind::Call(name, _) => place[usize::from(name == "last")] as f64,
        _ => f64::NAN,
    };
    let texts = |path| select(tree, node, path).into_iter().map(|node| tree[node].text.as_str());
    match &predicate.0 {
        Kind::Binary("and", left, right) => holds(tree, node, place, left) && holds(tree, node, place, right),
        Kind::Binary("or", left, right) => holds(tree, node, place, left) || holds(tree, node, place, right),
        Kind::Binary(operator, left, right) if *operator != "|" => match (&left.0, &right.0) {
            (Kind::Call(..), _) => super::formula::compares(operator, number(left), number(right)),
            (_, Kind::Literal(literal)) => texts(left).any(|text| (text == literal) == (*operator == "=")),
            _ => texts(left)
                .any(|text| super::formula::compares(operator, text.parse().unwrap_or(f64::NAN), number(right))),
        },
        Kind::Call(name, arguments) if name == "not" => !holds(tree, node, place, &arguments[0]),
        Kind::Call(name, arguments) if name != "last" => texts(&arguments[0])
            .next()
            .is_some_and(|it| if name == "contains" { it.contains('2') } else { it.starts_with('2') }),
        Kind::Number(_) | Kind::Call(..) => number(predicate) == place[0] as f64,
        _ => texts(predicate).next().is_some(),
    }
}

fn pick<'a>(choices: &'a str, random: &mut Rng) -> &'a str {
    random.choice(Vec::from_iter(choices.split(';'))).unwrap()
}

fn path(depth: u32, random: &mut Rng) -> String {
    let step = |_| {
        let axis = pick(
            ";;;descendant::;parent::;ancestor::;following-sibling::;preceding-sibling::;following::;preceding::;ancestor-or-self::;descendant-or-self::;self::",
            random,
        );
        let mut step = if random.u8(..10) == 0 {
            pick("@i;..;.//b", random).to_owned()
        } else {
            axis.to_owned() + pick("a;b;*;*;text();node()", random)
        };
        if !step.ends_with("..") && random.u8(..6) == 0 {
            step += pick("[1];[2];[last()];[position() > 2]", random);
        }
        while depth > 0 && !step.ends_with("..") && random.u8(..3) == 0 {
            let template = pick(
                "P;P;not(P);P and P;P or not(P);P | P;1;2;last();position() < 3;position() > 1;3;position() = 2 or P;position() > 1 and position() < last();position() != last();(P)[1];(P)[2];P = '1';P != '12';P > 1;contains(P, '2');starts-with(P, '2');contains(P | P, '2');contains((P)[position() < 3], '2')",
                random,
            );
            step += &format!(
                "[{}]",
                template
                    .split_inclusive('P')
                    .map(|piece| piece.replace('P', &path(depth - 1, random)))
                    .collect::<String>()
            );
        }
        step
    };
    (0..1 + depth % 2 + u32::from(depth == 2)).map(step).collect::<Vec<_>>().join("/")
}

fn printed(shown: Shown, memory: usize, run: impl FnOnce(&mut Results)) -> String {
    let mut out = Vec::new();
    let mut results = Results::new(shown, &mut out, memory);
    run(&mut results);
    results.finish().unwrap();
    String::from_utf8(out).unwrap()
}

fn reader(tree: &[Node]) -> XmlReader {
    XmlReader::new(Input::from_bytes("tree", tree[0].xml.clone()), &ReadOptions::default())
}

#[test]
fn xpath_agrees_with_a_naive_evaluator() {
    let count = std::env::var("LAMSTR_QUERIES").map_or(4000, |count| count.parse().unwrap());
    let (mut fruitful, mut refused) = (0, 0);
    for seed in 0..count {
        let mut random = Rng::with_seed(seed);
        let (tree, query) = (
            document(&mut random),
            pick("//P;//P;//*/P;(//P)[2];(//P)[last()];//P | //@i", &mut random)
                .replace('P', &path(1 + seed as u32 % 2, &mut random)),
        );
        let Ok(compiled) = XPath::compile(FileId::default(), &query, &[]) else {
            refused += 1;
            continue;
        };
        let expected = select(&tree, 0, &parse(FileId::default(), &query, &[]).unwrap());
        let (shown, memory) = [(Shown::Xml, 16), (Shown::Xml, 1 << 20), (Shown::Count, 16)][seed as usize % 3];
        let lines: String = expected.iter().map(|node| tree[*node].xml.clone() + "\n").collect();
        let found = printed(shown, memory, |results| drop(compiled.run(&mut reader(&tree), results).unwrap()));
        assert_eq!(
            found,
            if shown == Shown::Count { format!("{}\n", expected.len()) } else { lines },
            "seed {seed}: {query} on {}",
            tree[0].xml
        );
        fruitful += usize::from(!expected.is_empty());
    }
    assert!(fruitful > 800 && refused < count / 4, "{fruitful} queries found anything, and {refused} were refused");
}

#[test]
fn marked_expressions_agree_with_xpath_one_way_and_two_way() {
    let queries = [
        ("_[any . $a[any] . any . b[any] . any]", "/*/a[following-sibling::b]"),
        ("_[any . _[any . $_(@i)[any]] . any]", "/*/*/node()[last()][@i]"),
        ("_[node . $element . any] | _[$b[any] . any]", "/*/node()[2][self::*] | /*/node()[1][self::b]"),
        ("_[any . a[any] . node . $element . any]", "/*/*[preceding-sibling::node()[2][self::a]]"),
        (
            "_[any . _[any . b[any] . any . $a[any] . node+] . any]",
            "/*/*/a[preceding-sibling::b][following-sibling::node()]",
        ),
    ];
    let mut fruitful = 0;
    for (seed, (expression, xpath)) in (0..600).zip(queries.into_iter().cycle()) {
        let (tree, mut world) = (document(&mut Rng::with_seed(seed)), World::default());
        let (scope, file) = (world.sources.add("", ""), world.sources.add("query", expression));
        let types = crate::lower::lower_expressions(&mut world, (scope, None), &[file, file], true).0;
        let (query, input) =
            (Marked { marked: types[0], erased: types[1] }, Input::from_bytes("tree", tree[0].xml.clone()));
        let expected: String = select(&tree, 0, &parse(file, xpath, &[]).unwrap())
            .iter()
            .map(|node| tree[*node].xml.clone() + "\n")
            .collect();
        assert_eq!(
            printed(Shown::Xml, 16, |it| drop(query.run(&mut world.automaton, &mut reader(&tree), it).unwrap())),
            expected,
            "seed {seed}"
        );
        assert_eq!(
            printed(Shown::Xml, 16, |it| drop(
                two_way(query, &mut world.automaton, input, &world.options, it).unwrap()
            )),
            expected,
            "seed {seed}"
        );
        fruitful += usize::from(!expected.is_empty());
    }
    assert!(fruitful > 40, "only {fruitful} queries found anything");
}

#[test]
fn the_two_ways_agree_on_random_expressions() {
    fn row(depth: u32, random: &mut Rng) -> String {
        let piece = |random: &mut Rng| {
            pick("any;any;any;node;a[any]?;(node . node)*;(a[any] | string)*;_[b[any] . any]*;_(@i)[any]", random)
        };
        let [before, after] = [(); 2].map(|()| Vec::from_iter((0..2).map(|_| piece(random))).join(" . "));
        let marked = if depth == 0 {
            pick("$element;$a[any];$_[string]", random).into()
        } else {
            format!("_[{}]", row(depth - 1, random))
        };
        format!("{before} . {marked} . {after}")
    }
    let mut fruitful = 0;
    for seed in 0..600 {
        let (mut random, mut world) = (Rng::with_seed(seed), World::default());
        let (tree, expression) = (document(&mut random), format!("_[{}]", row(seed as u32 % 3, &mut random)));
        let (scope, file) = (world.sources.add("", ""), world.sources.add("query", &expression));
        let types = crate::lower::lower_expressions(&mut world, (scope, None), &[file, file], true).0;
        let (query, input) =
            (Marked { marked: types[0], erased: types[1] }, Input::from_bytes("tree", tree[0].xml.clone()));
        let one =
            printed(Shown::Positions, 16, |it| drop(query.run(&mut world.automaton, &mut reader(&tree), it).unwrap()));
        let two = printed(Shown::Positions, 16, |it| {
            drop(two_way(query, &mut world.automaton, input, &world.options, it).unwrap())
        });
        assert_eq!(one, two, "{expression} on {}", tree[0].xml);
        fruitful += usize::from(!one.is_empty());
    }
    assert!(fruitful > 60, "only {fruitful} queries found anything");
}
