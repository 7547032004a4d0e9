//! Proves a program once, and runs it on documents in memory: `cargo run --example embed`.

use lamstr::{Format, MessageFormat, Options, Program, Source};

const PROGRAM: &str = r#"
input  s : shop[item(@id)[name[text] . price[int]?]*]
output t
param  below : int = 100

fun main() {
  for item in s.shop.item {
    if int(item.price) < below { t!row{ id: item@id, name: item.name } }
  }
}
"#;

const SHOP: &str = r#"<shop>
  <item id="1"><name>tea</name><price>4</price></item>
  <item id="2"><name>urn</name><price>60</price></item>
  <item id="3"><name>sample</name></item>
</shop>"#;

fn main() -> Result<(), lamstr::Diagnostic> {
    let mut options = Options::default();
    options.to = Format::Csv;
    options.max_depth = 100;

    // The price may be missing, so this is refused, with a shop that shows it.
    for error in Program::compile_with(PROGRAM, None, &options).err().unwrap_or_default() {
        eprint!("{}", error.render(MessageFormat::Human));
    }

    let mended = PROGRAM.replace("int(item.price)", "(int(item.price) ?? 0)");
    let program = Program::compile_with(&mended, None, &options).map_err(|mut errors| errors.remove(0))?;
    let warnings = program
        .start()
        .input("s", Source::reader("shop.xml", SHOP.as_bytes()))
        .output("t", &mut std::io::stdout())
        .parameter("below", 10)
        .finish()?;
    warnings.iter().for_each(|warning| eprintln!("{warning}"));
    Ok(())
}
