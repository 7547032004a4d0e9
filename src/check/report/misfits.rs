//! The messages for a value that does not fit where it goes.

use super::super::explore::{Misfit, Outside, Subject};
use super::{Failure, Reporter};
use crate::alphabet::{Scalar, Token};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::lower::Demand;

/// No more texts than these are named.
const MOST_NAMED: usize = 6;

fn bad_conversion(scalar: Scalar, span: Span) -> Diagnostic {
    let word = scalar.keyword();
    let error = Diagnostic::error(Code::BadConversion, span, format!("this text may spell no `{word}`"));
    let error =
        error.with_help("say what happens then with `?? 0`, `?? abort(\"…\")` or `if let`, or give the text a datatype in the input's type");
    let default = match scalar {
        Scalar::Int | Scalar::Decimal => "0",
        Scalar::Float => "0.0",
        Scalar::Bool => "false",
        Scalar::Date | Scalar::DateTime => "\"\"",
    };
    error.with_fix("Give a default", Span { start: span.end, ..span }, format!(" ?? {default}"))
}

fn describe(demand: Demand, outside: &Outside, span: Span) -> Diagnostic {
    let example = outside.texts.example().map_or_else(|| "something else".into(), |text| format!("{text:?}"));
    match demand {
        Demand::Conversion(scalar) => bad_conversion(scalar, span).with_note(format!("it can be {example}")),
        Demand::Coverage => {
            let is_short = outside.texts.as_literals().is_some_and(|texts| texts.len() <= MOST_NAMED);
            let missed = if is_short { outside.texts.to_string() } else { example };
            Diagnostic::error(Code::UnmatchedValue, span, format!("this `match` has no arm for {missed}"))
                .with_help("add one, or an arm `_ => …`")
        }
    }
}

impl Reporter<'_> {
    pub(super) fn misfit_error(
        &mut self,
        span: Span,
        Misfit { from, mut error, outside }: Misfit,
    ) -> (Span, Diagnostic) {
        let (job, (paths, graph)) = (self.explorer.job_of(from), self.paths());
        let (path, point) = (paths.to(graph, from).unwrap_or_default(), graph.node(from).point);
        if let Some((&demand, outside)) = self.explorer.program.demands.get(&span).zip(outside) {
            let (like, is_wanted) = (outside.texts.example().map(Token::Text), |it: &Failure| it.span() == Some(span));
            let evidence = self.evidence(job, &path, &outside.positions, like, &is_wanted);
            return (span, self.with_evidence(describe(demand, &outside, span), Some(job), &path, &evidence));
        }
        let is_own = self.explorer.program.files.iter().any(|(file, _)| *file == span.file);
        let is_elsewhere =
            matches!(self.explorer.job(job).subject, Subject::Value(..)) && !self.explorer.job_span(job).contains(span);
        let span = if is_own && !is_elsewhere { span } else { self.blame(Some(job), &path, point) };
        error.place = span.into();
        (span, error)
    }
}
