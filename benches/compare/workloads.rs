//! The inputs, written to the working directory.

use fastrand::Rng;
use std::io::Read;

fn repeated(document: &str, first: &str, last: &str, times: usize) -> String {
    let (first, last) = (document.find(first).unwrap(), document.rfind(last).unwrap());
    [&document[..first], &document[first..last].repeat(times), &document[last..]].concat()
}

fn wiki(random: &mut Rng) -> String {
    let words = ["the", "river", "[[link]]", "of", "été", "population", "and", "{{cite}}", "was", "in", "1987\n"];
    let page = |id| {
        let word = |at| if at % 60 == 59 { "&lt;ref&gt;" } else { words[random.usize(..words.len())] };
        let text: Vec<_> = (0..100 + id % 1500).map(word).collect();
        format!("<page>\n <title>Page {id}</title>\n <text>{}</text>\n</page>\n", text.join(" "))
    };
    let dtd = "<!ELEMENT wiki (page*)><!ELEMENT page (title, text)><!ELEMENT title (#PCDATA)><!ELEMENT text (#PCDATA)>";
    format!("<!DOCTYPE wiki [{dtd}]>\n<wiki>\n{}</wiki>", (0..30_000).map(page).collect::<String>())
}

fn map(random: &mut Rng) -> String {
    let node = |id| {
        let (lat, lon, user) = (random.f64() * 90.0, random.f64() * 180.0, random.u16(..));
        let content = if id % 4 == 0 { "><tag k=\"highway\" v=\"crossing\"/></node>" } else { "/>" };
        format!(" <node id=\"{id}\" lat=\"{lat:.7}\" lon=\"{lon:.7}\" user=\"u{user}\" visible=\"true\"{content}\n")
    };
    let dtd = "<!ELEMENT osm (node*)><!ELEMENT node (tag*)><!ELEMENT tag EMPTY>\
        <!ATTLIST tag k CDATA #REQUIRED v CDATA #REQUIRED>\
        <!ATTLIST node id CDATA #REQUIRED lat CDATA #REQUIRED lon CDATA #REQUIRED user CDATA #IMPLIED visible (true|false) #IMPLIED>";
    format!("<!DOCTYPE osm [{dtd}]>\n<osm>\n{}</osm>", (0..1_000_000).map(node).collect::<String>())
}

/// Says whether there is an XMark workload, which needs the variable `XMARK` to name a document.
pub fn make() -> bool {
    let write = |name: &str, text: &str| std::fs::write(name, text).unwrap();
    let mut kanji = String::new();
    let packed = std::fs::File::open("/usr/share/edict/kanjidic2.xml.gz").expect("kanjidic-xml is needed");
    flate2::read::GzDecoder::new(packed).read_to_string(&mut kanji).unwrap();
    write("tenth.xml", &kanji);
    write("kanji.xml", &repeated(&kanji, "<character>", "</kanjidic2>", 10));
    write("kanji.dtd", &kanji[kanji.find('[').unwrap() + 1..kanji.find("]>").unwrap()]);
    for schema in ["kanji.xsd", "kanji.rng"] {
        assert!(std::process::Command::new("trang").args(["kanji.dtd", schema]).status().unwrap().success());
    }
    let mut random = Rng::with_seed(1);
    write("wiki.xml", &wiki(&mut random));
    write("map.xml", &map(&mut random));
    let Ok(path) = std::env::var("XMARK") else { return false };
    let xmark = std::fs::read_to_string(path).unwrap();
    write("xmark.xml", &repeated(&xmark, "<regions>", "</site>", 100_000_000 / xmark.len() + 1));
    true
}
