//! What the cursor stands in, told from the tokens around it, since a half-typed term does not parse.
//!
//! Where a stream decides what fits, the result holds a probe: the same text with a whole term in place of the
//! half-typed one, which the checker can be asked about.

use crate::syntax::lexer::{Kind, continues_word, is_closed, lex, starts_word};
use std::ops::Range;

pub enum Site<'a> {
    /// In a comment or a string.
    Prose,
    /// A name of the program: one of this import's, if it follows `module::`.
    Name {
        module: Option<&'a str>,
    },
    OnStream(Probe<'a>),
}

pub struct Probe<'a> {
    pub text: String,
    /// The byte of that text to ask about.
    pub focus: usize,
    pub stream: &'a str,
    pub wanted: Wanted<'a>,
    /// The part of the name that is already in the document.
    pub typed: Range<usize>,
}

pub enum Wanted<'a> {
    /// After `s?`: an element, or a text.
    Read,
    /// After `t!`: an element, or any value.
    Write,
    /// After `<`: the name of the next element.
    Tag,
    /// At the start of a `match` arm: a whole pattern.
    Arm,
    /// In a pattern argument: the name of an element that is yet to come, at any depth.
    LaterTag,
    /// After `.` or `..`, or at the start of an edit's arm: a step of a path. The probe names no stream.
    Step,
    /// After `@`: an attribute of what a path selects; or of the next element, if it has this name, other than those `listed` already.
    Attribute { element: Option<&'a str>, listed: Vec<&'a str> },
}

/// The code on both sides of the name that is being typed.
struct Around<'a> {
    text: &'a str,
    /// The tokens before it, with the pieces of each XML name joined, and where each starts.
    words: Vec<&'a str>,
    starts: Vec<usize>,
    typed: Range<usize>,
    /// Where the name ends, which may be after the cursor.
    name_end: usize,
}

fn in_xml_name(character: char) -> bool {
    continues_word(character) || matches!(character, '-' | ':')
}

fn is_name(word: &str) -> bool {
    word.starts_with(starts_word) || word.starts_with('`')
}

/// The identifier that a word ends in: `s` in `id:s`.
fn identifier(word: &str) -> &str {
    word.rsplit(|character| !continues_word(character)).next().unwrap_or(word)
}

pub fn site(text: &str, cursor: usize) -> Site<'_> {
    let lexed = lex(text);
    let in_comment = lexed.comments.iter().any(|comment| comment.start < cursor && cursor <= comment.end);
    let in_string = lexed.tokens.iter().any(|token| {
        let is_inside = || cursor < token.end || cursor == token.end && !is_closed(&text[token.range()]);
        token.kind == Kind::Text && token.start < cursor && is_inside()
    });
    if in_comment || in_string {
        return Site::Prose;
    }
    let module = text[..cursor].trim_end_matches(continues_word).strip_suffix("::").map(identifier);
    if module.is_some() {
        return Site::Name { module };
    }
    Around::new(text, cursor).probe().map_or(Site::Name { module }, Site::OnStream)
}

impl<'a> Around<'a> {
    fn new(text: &'a str, cursor: usize) -> Self {
        let typed = text[..cursor].trim_end_matches(in_xml_name).len()..cursor;
        let name_end = text.len() - text[cursor..].trim_start_matches(in_xml_name).len();
        let mut ranges: Vec<Range<usize>> = Vec::new();
        for token in lex(&text[..typed.start]).tokens {
            let continues_name = text[token.range()].chars().all(in_xml_name);
            match ranges.last_mut() {
                Some(last) if continues_name && last.end == token.start && is_name(&text[last.clone()]) => {
                    last.end = token.end;
                }
                _ => ranges.push(token.range()),
            }
        }
        let spelling = |range: &Range<usize>| if &text[range.clone()] == "▷" { "|>" } else { &text[range.clone()] };
        let (words, starts) = ranges.iter().map(|range| (spelling(range), range.start)).unzip();
        Around { text, words, starts, typed, name_end }
    }

