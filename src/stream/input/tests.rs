//! Archives and compressed files, whole and damaged.

use super::{Documents, read_failure};
use crate::alphabet::Format;
use crate::diagnostic::{Cause, Code, Diagnostic};
use crate::stream::Limits;
use std::io::{Cursor, Read, Write};

type Members<'a> = &'a [(&'a str, &'a [u8])];

fn zip(members: Members) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        let options = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Deflated);
        archive.start_file(*name, options).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn tar(members: Members) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, *bytes).unwrap();
    }
    archive.into_inner().unwrap()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn each_kind(members: Members) -> [Vec<u8>; 4] {
    [zip(members), gzip(&zip(members)), gzip(&tar(members)), tar(members)]
}

/// Each document of a file as `member=text`. `suffix` follows the file's name.
fn read(file: &[u8], suffix: &str) -> Result<Vec<String>, Diagnostic> {
    let mut saved = tempfile::NamedTempFile::new().unwrap();
    saved.write_all(file).unwrap();
    let path = format!("{}{suffix}", saved.path().display());
    let documents = Documents::new(&[path.into()], Format::Xml, &Limits::DEFAULT).map(|input| {
        let (mut input, mut bytes) = (input?, Vec::new());
        input.read_to_end(&mut bytes).map_err(read_failure)?;
        Ok(format!("{}={}", input.name.split_once('#').unwrap_or_default().1, String::from_utf8_lossy(&bytes)))
    });
    documents.collect()
}

#[test]
fn an_archive_stands_for_its_xml_members_or_those_that_are_named() {
    let packed = gzip(b"<c/>");
    let members: Members = &[
        ("b.XML", b"<b/>"),
        ("notes.txt", b"<no/>"),
        ("__MACOSX/._b.xml", b"\0\x05"),
        ("d/c.xml.gz", &packed),
        ("d/own.dtd", b"<?xml version='1.0'?>"),
        ("d/.rels", b"<?xml version='1.0'?><e/>"),
    ];
    for archive in each_kind(members) {
        let [b, c, rels] = ["b.XML=<b/>", "d/c.xml.gz=<c/>", "d/.rels=<?xml version='1.0'?><e/>"];
        assert_eq!(read(&archive, "").unwrap(), [b, c, rels]);
        assert_eq!(read(&archive, "#d").unwrap(), [c, rels]);
        assert_eq!(read(&archive, "#*/c.*").unwrap(), [c]);
        assert_eq!(read(&archive, "#notes.txt").unwrap(), ["notes.txt=<no/>"]);
        assert!(read(&archive, "#c.xml.gz").unwrap_err().help.as_ref().unwrap().contains("#d/c.xml.gz"));
    }
}

#[test]
fn an_archive_is_under_the_limit_on_amplification() {
    let bomb = gzip(&vec![b' '; 1 << 20]).repeat(20);
    for archive in [zip(&[("a.xml.gz", &bomb)]), tar(&[("a.xml.gz", &bomb)])] {
        assert_eq!(read(&archive, "").unwrap_err().cause, Cause::Limit);
    }
}

#[test]
fn zeros_may_follow_a_gzip_member_and_nothing_else() {
    let (first, second) = (gzip(b"<a/>"), gzip(b"<b/>"));
    assert_eq!(read(&[&first[..], &[0; 100_000], &second, &[0; 3]].concat(), "").unwrap(), ["=<a/><b/>"]);
    assert_eq!(read(&[&first[..], b"\0\0something else"].concat(), "").unwrap_err().code, Code::DamagedArchive);
}

#[test]
fn damage_is_an_error_or_changes_no_content_that_has_a_checksum() {
    let text = "<r>some text, and some text</r>".repeat(30);
    let archives = each_kind(&[("a.xml", text.as_bytes()), ("b.xml", text.as_bytes())]);
    let (mut random, mut errors) = (fastrand::Rng::with_seed(1), 0);
    for round in 0..1200 {
        let mut archive = archives[round % 4].clone();
        let (at, is_cut) = (random.usize(8..archive.len()), random.u8(..4) == 0);
        match is_cut {
            true => archive.truncate(at),
            false => archive[at] ^= random.u8(1..),
        }
        let Ok(documents) = read(&archive, "#*") else {
            errors += 1;
            continue;
        };
        let has_checksum = round % 4 != 3;
        assert!(!(has_checksum || is_cut) || documents.iter().all(|it| it.ends_with(&text)), "round {round}");
    }
    assert!(errors > 600, "only {errors} errors");
}
