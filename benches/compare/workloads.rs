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

fn trang(arguments: &[&str]) {
    assert!(std::process::Command::new("trang").args(arguments).status().unwrap().success());
}

/// A tree automaton with the same trees, six times the states and up to twelve times the rules. A child of a rule is
/// any of its state's copies.
pub fn enlarged(types: &str, random: &mut Rng) -> String {
    let (state, mut out) = (regex::Regex::new(r"\bq\d+").unwrap(), String::new());
    for (name, rules) in types.lines().filter_map(|line| line.split_once(" = ")) {
        let names = if name == "type Root" {
            vec![name.into()]
        } else {
            Vec::from_iter((0..6).map(|copy| format!("{name}_{copy}")))
        };
        for name in names {
            let twice = format!("{rules} | {rules}");
            let rules =
                state.replace_all(&twice, |found: &regex::Captures| format!("{}_{}", &found[0], random.u8(..6)));
            out += &format!("{name} = {rules}\n");
        }
    }
    out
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
        trang(&["kanji.dtd", schema]);
    }
    let mut random = Rng::with_seed(1);
    write("wiki.xml", &wiki(&mut random));
    write("map.xml", &map(&mut random));
    let Ok(path) = std::env::var("XMARK") else { return false };
    trang(&["-I", "xml", &path, "xmark.dtd"]);
    let xmark =
        std::fs::read_to_string(path).unwrap().replacen("<site>", "<!DOCTYPE site SYSTEM 'xmark.dtd'><site>", 1);
    // Its root would otherwise hold each section just once.
    let dtd = std::fs::read_to_string("xmark.dtd").unwrap().replacen("closed_auctions)>", "closed_auctions)+>", 1);
    write("xmark.dtd", &dtd);
    let xmark = xmark.replacen(" standalone=\"yes\"", "", 1);
    write("xmark.xml", &repeated(&xmark, "<regions>", "</site>", 100_000_000 / xmark.len() + 1));
    true
}