    fn probe(&self) -> Option<Probe<'a>> {
        let count = self.words.len();
        let has_body = self.text[self.name_end..].starts_with(['[', '(', '{']);
        match self.words[..] {
            [.., stream, "?"] if self.is_stream_operator(count - 1) => {
                let whole = if has_body { "_" } else { "string" };
                Some(self.replace(self.typed.start..self.name_end, whole, count - 2, stream, Wanted::Read))
            }
            [.., stream, "!"] if self.is_stream_operator(count - 1) => {
                let whole = if has_body { "x" } else { "x[]" };
                Some(self.replace(self.typed.start..self.name_end, whole, count - 2, stream, Wanted::Write))
            }
            [.., owner, "@"] if owner == ")" || self.is_stream_operator(count - 1) => {
                let wanted = Wanted::Attribute { element: None, listed: Vec::new() };
                Some(Probe { stream: identifier(owner), wanted, ..self.in_path("x") })
            }
            [.., "." | ".."] => Some(self.in_path("_")),
            [.., "{" | "," | "}"] if self.is_among_edit_arms() => Some(self.in_path("_")),
            [.., "(" | "," | "-", "@"] if let Some(probe) = self.in_attribute_list() => Some(probe),
            [.., "@"] => {
                self.in_pattern(count - 1, self.name_end, Wanted::Attribute { element: None, listed: Vec::new() })
            }
            [.., "<"] => self.in_pattern(count - 1, self.past('>', self.name_end), Wanted::Tag),
            [.., "{" | "," | "}"] => self.in_arm(count, count, self.name_end, Wanted::Arm),
            _ => None,
        }
    }

    /// Whether the word at `index` touches an identifier before it, as in `s?` and not in `if !`.
    fn is_stream_operator(&self, index: usize) -> bool {
        let before = self.words[index - 1];
        is_name(before) && self.starts[index - 1] + before.len() == self.starts[index]
    }

    /// A probe with `whole` in place of `range`, about the stream whose name is the word at `index`.
    fn replace(&self, range: Range<usize>, whole: &str, index: usize, word: &'a str, wanted: Wanted<'a>) -> Probe<'a> {
        let stream = identifier(word);
        let focus = (self.starts[index] + word.len() - stream.len()).min(range.start);
        let text = [&self.text[..range.start], whole, &self.text[range.end..]].concat();
        Probe { text, focus, stream, wanted, typed: self.typed.clone() }
    }

    /// A probe with `step` as the name, and with the body of its `for`, `if let` or arm, if that is yet to be typed.
    fn in_path(&self, step: &str) -> Probe<'a> {
        let rest = &self.text[self.name_end..];
        let rest_of_line = rest.lines().next().unwrap_or_default().split([',', '}', ';']).next().unwrap_or_default();
        let mut before = self.words.rsplit(|word| matches!(*word, "{" | "}" | ";" | "[" | "," | "=>"));
        let body = match before.next().unwrap_or_default() {
            _ if rest_of_line.contains(['{', ')']) || rest_of_line.contains("=>") => "",
            ["for", ..] | ["if", "let", ..] | ["else", "if", "let", ..] => " {}",
            _ if self.is_among_edit_arms() => " => ()",
            _ => "",
        };
        let text = [&self.text[..self.typed.start], step, body, rest].concat();
        Probe { text, focus: self.typed.start, stream: "", wanted: Wanted::Step, typed: self.typed.clone() }
    }

    /// Inside `with { }`, and not in the body of an arm.
    fn is_among_edit_arms(&self) -> bool {
        let Some(open) = self.open_bracket(self.words.len()) else { return false };
        let latest = self.words[open..].iter().rfind(|word| matches!(**word, "," | "}" | "=>"));
        self.words[..=open].ends_with(&["with", "{"]) && latest != Some(&"=>")
    }

    /// `offset`, or one more if `mark` stands there.
    fn past(&self, mark: char, offset: usize) -> usize {
        offset + usize::from(self.text[offset..].starts_with(mark))
    }

    /// The innermost bracket that is still open before the word at `index`.
    fn open_bracket(&self, index: usize) -> Option<usize> {
        let mut depth = 0;
        self.words[..index].iter().rposition(|word| {
            depth += i32::from(matches!(*word, ")" | "]" | "}")) - i32::from(matches!(*word, "(" | "[" | "{"));
            depth < 0
        })
    }

    /// Just after the `)` that closes the list around the cursor; or after the name, if it has not been typed yet.
    fn end_of_list(&self) -> usize {
        let (rest, mut depth) = (&self.text[self.name_end..], 0);
        let closing = lex(rest).tokens.into_iter().find(|token| {
            depth += token.nesting();
            depth < 0
        });
        self.name_end + closing.filter(|token| &rest[token.range()] == ")").map_or(0, |token| token.end)
    }

    /// `t!a(@`, `<a(@id, @` or `copy s to t (-@`.
    fn in_attribute_list(&self) -> Option<Probe<'a>> {
        let open = self.open_bracket(self.words.len())?;
        let listed = self.words[open..].windows(3).filter_map(|words| match *words {
            ["(" | "," | "-", "@", name] => Some(name),
            _ => None,
        });
        let attribute_of = |element| Wanted::Attribute { element, listed: listed.collect() };
        let list = self.starts[open]..self.end_of_list();
        let body = if self.text[list.end..].trim_start().starts_with(['[', '{']) { "" } else { "[]" };
        match self.words[..=open] {
            [.., "<", element, "("] => self.in_pattern(open - 2, self.past('>', list.end), attribute_of(Some(element))),
            [.., stream, "!" | "?", element, "("] if is_name(element) => {
                Some(self.replace(list, body, open - 3, stream, attribute_of(Some(element))))
            }
            [.., "copy", stream, "to", _, "("] => Some(self.replace(list, body, open - 3, stream, attribute_of(None))),
            _ => None,
        }
    }

    /// The first word of the pattern that goes on with the word at `index`.
    fn start_of_pattern(&self, mut index: usize) -> usize {
        loop {
            let before = &self.words[..index];
            index = match before {
                [.., name, "("] if is_name(name) => return index,
                [.., name, "!"] if is_name(name) && self.is_stream_operator(index - 1) => return index,
                [.., "|" | "&" | "\\" | "!" | "(" | "~"] => index - 1,
                [.., ">"] => match before.iter().rposition(|word| matches!(*word, "<" | "</")) {
                    Some(tag) => tag,
                    None => return index,
                },
                [.., "string" | "eof"] => index - 1,
                [.., "@" | "#", name] if is_name(name) => index - 2,
                _ => return index,
            };
        }
    }

    /// A tag or attribute that starts at the word `first` and ends at the byte `end`, somewhere in a pattern.
    fn in_pattern(&self, first: usize, end: usize, wanted: Wanted<'a>) -> Option<Probe<'a>> {
        let (start, own) = (self.start_of_pattern(first), self.starts[first]..end);
        match self.words[..start] {
            [.., stream, "|>" | "?"] => Some(self.replace(own, "~", start - 2, stream, wanted)),
            [.., stream, "!"] => Some(self.replace(own, "<x>", start - 2, stream, wanted)),
            _ => self.in_arm(start, first, end, wanted).or_else(|| self.in_argument(start, first)),
        }
    }

    /// The pattern that starts at the word `start` is an arm's. Asking at the arm leaves out what earlier arms take.
    fn in_arm(&self, start: usize, first: usize, end: usize, wanted: Wanted<'a>) -> Option<Probe<'a>> {
        let open = self.open_bracket(start)?;
        let ([.., "match", stream, "{"], [.., "{" | "," | "}"]) = (&self.words[..=open], &self.words[..start]) else {
            return None;
        };
        let rest_of_line = self.text[end..].lines().next().unwrap_or_default();
        let has_body = rest_of_line.split([',', '}']).next().is_some_and(|arm| arm.contains("=>"));
        let whole = if has_body { "~" } else { "~ => (), " };
        let end = if has_body { end } else { self.past(',', end) };
        let byte = |index: usize| self.starts.get(index).copied().unwrap_or(self.typed.start);
        Some(Probe { focus: byte(start), ..self.replace(byte(first)..end, whole, open - 1, stream, wanted) })
    }

    /// `each(s, <`: a call that lacks arguments is not followed, so a test takes the place of the whole call.
    fn in_argument(&self, start: usize, first: usize) -> Option<Probe<'a>> {
        let open = self.open_bracket(start)?;
        let ([.., callee, "("], [stream, ",", ..]) = (&self.words[..=open], &self.words[open + 1..start]) else {
            return None;
        };
        if !is_name(callee) || self.words[first..] != ["<"] {
            return None;
        }
        let call = self.starts[open - 1]..self.end_of_list().max(self.past('>', self.name_end));
        Some(self.replace(call, &format!("{stream} |> ~"), open + 1, stream, Wanted::LaterTag))
    }
}
