//! The `json` format: one object a line.

use serde_json::{Value, json};

use super::locate::{Located, Location};
use super::severity_word;
use crate::diagnostic::Diagnostic;

pub fn render(diagnostic: &Diagnostic, located: &Located) -> String {
    let head = json!({
        "severity": severity_word(diagnostic.severity),
        "code": diagnostic.code.spelling(),
        "message": diagnostic.message,
    });
    let mut object = with_location(head, &located.primary);
    let labels = located.labels.iter();
    object["labels"] =
        labels.map(|(location, message)| with_location(json!({ "message": message }), location)).collect();
    object["notes"] = json!(diagnostic.notes);
    if let Some(help) = &diagnostic.help {
        object["help"] = json!(help);
    }
    if let Some(counterexample) = &diagnostic.counterexample {
        object["counterexample"] = json!(counterexample);
    }
    format!("{object}\n")
}

fn with_location(mut object: Value, location: &Location) -> Value {
    let range = location.range.as_ref();
    object["file"] = json!(location.file);
    object["line"] = json!(range.map(|range| range.start.line));
    object["column"] = json!(range.map(|range| range.start.column));
    object["end_line"] = json!(range.map(|range| range.end.line));
    object["end_column"] = json!(range.map(|range| range.end.column));
    object
}
