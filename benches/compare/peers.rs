//! The peers that are written on quick-xml.

use quick_xml::Reader;
use quick_xml::events::Event;
use std::hash::{DefaultHasher, Hasher};
use std::io::{BufReader, BufWriter, Write};

fn events(file: &str, mut take: impl FnMut(Event)) {
    let mut reader = Reader::from_reader(BufReader::with_capacity(1 << 16, std::fs::File::open(file).unwrap()));
    let mut buffer = Vec::new();
    loop {
        match reader.read_event_into(&mut buffer).unwrap() {
            Event::Eof => return,
            event => take(event),
        }
        buffer.clear();
    }
}

/// Checks next to nothing.
pub fn bare(file: &str) {
    let mut count = 0u64;
    events(file, |_| count += 1);
    println!("{count}");
}

/// What kanji.lstr does, with no validation.
pub fn kanji(file: &str) {
    const FIELDS: [&str; 3] = ["literal", "grade", "stroke_count"];
    let mut out = BufWriter::new(std::io::stdout().lock());
    let (mut fields, mut target) = (<[String; 4]>::default(), None::<usize>);
    write!(out, "<school>").unwrap();
    events(file, |event| match (event, target) {
        (Event::Start(tag), _) if tag.name().0 == "meaning" && tag.attributes().next().is_none() => {
            fields[3] += "<meaning>";
            target = Some(3);
        }
        (Event::Start(tag), _) => {
            target = FIELDS.iter().position(|name| *name == tag.name().0).filter(|at| fields[*at].is_empty());
        }
        (Event::Text(text), Some(at)) => fields[at] += &text,
        (Event::GeneralRef(name), Some(at)) => fields[at].extend(["&", &name, ";"]),
        (Event::End(tag), None) if tag.name().0 == "character" => {
            let [char, grade, strokes, meanings] = &fields;
            if !grade.is_empty() {
                write!(out, r#"<kanji char="{char}" grade="{grade}" strokes="{strokes}">{meanings}</kanji>"#).unwrap();
            }
            fields.iter_mut().for_each(String::clear);
        }
        (Event::End(_), _) => fields[3] += if target.take() == Some(3) { "</meaning>" } else { "" },
        _ => {}
    });
    writeln!(out, "</school>").unwrap();
}

/// A hash of a document's start tags and texts, in order.
pub fn digest(file: &str) -> u64 {
    let mut hasher = DefaultHasher::new();
    events(file, |event| match event {
        Event::Start(tag) | Event::Empty(tag) => hasher.write(tag.as_bytes()),
        Event::Text(text) => hasher.write(text.trim().as_bytes()),
        _ => {}
    });
    hasher.finish()
}

pub fn checksum(file: &str) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(&std::fs::read(file).unwrap());
    hasher.finish()
}
