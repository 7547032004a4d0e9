//! The checker on random programs. `LAMSTR_PROGRAMS` sets how many are tried, from the seed `LAMSTR_SEED`.
//!
//! `constructs` lists what programs are made of, by the type of value that each construct gives. `generate` fills each
//! hole of a construct with any other of the right type, so a new one meets all the rest. `properties` says what must
//! hold, and `shrink` makes a program small once it does not.

mod constructs;
mod coverage;
mod faults;
mod generate;
mod paths;
mod programs;
mod properties;
mod runs;
mod shrink;
mod types;

use properties::Tally;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |number| number.parse().unwrap_or_else(|_| panic!("{name} is no number")))
}

#[test]
fn random_programs_keep_the_guarantee() {
    let (first, count) = (setting("LAMSTR_SEED", 0), setting("LAMSTR_PROGRAMS", 500));
    let (mut tally, mut reports) = (Tally::default(), Vec::new());
    for seed in first..first + count {
        let program = programs::program(seed);
        if setting("LAMSTR_SHOW", 0) > 0 {
            println!("// seed {seed}\n{}", program.source());
        }
        if let Err(breach) = properties::hold(&program.source(), seed, &mut tally) {
            let (source, breach) = shrink::shrunk(program, seed, breach);
            println!("seed {seed}: {breach}\n{source}");
            reports.push(seed);
        }
        if reports.len() as u64 >= setting("LAMSTR_BREACHES", 3) {
            break;
        }
    }
    println!("{tally}");
    assert!(reports.is_empty(), "these seeds break a property: {reports:?}");
    if count >= 200 {
        tally.assert_is_balanced();
    }
}
