//! The reader or writer of a stream, with the options that its format has in this run.

use super::{Literal, Settings, StreamPlan};
use crate::alphabet::{Format, Prefixes, Token};
use crate::diagnostic::{Code, Diagnostic, Position};
use crate::lower::SettingValue;
use crate::stream::layout::Layout;
use crate::stream::{self, FormatOptions, NotationReader, OptionValue, Reading, Stall, ValueReader};

impl StreamPlan {
    pub(super) fn format_options(
        &self,
        parameters: &[Literal],
        settings: &Settings,
    ) -> Result<FormatOptions, Diagnostic> {
        let mut options = FormatOptions { raw_cells: settings.raw_cells, ..FormatOptions::new(self.format) };
        for setting in &self.options {
            let value = match &setting.value {
                SettingValue::Fixed(value) => value.clone(),
                SettingValue::Parameter(index) => match &parameters[*index as usize] {
                    Literal::Text(text) => OptionValue::Text(text.to_string()),
                    Literal::Bool(truth) => OptionValue::Bool(*truth),
                    Literal::Int(number) => OptionValue::Int(*number),
                    _ => unreachable!("an option's parameter has the option's type"),
                },
            };
            options.set(setting.name, value).map_err(|expected| {
                Diagnostic::usage(Code::BadOption, setting.span, format!("`{}` must be {expected}", setting.name))
            })?;
        }
        Ok(options)
    }
}

/// The reader of any format but XML.
#[expect(clippy::large_enum_variant, reason = "there is one for each input")]
pub enum TokenReader {
    Notation(NotationReader),
    Values(ValueReader),
}

impl TokenReader {
    pub fn new(
        input: stream::Input,
        plan: &StreamPlan,
        options: FormatOptions,
        read: &stream::ReadOptions,
        prefixes: &Prefixes,
    ) -> Self {
        if matches!(plan.format, Format::Tokens | Format::Sexp) {
            let declared = prefixes.declared.iter().map(|(prefix, namespace)| (prefix.clone(), namespace.uri().into()));
            return TokenReader::Notation(NotationReader::new(input, plan.format, declared.collect(), read));
        }
        let layout = plan.layout.clone().unwrap_or_else(|| Layout::untyped().into());
        TokenReader::Values(ValueReader::new(
            input,
            Reading { format: plan.format, layout, options, read: read.clone() },
        ))
    }

    pub fn next_token(&mut self, stall: Stall) -> Result<Token, Diagnostic> {
        match self {
            TokenReader::Notation(reader) => reader.next_token(stall),
            TokenReader::Values(reader) => reader.next_token(stall),
        }
    }

    pub fn position(&self) -> Position {
        match self {
            TokenReader::Notation(reader) => reader.position(),
            TokenReader::Values(reader) => reader.position(),
        }
    }
}
