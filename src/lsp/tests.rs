//! No request panics, wherever it is made in a program that has been cut or edited at random.

use super::{Documents, REQUESTS};
use serde_json::json;

#[test]
fn every_request_survives_damaged_programs() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("lang-examples");
    let mut paths: Vec<_> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|it| it == "lstr"));
    paths.sort();
    let (mut random, mut answers) = (fastrand::Rng::with_seed(1), 0);
    let rounds = std::env::var("LAMSTR_PROGRAMS").map_or(120, |count| count.parse().unwrap());
    for path in paths.iter().cycle().take(rounds) {
        let (mut text, mut documents) = (std::fs::read_to_string(path).unwrap(), Documents::new(Default::default()));
        for _ in 0..random.usize(1..4) {
            let start = text.floor_char_boundary(random.usize(..=text.len()));
            let end = text.floor_char_boundary(start + [0, 1, 9, 1 << 20][random.usize(..4)]);
            text.replace_range(
                start..end,
                random.choice(["", "", "s?", "t!", "s@", "[", "}", "\"", "é𝄞", "fun ", "s |> <", "\r\n", "*"]).unwrap(),
            );
        }
        documents.notice("textDocument/didOpen", &json!({ "textDocument": { "uri": "file:///x.lstr", "text": text } }));
        assert!(documents.publish_one(&Default::default()).is_some());
        for (_, handler) in REQUESTS {
            let position = json!({ "line": random.usize(..=text.lines().count()), "character": random.usize(..40) });
            let parameters = json!({ "position": position, "newName": "other", "range": { "start": { "line": 0 }, "end": position } });
            answers += usize::from(
                handler(&mut documents, "file:///x.lstr", &parameters).is_ok_and(|answer| !answer.is_null()),
            );
        }
    }
    assert!(answers > 5 * rounds, "only {answers} answers");
}
