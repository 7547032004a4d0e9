//! The inputs, written to the working directory when they are first needed.

use crate::named_by;
use fastrand::Rng;
use std::io::Read;
use std::path::Path;
use std::process::Command;

const GENERATE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/generate");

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

fn run(command: &str) -> Option<()> {
    Command::new("sh").args(["-c", command]).status().ok()?.success().then_some(())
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

/// Makes a file unless it is there. `None` if it cannot be made.
pub fn make(file: &str) -> Option<()> {
    let write = |text: &str| std::fs::write(file, text).ok();
    let save = |command: &str| run(&format!("{command} > unfinished && mv unfinished {file}"));
    let wide = |arguments: &str| save(&format!("python3 {}/generate {arguments}", named_by("WIDE")?.display()));
    let is_wide = ["shuffled.xml", "ordered.xml", "rows.xml"].contains(&file);
    match file {
        _ if is_wide && named_by("WIDE").is_none() => None,
        _ if Path::new(file).exists() => Some(()),
        "bibliography.xml" => save(&format!("python3 {GENERATE} bibliography 400000")),
        "articles.xml" => save(&format!("python3 {GENERATE} articles 60000")),
        "places.xml" => save(&format!("python3 {GENERATE} places 500000")),
        "pages.xml" => save(&format!("python3 {GENERATE} pages 30000")),
        "bibliography.xml.bz2" => make("bibliography.xml").and_then(|()| save("bzip2 -c bibliography.xml")),
        "shuffled.xml" => wide("shuffled 200000"),
        "ordered.xml" => wide("ordered 200000"),
        "rows.xml" => wide("rows 2000000"),
        "wiki.xml" => write(&wiki(&mut Rng::with_seed(1))),
        "map.xml" => write(&map(&mut Rng::with_seed(1))),
        "kanji.xml" => kanji(),
        "kanji.xsd" | "kanji.rng" => make("kanji.xml").and_then(|()| run(&format!("trang kanji.dtd {file}"))),
        "xmark.xml" => write(&xmark(&named_by("XMARK")?)?),
        _ => None,
    }
}

/// The dictionary as it is, its DTD, and the dictionary ten times over.
fn kanji() -> Option<()> {
    let (mut kanji, packed) = (String::new(), std::fs::File::open("/usr/share/edict/kanjidic2.xml.gz").ok()?);
    flate2::read::GzDecoder::new(packed).read_to_string(&mut kanji).ok()?;
    std::fs::write("tenth.xml", &kanji).ok()?;
    std::fs::write("kanji.dtd", &kanji[kanji.find('[')? + 1..kanji.find("]>")?]).ok()?;
    std::fs::write("kanji.xml", repeated(&kanji, "<character>", "</kanjidic2>", 10)).ok()
}

/// Writes the DTD too.
fn xmark(path: &Path) -> Option<String> {
    run(&format!("trang -I xml {} xmark.dtd", path.display()))?;
    // Its root would otherwise hold each section just once.
    let dtd = std::fs::read_to_string("xmark.dtd").ok()?.replacen("closed_auctions)>", "closed_auctions)+>", 1);
    std::fs::write("xmark.dtd", dtd).ok()?;
    let xmark = std::fs::read_to_string(path).ok()?.replacen("<site>", "<!DOCTYPE site SYSTEM 'xmark.dtd'><site>", 1);
    let xmark = xmark.replacen(" standalone=\"yes\"", "", 1);
    Some(repeated(&xmark, "<regions>", "</site>", 100_000_000 / xmark.len() + 1))
}
