//! Random documents and queries, over so few names and values that they often meet.

use fastrand::Rng;

/// Comments and processing instructions.
#[derive(Clone, Copy, PartialEq)]
pub enum Markup {
    With,
    Without,
}

pub fn pick<'a>(choices: &'a str, random: &mut Rng) -> &'a str {
    random.choice(Vec::from_iter(choices.split(';'))).unwrap()
}

pub fn document(markup: Markup, random: &mut Rng) -> String {
    let outside = if markup == Markup::With { ";;;<!--1-->;<?p 2?>" } else { "" };
    [pick(outside, random), &element(5, markup, random), pick(outside, random)].concat()
}

fn element(depth: u32, markup: Markup, random: &mut Rng) -> String {
    let (name, attributes) = (pick("a;b;c", random), pick(r#";; i="1"; i="2"; i="1" j="2"; j="1" i="1""#, random));
    let count = random.u32(..=depth);
    let child = |index: u32| match random.u8(..8) {
        0..4 if index.is_multiple_of(2) => pick("1;2", random).to_owned(),
        4 if markup == Markup::With => pick("<!--1-->;<!--2-->;<?p 2?>;<?q?>", random).to_owned(),
        _ => element(depth - 1, markup, random),
    };
    let content: String = (0..count).map(child).collect();
    if content.is_empty() {
        format!("<{name}{attributes}/>")
    } else {
        format!("<{name}{attributes}>{content}</{name}>")
    }
}

const AXES: &str = ";;;;descendant::;parent::;ancestor::;following-sibling::;preceding-sibling::;following::;preceding::;\
    ancestor-or-self::;descendant-or-self::;self::";

const TESTS: &str = "a;a;b;b;*;*;*;*;text();text();node();node();comment();processing-instruction('p')";

/// In each, a `P` is a path.
const NAVIGATING: &str = "P;P;not(P);P and P;P or not(P);P | P;1;2;last();position() < 3;position() > 1;3;position() = 2 or P;\
    position() > 1 and position() < last();position() != last();(P)[1];(P)[2];P = '1';P != '12';P > 1;contains(P, '2');\
    starts-with(P, '2');contains(P | P, '2');contains((P)[position() < 3], '2');position() mod 2 = 0;last() - 1;\
    local-name(.) = 'a';@i = @j;@i + 1 = 2;. = 2";

const CALCULATING: &str = "count(P) = 2;count(P);sum(P) > 2;P = P;P != P;P < P;P = /*/P;string-length() > 1;\
    normalize-space(P) = '1';name(P) = 'b';substring(., 2, 1) = '2';translate(P, '12', '21') = '1';P * 2 > 3;\
    round(P div 2) = 1;P = true();-P < -1;last() div 2;substring-after(., '1') = '2';count(P) > position()";

const QUERIES: &str = "//P;//P;//P;//P;//*/P;/*/P;(//P)[2];(//P)[last()];//P | //@i;count(//P);sum(//P);string(//P);name(//P);\
    //P = 2;//P != //P;boolean(//P) and 1 < //P;concat(count(//P) mod 3, '-', floor(//P div 7))";

pub fn query(random: &mut Rng) -> String {
    let depth = random.u32(1..3);
    filled(pick(QUERIES, random), depth, random)
}

fn filled(template: &str, depth: u32, random: &mut Rng) -> String {
    template.split_inclusive('P').map(|piece| piece.replace('P', &path(depth, random))).collect()
}

fn path(depth: u32, random: &mut Rng) -> String {
    let steps = (0..1 + depth % 2 + u32::from(depth == 2 && random.bool())).map(|_| step(depth, random));
    Vec::from_iter(steps).join("/")
}

fn step(depth: u32, random: &mut Rng) -> String {
    let mut step = match random.u8(..8) {
        0 => pick("@i;@*;..;.//b", random).to_owned(),
        _ => [pick(AXES, random), pick(TESTS, random)].concat(),
    };
    if step == ".." {
        return step;
    } else if random.u8(..6) == 0 {
        step += pick("[1];[2];[last()];[position() > 2]", random);
    }
    while depth > 0 && random.u8(..3) == 0 {
        let template = pick(if random.u8(..3) == 0 { CALCULATING } else { NAVIGATING }, random);
        step += &format!("[{}]", filled(template, depth - 1, random));
    }
    step
}
