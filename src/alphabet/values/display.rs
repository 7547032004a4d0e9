//! Value sets in the language's syntax.

use super::ValueSet;
use super::rule::Case;
use std::fmt;

fn quoted<S: AsRef<str>>(texts: impl IntoIterator<Item = S>) -> impl Iterator<Item = String> {
    texts.into_iter().map(|text| format!("{:?}", text.as_ref()))
}

impl ValueSet {
    /// Why the set's one datatype refuses a text, as a clause.
    pub fn refusal(&self, text: &str) -> Option<String> {
        match &self.rule.cases()[..] {
            [case] => case.inside.iter().find_map(|datatype| datatype.refusal(text)),
            _ => None,
        }
    }

    /// The set as a text must fit it. No text is empty, so a datatype is named without taking `""` out of it.
    pub fn for_texts(&self) -> String {
        let is_cut = self.has_datatype() && self.rule.contains("");
        if is_cut { self.union(&ValueSet::literal("")).to_string() } else { self.to_string() }
    }

    /// The alternatives that a case is written as.
    fn alternatives(&self, case: &Case, cases: &[Case]) -> Vec<String> {
        let mut removed: Vec<&str> = self.exceptions(false).collect();
        let mut kept: Vec<String> = case.inside.iter().map(|datatype| datatype.name()).collect();
        // A datatype that is an alternative by itself need not be taken out of the others.
        let is_alternative = |key| {
            let is_whole = |other: &&Case| other.leaf.cofinite && other.leaf.tokens.is_empty();
            cases.iter().filter(is_whole).any(|other| matches!(other.inside[..], [only] if only.key() == key))
        };
        let outside = case.outside.iter().filter(|datatype| !is_alternative(datatype.key()));
        let outside: Vec<String> = outside.map(|datatype| datatype.name()).collect();
        if case.leaf.cofinite {
            removed.extend(case.leaf.tokens.iter().map(|token| &**token));
        } else {
            let tokens = case.leaf.tokens.iter().filter(|token| self.contains(token));
            let tokens: Vec<String> = quoted(tokens).collect();
            if !tokens.is_empty() {
                return tokens;
            }
            // Only padded forms are left, of which one is shown.
            return quoted(self.example()).collect();
        }
        if kept.is_empty() {
            kept.push(if removed.contains(&"") { "string" } else { "text" }.into());
            removed.retain(|text| !text.is_empty());
        }
        let parts: Vec<String> = [kept.join(" & ")].into_iter().chain(outside).chain(quoted(removed)).collect();
        vec![parts.join(" \\ ")]
    }
}

/// A token is shown as the literal without padding.
impl fmt::Display for ValueSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cases = self.rule.cases();
        let alternatives = cases.iter().flat_map(|case| self.alternatives(case, &cases));
        let alternatives: indexmap::IndexSet<String> = alternatives.chain(quoted(self.exceptions(true))).collect();
        if alternatives.is_empty() {
            return f.write_str("never");
        }
        f.write_str(&Vec::from_iter(alternatives).join(" | "))
    }
}
