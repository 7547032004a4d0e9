//! Makes a program small while it still breaks the same property.

use super::generate::{Node, Part};
use super::programs::RandomProgram;
use super::properties::{Breach, Tally, hold};

/// How many smaller programs are tried.
const ATTEMPTS: usize = 400;

/// The nodes below one, outer ones first.
fn descendants(node: &Node) -> Vec<&Node> {
    let children = node.parts.iter().filter_map(|part| if let Part::Node(child) = part { Some(child) } else { None });
    children.flat_map(|child| [child].into_iter().chain(descendants(child))).collect()
}

/// The tree with one of its nodes replaced.
fn replaced(node: &Node, old: &Node, new: &Node) -> Node {
    if std::ptr::eq(node, old) {
        return new.clone();
    }
    let part =
        |part: &Part| if let Part::Node(child) = part { Part::Node(replaced(child, old, new)) } else { part.clone() };
    Node { ty: node.ty.clone(), parts: node.parts.iter().map(part).collect() }
}

/// Each node in turn is replaced by the simplest of its type, or by one of that type inside it.
pub fn shrunk(mut program: RandomProgram, seed: u64, mut breach: Breach) -> (String, Breach) {
    let (mut attempts, mut position, mut has_shrunk) = (0, 0, false);
    while attempts < ATTEMPTS {
        let Some(&node) = descendants(&program.0).get(position) else {
            if !std::mem::take(&mut has_shrunk) {
                break;
            }
            position = 0;
            continue;
        };
        let simplest = Node::simplest(&node.ty);
        let inner = descendants(node).into_iter().filter(|inner| inner.ty == node.ty);
        let mut candidates = [&simplest].into_iter().chain(inner).filter(|it| it.text().len() < node.text().len());
        let smaller = candidates.find_map(|candidate| {
            attempts += 1;
            let smaller = RandomProgram(replaced(&program.0, node, candidate));
            let found = hold(&smaller.source(), seed, &mut Tally::default()).err()?;
            (found.property == breach.property).then_some((smaller, found))
        });
        drop(candidates);
        match smaller {
            Some(smaller) => ((program, breach), has_shrunk) = (smaller, true),
            None => position += 1,
        }
    }
    (program.source(), breach)
}
