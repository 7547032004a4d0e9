//! What of an output counts when two are compared. The readers used here are not the product's.

use regex::{Captures, Regex};
use serde_json::Value;

/// The JSON values in a text, with each number as it is spelt.
pub fn json_values(text: &str) -> Vec<Value> {
    let string_or_number = Regex::new(r#""(?:\\.|[^"\\])*"|(-?[0-9][0-9.eE+-]*)"#).unwrap();
    let spelt = string_or_number.replace_all(text, |found: &Captures| match found.get(1) {
        Some(number) => format!(r#"{{"the number":"{}"}}"#, number.as_str()),
        None => found[0].to_owned(),
    });
    serde_json::Deserializer::from_str(&spelt).into_iter().map(|value| value.expect(text)).collect()
}

/// The tags and texts of a sequence of elements, without prefixes, comments or the order of attributes.
pub fn xml_tokens(text: &str) -> Vec<String> {
    let prolog = Regex::new(r"(?s)<\?xml .*?\?>|<!DOCTYPE[^\[>]*(\[.*?\]\s*)?>").unwrap();
    let wrapped = format!("<all>{}</all>", prolog.replace_all(text, ""));
    let document = roxmltree::Document::parse(&wrapped).expect(text);
    let mut tokens = Vec::new();
    for node in document.root_element().children() {
        if !node.is_text() || node.text().is_some_and(|between| !between.trim().is_empty()) {
            push_tokens(node, &mut tokens);
        }
    }
    tokens
}

fn push_tokens(node: roxmltree::Node, tokens: &mut Vec<String>) {
    if node.is_element() {
        let mut attributes: Vec<_> = node.attributes().map(|it| (it.namespace(), it.name(), it.value())).collect();
        attributes.sort();
        let name = node.tag_name();
        tokens.push(format!("<{{{}}}{} {attributes:?}>", name.namespace().unwrap_or_default(), name.name()));
        node.children().for_each(|child| push_tokens(child, tokens));
        tokens.push("</>".into());
    } else if let Some(text) = node.text().filter(|_| node.is_text()) {
        match tokens.last_mut() {
            Some(before_a_comment) if before_a_comment.starts_with('"') => before_a_comment.push_str(text),
            _ => tokens.push(format!("\"{text}")),
        }
    }
}
