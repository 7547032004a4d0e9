//! No request panics, wherever it is made in a program that has been cut or edited at random.

use super::report::Report;
use super::requests::respond;
use super::workspace::Workspace;
use gen_lsp_types::TextDocumentItem;
use lsp_server::{ErrorCode, Request};
use serde_json::json;

const METHODS: &str = "hover definition references prepareRename rename completion codeAction inlayHint formatting \
    documentSymbol semanticTokens/full";
const URI: &str = "untitled:x.lstr";

#[test]
fn every_request_survives_damaged_programs() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("lang-examples");
    let mut paths: Vec<_> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|it| it == "lstr"));
    paths.sort();
    let (mut random, mut answers) = (fastrand::Rng::with_seed(1), 0);
    let rounds = std::env::var("LAMSTR_PROGRAMS").map_or(120, |count| count.parse().unwrap());
    for path in paths.iter().cycle().take(rounds) {
        let mut text = std::fs::read_to_string(path).unwrap();
        for _ in 0..random.usize(1..4) {
            let start = text.floor_char_boundary(random.usize(..=text.len()));
            let end = text.floor_char_boundary(start + [0, 1, 9, 1 << 20][random.usize(..4)]);
            text.replace_range(
                start..end,
                random
                    .choice([
                        "",
                        "",
                        "s?",
                        "t!",
                        "s@",
                        "[",
                        "}",
                        "\"",
                        "é𝄞",
                        "fun ",
                        "s |> <",
                        "(@",
                        "match s {",
                        "s..",
                        "\r\n",
                        "*",
                    ])
                    .unwrap(),
            );
        }
        let mut workspace = Workspace::new(Default::default());
        let item = TextDocumentItem { uri: URI.into(), language_id: String::from("lamstr").into(), version: 1, text };
        workspace.open(&item);
        let document = workspace.document(&item.uri).unwrap();
        let report = Report::new(&workspace, document);
        assert_eq!(report.for_client(&workspace).len(), report.diagnostics.len());
        document.report.get_or_init(|| Some(report));
        for method in METHODS.split(' ') {
            let position = workspace.lines(document).position(random.usize(..=item.text.len()));
            let parameters = json!({
                "textDocument": { "uri": URI },
                "position": position,
                "range": { "start": { "line": 0, "character": 0 }, "end": position },
                "context": { "includeDeclaration": true, "diagnostics": [], "triggerKind": 1 },
                "newName": "other",
            });
            let request = Request::new(1.into(), format!("textDocument/{method}"), parameters);
            match respond(&workspace, request).response_result {
                Ok(answer) => answers += usize::from(!answer.is_null()),
                Err(error) => assert_eq!(error.code, ErrorCode::RequestFailed as i32, "{method} in {}", item.text),
            }
        }
    }
    assert!(answers > 5 * rounds, "only {answers} answers");
}
