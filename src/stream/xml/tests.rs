//! However a document is cut or fed, and whichever path reads it, the tokens and the errors are the same.

use crate::alphabet::Kind;
use crate::diagnostic::Code;
use crate::stream::{Input, ReadOptions, Tag, XmlReader};
use std::io::Read;

const SAMPLES: [&str; 5] = [
    "<!DOCTYPE r [<!ATTLIST a xmlns CDATA #FIXED ''>]><r><a/><a><a/></a><b xmlns='urn:b'><a><b/></a><a><b/></a></b><a/>              </r>",
    "<?xml version='1.0'?>\r\n<!DOCTYPE r [<!ENTITY e '<b>&#38;amp;é</b>'><!ATTLIST a k NMTOKEN 'd'>]><!-- c --><r><a/><a k=' x '>t&e;</a> <a></a></r>",
    "<r xmlns='urn:d' xmlns:p='urn:p'><p:a p:i=\"&lt;1\" j='2'>]]<![CDATA[<]]]]>&#x41;<?go now?></p:a>\n <p:a xmlns:p='urn:q'><p:a/></p:a><p:a/></r>",
    "<r>日本<long-name-of-an-element>x > y</long-name-of-an-element><long-name-of-an-elemenu/><a i='1' j='2'/><a j='1' i='2'>text of some length, to pass a few words</a></r>",
    "<r><a i='1'>one</a>  <a i='2'>two</a>\n<a i='3'/><b><a i='4'>four</a></b><b></b><a i='5'>five</a>                 </r>",
];

struct Dribble(std::io::Cursor<Vec<u8>>, usize);

impl Read for Dribble {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let most = buffer.len().min(self.1);
        self.0.read(&mut buffer[..most])
    }
}

/// The tokens, and the code and line of the error that ends them.
fn read(document: &[u8], size: usize, fast_path: bool) -> (Vec<String>, Option<(Code, u64)>) {
    let input = Input::new("sample", Dribble(std::io::Cursor::new(document.to_vec()), size));
    let (mut reader, mut tokens) =
        (XmlReader::new(input, &ReadOptions { fast_path, trivia: true, ..ReadOptions::default() }), Vec::new());
    loop {
        match reader.advance(&mut || ()).and_then(|kind| reader.hold_text(&mut || ()).map(|()| kind)) {
            Ok(Kind::Eof) => return (tokens, None),
            Ok(kind) => {
                let name = (kind != Kind::Text).then(|| reader.name().name());
                let attributes =
                    Vec::from_iter(reader.pairs().filter(|_| kind == Kind::Start).take(if kind == Kind::Start {
                        99
                    } else {
                        0
                    }));
                tokens.push(format!(
                    "{kind:?} {name:?} {attributes:?} {:?} {:?}",
                    reader.text(),
                    Vec::from_iter(reader.markup())
                ));
            }
            Err(error) => {
                let crate::diagnostic::Place::Document(position) = &error.place else {
                    panic!("{error:?} has no place")
                };
                return (tokens, Some((error.code, position.line)));
            }
        }
    }
}

#[test]
fn the_size_of_reads_never_changes_the_tokens() {
    for sample in SAMPLES {
        let whole = read(sample.as_bytes(), usize::MAX, false);
        assert_eq!(whole.1, None, "{sample}");
        for size in (1..40).chain([usize::MAX]) {
            assert_eq!(read(sample.as_bytes(), size, true), whole, "reads of {size} on {sample}");
        }
    }
}

#[test]
fn a_cut_inside_the_root_is_an_error() {
    for (sample, size) in SAMPLES.into_iter().flat_map(|sample| [(sample, 3), (sample, usize::MAX)]) {
        for cut in 0..sample.len() {
            assert!(read(&sample.as_bytes()[..cut], size, true).1.is_some(), "cut at {cut} of {sample}");
        }
    }
}

#[test]
fn the_fast_path_agrees_with_the_plain_one_on_damaged_documents() {
    let (mut random, mut errors) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..4000 {
        let mut bytes = SAMPLES[random.usize(..SAMPLES.len())].as_bytes().to_vec();
        for _ in 0..random.usize(1..3) {
            let (at, byte) = (random.usize(..bytes.len()), *random.choice(b"<>/='\"& \t:ai]-!").unwrap());
            drop(bytes.splice(at..at + random.usize(..2), random.bool().then_some(byte)));
        }
        let plain = read(&bytes, usize::MAX, false);
        assert_eq!(read(&bytes, usize::MAX, true), plain, "{}", String::from_utf8_lossy(&bytes));
        errors += usize::from(plain.1.is_some());
    }
    assert!((1000..3800).contains(&errors), "{errors} errors");
}

#[test]
fn lines_are_counted_past_sixteen_bits() {
    let document = format!("<r>{}</q>", "<a/>\n".repeat(70_000));
    assert_eq!(read(document.as_bytes(), usize::MAX, true).1, Some((Code::MismatchedTag, 70_001)));
}
