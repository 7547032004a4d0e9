//! Faults that random programs reach too seldom.

use super::super::{Depth, check};
use crate::world::World;

#[test]
fn a_lone_tag_is_refused_at_any_depth_of_copies_and_computed_names() {
    let wrappers = ["copy s to t [@]", "s?_[t!{name}[@]]"];
    for lone in ["t!</c>", "t!<c>", "t!</c>; t!<c>", "t!</c>; t!</c>", "t!<c>; t!<c>", "t!c[]"] {
        for choice in 0..8 {
            let nest = |body: String, level: usize| {
                wrappers[choice >> level & 1].replace('@', &body).replace("name", &format!("\"n{level}\""))
            };
            let body = (0..3).fold(lone.to_owned(), nest);
            let mut world = World::default();
            let file = world.sources.add("a.lstr", format!("input s : d[b[a[]]] output t fun main() {{ {body} }}"));
            assert_eq!(check(&mut world, file, None, Depth::Full).has_errors(), lone != "t!c[]", "{body}");
        }
    }
}
