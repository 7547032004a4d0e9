//! Intersection and difference, as a product of moves that is determinised on the removed side only.

use super::{Action, Automaton, Step};
use crate::vpe::{Element, Guard, Vpe};

/// One move of each kept operand, taken together.
#[derive(Clone)]
struct Joint {
    step: Step,
    contents: Vec<Vpe>,
    nexts: Vec<Vpe>,
}

fn same_kind(left: &Step, right: &Step) -> bool {
    std::mem::discriminant(&left.action) == std::mem::discriminant(&right.action)
}

impl Automaton {
    pub(super) fn product(&mut self, kept: &[Vpe], removed: &[Vpe], out: &mut Vec<Step>) {
        let content =
            |step: &Step| if let Action::Element(element) = step.action { Some(element.content) } else { None };
        let alone =
            |step: &Step| Joint { step: *step, contents: Vec::from_iter(content(step)), nexts: vec![step.next] };
        let mut joints: Vec<Joint> = self.moves(kept[0]).iter().map(alone).collect();
        for operand in &kept[1..] {
            let moves = self.moves(*operand);
            if !self.spend(joints.len() * moves.len() / 4) {
                return;
            }
            for joint in std::mem::take(&mut joints) {
                for step in moves.iter().filter(|step| same_kind(step, &joint.step)) {
                    let guard = self.and(joint.step.guard(), step.guard());
                    if guard == Guard::NONE {
                        continue;
                    }
                    let mut joint = joint.clone();
                    joint.step.action = joint.step.action.with_guard(guard);
                    if let (Action::Element(left), Action::Element(right)) = (&mut joint.step.action, step.action) {
                        (left.close, left.agree) = (self.and(left.close, right.close), left.agree || right.agree);
                    }
                    joint.contents.extend(content(step));
                    joint.nexts.push(step.next);
                    joints.push(joint);
                }
            }
        }
        let against: Vec<Step> = removed.iter().flat_map(|operand| self.moves(*operand).to_vec()).collect();
        for joint in joints {
            let rivals: Vec<Step> = against.iter().copied().filter(|step| same_kind(step, &joint.step)).collect();
            for (guard, holding) in self.parts(joint.step.guard(), &Vec::from_iter(rivals.iter().map(Step::guard))) {
                let step = Step { action: joint.step.action.with_guard(guard), ..joint.step };
                let rivals: Vec<Step> = holding.into_iter().map(|index| rivals[index]).collect();
                if let Action::Element(element) = step.action {
                    self.element_less(&Joint { step, ..joint.clone() }, element, &rivals, out);
                } else {
                    let next = self.both(joint.nexts.iter().copied(), rivals.iter().map(|rival| rival.next));
                    out.push(step.to(if matches!(step.action, Action::Open(..)) { self.unclosed(next) } else { next }));
                }
            }
        }
    }

    /// Each rival that matches both tags must either refuse the content, or refuse what follows.
    fn element_less(&mut self, joint: &Joint, element: Element, rivals: &[Step], out: &mut Vec<Step>) {
        let parts = |step: &Step| if let Action::Element(it) = step.action { Some((it, step.next)) } else { None };
        let rivals: Vec<(Element, Vpe)> = rivals.iter().filter_map(parts).collect();
        for (close, holding) in self.parts(element.close, &Vec::from_iter(rivals.iter().map(|rival| rival.0.close))) {
            let mut nexts: Vec<Vpe> = holding.iter().map(|index| rivals[*index].1).collect();
            nexts.sort();
            nexts.dedup();
            // A rival that has the same content cannot refuse it.
            let is_alike = |rival: &(Element, Vpe)| joint.contents.contains(&rival.0.content);
            let certain: Vec<Vpe> =
                holding.iter().map(|index| rivals[*index]).filter(is_alike).map(|it| it.1).collect();
            nexts.retain(|next| !certain.contains(next));
            if !self
                .spend(1usize.checked_shl(nexts.len() as u32).unwrap_or(usize::MAX).saturating_mul(4 + holding.len()))
            {
                return;
            }
            for chosen in 0..1usize << nexts.len() {
                let goes_on = |next: Vpe| nexts.binary_search(&next).map_or(true, |bit| chosen >> bit & 1 == 1);
                let stopped = holding.iter().map(|index| rivals[*index]).filter(|rival| !goes_on(rival.1));
                let content = self.both(joint.contents.iter().copied(), stopped.map(|rival| rival.0.content));
                let next = self.both(
                    joint.nexts.iter().copied(),
                    nexts.iter().chain(&certain).copied().filter(|next| goes_on(*next)),
                );
                out.push(Step { action: Action::Element(Element { content, close, ..element }), next, ..joint.step });
            }
        }
    }
}
