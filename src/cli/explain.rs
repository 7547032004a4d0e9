//! `lamstr explain`

use super::output;
use super::report::Reporter;
use crate::diagnostic::Diagnostic;
use crate::schema::analysis::{Ambiguity, Diagram, Form, Grammar, Recognizable};
use crate::verdict::explain::{self, Findings};
use crate::world::World;
use serde_json::{Value, json};

const EXAMPLES: &str = "Examples:
  lamstr explain book.dtd#book
  lamstr explain book.dtd#book --automaton fsa --dot | dot -Tsvg > book.svg
  lamstr explain book.dtd#book --refine";

/// Say what streaming a schema costs, and why
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    schema: String,
    /// Print JSON
    #[arg(long, conflicts_with = "dot")]
    json: bool,
    /// Print an automaton for Graphviz
    #[arg(long)]
    dot: bool,
    /// Print this automaton [default with --dot: vpa]
    #[arg(long, value_name = "FORM")]
    automaton: Option<Form>,
    /// Print a DTD with more specific tags, which needs no stack
    #[arg(long, conflicts_with_all = ["json", "dot", "automaton"])]
    refine: bool,
}

impl Arguments {
    pub fn run(self, reporter: &mut Reporter, world: &mut World) -> Result<(), Diagnostic> {
        let printed = if self.refine {
            explain::refined(world, &self.schema)
        } else if let Some(form) = self.automaton.or(self.dot.then_some(Form::Vpa)) {
            let diagram = explain::diagram(world, &self.schema, form);
            diagram.map(|diagram| if self.json { format!("{}\n", rules(&diagram)) } else { diagram.dot() })
        } else {
            let findings = explain::findings(world, &self.schema);
            findings.map(|findings| if self.json { format!("{}\n", findings.json()) } else { findings.text() })
        };
        reporter.accept(printed, &world.sources).map_or(Ok(()), output::print)
    }
}

fn rules(diagram: &Diagram) -> Value {
    let states = diagram.states.iter().map(|(module, accepts)| json!({ "module": module, "accepts": accepts }));
    let rules = diagram.rules.iter().map(
        |rule| json!({ "kind": rule.kind, "from": rule.from, "tag": rule.tag, "stack": rule.stack, "to": rule.to }),
    );
    json!({ "initial": 0, "states": Vec::from_iter(states), "rules": Vec::from_iter(rules) })
}

impl Findings {
    fn json(&self) -> Value {
        let tags = |only_late: bool| {
            Vec::from_iter(self.ambiguities.iter().filter(|it| it.is_late || !only_late).map(|it| &it.tag))
        };
        let size = |grammar: &Grammar| json!({ "modules": grammar.modules.len() - 1, "states": grammar.size()[0], "transitions": grammar.size()[1] });
        let witnesses =
            self.ambiguities.iter().map(|it| json!({ "tag": it.tag, "types": it.types, "documents": it.documents }));
        let (recognizable, reason) = match &self.recognizable {
            Recognizable::Yes => ("yes", None),
            Recognizable::No(reason) => ("no", Some(reason)),
            Recognizable::Unknown => ("unknown", None),
        };
        json!({
            "strongly_recognizable": self.minimal.depth().is_some(), "recognizable": recognizable, "reason": reason, "depth": self.minimal.depth(),
            "not_pre_order_typed": tags(false), "not_post_order_typed": tags(true), "witnesses": Vec::from_iter(witnesses),
            "xvpa": size(&self.grammar), "minimised": size(&self.minimal),
        })
    }

    fn text(&self) -> String {
        let recursion = self.minimal.recursion();
        let recursive = self.minimal.modules.iter().zip(recursion).find(|it| it.1.is_some()).map_or("", |it| &it.0.tag);
        let mut text = match (self.minimal.depth(), &self.recognizable) {
            (Some(depth), _) => format!(
                "Needs no stack: at most {depth} levels deep.\n  It is not recursive, and so strongly recognizable.\n"
            ),
            (None, Recognizable::Yes) => format!(
                "Needs no stack if the document is known to be well formed, though `{recursive}` can nest to any depth.\n  \
                 It is recognizable, by its standard finite automaton, but not strongly recognizable.\n"
            ),
            (None, Recognizable::No(reason)) => format!(
                "Needs a stack as deep as the document: `{recursive}` can nest to any depth.\n  It is not recognizable: {reason}.\n"
            ),
            (None, Recognizable::Unknown) => format!(
                "May need a stack as deep as the document: `{recursive}` can nest to any depth.\n  \
                 It is not strongly recognizable, and whether it is recognizable is unknown.\n"
            ),
        };
        if self.ambiguities.is_empty() {
            text += "Every element's type is known at its start tag.\n  It is pre-order typed.\n";
        }
        for Ambiguity { tag, types, documents, is_late } in &self.ambiguities {
            let (plain, term) = if *is_late {
                ("even at its end tag", "neither pre-order nor post-order typed")
            } else {
                ("until its end tag", "post-order typed, but not pre-order typed")
            };
            text += &format!("The type of `{tag}` may not be known {plain}.\n  It is {term}:\n");
            text.extend(types.iter().zip(documents).map(|(name, document)| format!("  {name} in {document}\n")));
        }
        let ([states, transitions], [fewest, fewest_transitions]) = (self.grammar.size(), self.minimal.size());
        text + &format!(
            "Its automaton has {states} states and {transitions} transitions, for {} types.\n  That is the XVPA; determinised and minimised it has {fewest} and {fewest_transitions}.\n",
            self.grammar.modules.len() - 1
        )
    }
}
