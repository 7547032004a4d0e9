//! `return`, `break` and `continue`, which are not reserved: in a file that gives one a meaning, it is a name.

use chumsky::prelude::*;

use super::combinators::*;
use super::cursor::{Cursor, OwnNames};
use super::parts::Terms;
use crate::syntax::lexer::{Kind, mark};
use crate::syntax::tree::TermKind;

const JUMPS: [&str; 3] = ["return", "break", "continue"];

impl OwnNames {
    pub fn of(cursor: &mut Cursor) -> Self {
        let (mut names, mut open) = (OwnNames::default(), Vec::new());
        while let Some(token) = cursor.peek(0) {
            match token.nesting() {
                1 => open.push(token.kind),
                -1 => _ = open.pop(),
                _ => {}
            }
            if let Some(jump) = JUMPS.iter().position(|jump| cursor.is(1, jump)) {
                let declarers = ["let", "var", "fun", "for", "capture", "read", "input", "output", "param", "as"];
                let is_parameter =
                    open.last() == Some(&mark("(")) && cursor.is_any(0, &["(", ","]) && cursor.is(2, ":");
                names.declared[jump] |= is_parameter || cursor.is_any(0, &declarers);
            }
            if cursor.is(0, "import") && cursor.kind(1) == Some(Kind::Text) {
                names.imports_names |= !cursor.spelling(1).starts_with("\"std/") && !cursor.is(2, "as");
            }
            cursor.position += 1;
        }
        names
    }
}

fn jump<'a>(word: &'static str) -> Rule<'a, ()> {
    let index = JUMPS.iter().position(|jump| *jump == word);
    when(move |cursor| {
        let OwnNames { declared, imports_names } = cursor.own_names;
        let is_call = || imports_names && cursor.is(1, "(") && cursor.touches(1);
        let is_jump = cursor.is(0, word) && !index.is_some_and(|index| declared[index]) && !is_call();
        is_jump && cursor.eat(word)
    })
}

pub fn jumps<'a>(terms: &Terms<'a>) -> Rule<'a, TermKind> {
    let value = terms.maybe.clone().map(Box::new).or_not().boxed();
    one_of_these(vec![
        prefixed(jump("return"), &value).map(TermKind::Return).boxed(),
        jump("break").to(TermKind::Break).boxed(),
        jump("continue").to(TermKind::Continue).boxed(),
    ])
}
