//! A stream's format and its options, and the names that only some formats have.

use super::scope::Usage;
use super::{DeclaredStream, Lowerer, TermKind, Type, Variable};
use crate::alphabet::Format;
use crate::diagnostic::{Code, Span, closest};
use crate::stream::layout::Direction;
use crate::stream::{FormatOptions, OptionType, OptionValue};
use crate::syntax::tree;
use crate::vpe::Vpe;

/// An option of a stream's format.
#[derive(Clone, Debug)]
pub struct FormatSetting {
    pub name: &'static str,
    pub span: Span,
    pub value: SettingValue,
}

#[derive(Clone, Debug)]
pub enum SettingValue {
    Fixed(OptionValue),
    Parameter(u32),
}

fn quoted<'a>(words: impl Iterator<Item = &'a str>) -> String {
    words.map(|word| format!("`{word}`")).collect::<Vec<_>>().join(", ")
}

impl Lowerer<'_> {
    /// All but its options.
    pub(super) fn define_stream(
        &mut self,
        tree: &tree::StreamHead,
        is_broken: bool,
        direction: Direction,
    ) -> DeclaredStream {
        let reported = self.diagnostics.len();
        let declared = tree.annotation.as_ref().map(|annotation| (self.checked_words(annotation), annotation.span));
        let format = self.format(tree, direction);
        let is_void =
            |(vpe, _): (Vpe, Span)| self.uses_broken(vpe) || vpe == Vpe::NEVER && !self.diagnostics.is_empty();
        let broken = is_broken || self.diagnostics.len() > reported || declared.is_some_and(is_void);
        DeclaredStream {
            name: tree.name.text.clone(),
            span: tree.name.span,
            format,
            options: Vec::new(),
            declared,
            broken,
        }
    }

    /// Once every `param` has its type and every input its format.
    pub(super) fn define_options(&mut self, _: usize, item: &tree::Item) {
        let (tree, direction) = match &item.kind {
            tree::ItemKind::Input(tree) => (tree, Direction::Reading),
            tree::ItemKind::Output(tree) => (tree, Direction::Writing),
            _ => return,
        };
        let is_own = |stream: &DeclaredStream| stream.span == tree.name.span && !stream.broken;
        let own = self.program.inputs.iter().chain(&self.program.outputs).find(|stream| is_own(stream));
        let Some(format) = own.map(|stream| stream.format) else { return };
        let options = self.format_settings(tree, format, direction);
        let mut streams = self.program.inputs.iter_mut().chain(&mut self.program.outputs);
        streams.find(|stream| is_own(stream)).into_iter().for_each(|stream| stream.options = options.clone());
    }

    pub(super) fn write_file(&mut self, tree: &tree::StreamHead, name: &tree::Term, body: &tree::Block) -> TermKind {
        let mut output = self.define_stream(tree, false, Direction::Writing);
        output.options = self.format_settings(tree, output.format, Direction::Writing);
        let name = self.term(name, Some(&Type::text()));
        self.in_block(body.span, |this| {
            let stream = this.bind(&tree.name, Type::Output, Usage::default());
            this.program.file_outputs.insert(stream, output);
            TermKind::WriteFile { stream, name: name.into(), body: this.block(body, Some(&Type::Unit)).into() }
        })
    }

    fn format(&mut self, tree: &tree::StreamHead, direction: Direction) -> Format {
        let Some(name) = &tree.format else {
            return if direction == Direction::Reading { self.world.formats.input } else { self.world.formats.output };
        };
        let is_allowed = |format: &Format| direction == Direction::Writing || format.is_readable();
        Format::from_keyword(&name.text).filter(is_allowed).unwrap_or_else(|| {
            let formats = quoted(Format::ALL.iter().filter(|it| is_allowed(it)).map(|format| format.keyword()));
            self.error(Code::UnknownFormat, name.span, format!("the format here must be one of {formats}"));
            Format::Xml
        })
    }

    fn format_settings(&mut self, tree: &tree::StreamHead, format: Format, direction: Direction) -> Vec<FormatSetting> {
        let known = match direction {
            Direction::Reading => FormatOptions::of_input(format),
            Direction::Writing => FormatOptions::of_output(format),
        };
        let mut settings: Vec<FormatSetting> = Vec::new();
        for tree::Setting { name, value } in &tree.options {
            let Some(&(own, wanted)) = known.iter().find(|(known, _)| *known == name.text) else {
                let names = || known.iter().map(|(known, _)| *known);
                let message = format!("`{}` has no option `{}` here", format.keyword(), name.text);
                self.error(Code::BadOption, name.span, message).help = match closest(&name.text, names()) {
                    Some(likely) => Some(format!("did you mean `{likely}`?")),
                    None => (!known.is_empty()).then(|| format!("it has {}", quoted(names()))),
                };
                continue;
            };
            let is_rival = |other: &str| other == own || (format == Format::Xml && [own, other].contains(&"prolog"));
            if let Some(rival) = settings.iter().find(|earlier| is_rival(earlier.name)) {
                let message = format!("`{own}` cannot be given after `{}`", rival.name);
                self.error(Code::BadOption, name.span, message);
            }
            settings.extend(self.setting(own, wanted, value, format));
        }
        settings
    }

    fn setting(
        &mut self,
        name: &'static str,
        wanted: OptionType,
        tree: &tree::Term,
        format: Format,
    ) -> Option<FormatSetting> {
        let variable = match &tree.kind {
            tree::TermKind::Name(_) => match self.term(tree, None).kind {
                TermKind::Variable(variable) => Some((variable, self.program.variable_type(variable))),
                TermKind::Broken => return None,
                _ => None,
            },
            _ => None,
        };
        let value = match (wanted, &tree.kind, variable) {
            (_, tree::TermKind::Error, _) => return None,
            (OptionType::Text, tree::TermKind::Text(text), _) => {
                Some(SettingValue::Fixed(OptionValue::Text(text.clone())))
            }
            (OptionType::Bool, tree::TermKind::Bool(truth), _) => Some(SettingValue::Fixed(OptionValue::Bool(*truth))),
            (OptionType::Int, tree::TermKind::Int(number), _) => Some(SettingValue::Fixed(OptionValue::Int(*number))),
            (OptionType::Input, _, Some((Variable::Input(input), _))) => {
                let is_xml = self.program.inputs[input as usize].format == Format::Xml;
                is_xml.then_some(SettingValue::Fixed(OptionValue::Input(input as usize)))
            }
            (OptionType::Text, _, Some((Variable::Parameter(index), Type::Text(_))))
            | (OptionType::Bool, _, Some((Variable::Parameter(index), Type::Bool)))
            | (OptionType::Int, _, Some((Variable::Parameter(index), Type::Int))) => {
                Some(SettingValue::Parameter(index))
            }
            _ => None,
        };
        let refusal = match (&value, wanted) {
            (Some(SettingValue::Fixed(fixed)), _) => FormatOptions::new(format).set(name, fixed.clone()).err(),
            (Some(SettingValue::Parameter(_)), _) => None,
            (None, OptionType::Text) => Some("a text, as a literal or a `param`"),
            (None, OptionType::Bool) => Some("a `bool`, as a literal or a `param`"),
            (None, OptionType::Int) => Some("an `int`, as a literal or a `param`"),
            (None, OptionType::Input) => Some("an input of the program in the format `xml`"),
        };
        if let Some(expected) = refusal {
            self.error(Code::BadOption, tree.span, format!("`{name}` must be {expected}"));
            return None;
        }
        Some(FormatSetting { name, span: tree.span, value: value? })
    }
}
