//! The formatter. It keeps comments, single blank lines, the spelling of each token, and the breaks that the
//! author made after an opening bracket, between statements or at an operator. All other layout is its own.

mod blocks;
mod layout;
mod paths;
mod printer;
mod terms;
mod types;

use super::lexer::lex;
use super::parser::{parse_file, shape};
use super::tree::{Item, ItemKind, Setting, StreamHead};
use crate::diagnostic::{Code, Diagnostic, FileId, Span};
use printer::{Gap, Printer};

/// The text in the one style, or its syntax errors. The result is parsed again, and must give the same tree.
pub fn format(file: FileId, text: &str) -> Result<String, Vec<Diagnostic>> {
    let (tree, diagnostics) = parse_file(file, text);
    if !diagnostics.is_empty() {
        return Err(diagnostics);
    }
    let lexed = lex(text);
    let mut printer = Printer::new(text, &lexed);
    printer.items(&tree.items);
    printer.gap(text.len() as u32, Gap { flat: None, blank_before: true, blank_after: false });
    let formatted = layout::render(&printer.pieces);
    if shape(&formatted) == shape(text) && comments(&formatted).eq(comments(text)) {
        return Ok(formatted);
    }
    let message = "formatting would change what this file means, so it is left as it is";
    Err(vec![
        Diagnostic::error(Code::CannotFormat, Span::new(file, 0..0), message).with_note("this is a fault in lamstr"),
    ])
}

fn comments(text: &str) -> impl Iterator<Item = &str> {
    lex(text).comments.into_iter().map(|comment| text[comment].trim_end())
}

impl Printer<'_> {
    fn items(&mut self, items: &[Item]) {
        let paragraphs: Vec<_> = items.chunk_by(|_, next| self.newlines_before(next.span.start as usize) < 2).collect();
        for paragraph in paragraphs {
            let is_stream = |item: &Item| matches!(item.kind, ItemKind::Input(_) | ItemKind::Output(_));
            for run in paragraph.chunk_by(|above, below| is_stream(above) && is_stream(below)) {
                let beside_output = run.iter().any(|item| matches!(item.kind, ItemKind::Output(_)));
                for item in run {
                    self.gap(item.span.start, Gap::loose(None));
                    self.item(item, beside_output);
                }
            }
        }
    }

    fn item(&mut self, item: &Item, beside_output: bool) {
        match &item.kind {
            ItemKind::Import { path, alias, options } => {
                self.lead("import ", path.span);
                alias.iter().for_each(|alias| self.lead(" as ", alias.span));
                self.text(if options.is_empty() { "" } else { " " });
                self.options(options);
            }
            ItemKind::Namespace { prefix, uri } => {
                match prefix {
                    Some(prefix) => self.lead("namespace ", prefix.span),
                    None => self.text("default namespace"),
                }
                self.lead(" = ", uri.span);
            }
            ItemKind::Type { name, definition } => {
                self.lead("type ", name.span);
                self.text(" =");
                self.definition(definition);
            }
            ItemKind::Input(stream) => self.stream(if beside_output { "input  " } else { "input " }, stream),
            ItemKind::Output(stream) => self.stream("output ", stream),
            ItemKind::Param { name, annotation, default } => {
                self.lead("param ", name.span);
                if let Some(annotation) = annotation {
                    self.text(" : ");
                    self.value_type(annotation);
                }
                default.iter().for_each(|default| self.term_after(" = ", default));
            }
            ItemKind::Constant { name, annotation, value } => {
                self.lead("let ", name.span);
                self.annotation(annotation.as_ref());
                self.term_after(" = ", value);
                self.text(";");
            }
            ItemKind::Function(function) => self.function(function),
        }
    }

    fn stream(&mut self, keyword: &'static str, stream: &StreamHead) {
        self.lead(keyword, stream.name.span);
        if let Some(annotation) = &stream.annotation {
            self.text(" :");
            self.definition(annotation);
        }
        stream.format.iter().for_each(|format| self.lead(" as ", format.span));
        self.options(&stream.options);
    }

    fn options(&mut self, options: &[Setting]) {
        if !options.is_empty() {
            let span = |option: &Setting| option.name.span.to(option.value.span);
            self.parenthesised(options, span, |printer, option| {
                printer.copy(option.name.span);
                printer.term_after(" = ", &option.value);
            });
        }
    }
}
