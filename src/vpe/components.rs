//! Which vertices of a graph lead to each other: Tarjan's algorithm, with a stack of its own.

/// The strongly connected component of each vertex. An edge never leads to a component with a greater number.
pub fn components(successors: &[Vec<usize>]) -> Vec<usize> {
    const UNSEEN: usize = usize::MAX;
    let count = successors.len();
    let (mut order, mut low, mut component) = (vec![UNSEEN; count], vec![0; count], vec![UNSEEN; count]);
    let (mut seen, mut found, mut open) = (0, 0, Vec::new());
    for root in 0..count {
        let mut path = if order[root] == UNSEEN { vec![(root, 0)] } else { Vec::new() };
        while let Some((vertex, next)) = path.pop() {
            if next == 0 {
                (order[vertex], low[vertex], seen) = (seen, seen, seen + 1);
                open.push(vertex);
            } else if component[successors[vertex][next - 1]] == UNSEEN {
                low[vertex] = low[vertex].min(low[successors[vertex][next - 1]]);
            }
            if let Some(&successor) = successors[vertex].get(next) {
                path.push((vertex, next + 1));
                path.extend((order[successor] == UNSEEN).then_some((successor, 0)));
            } else if low[vertex] == order[vertex] {
                while let Some(member) = open.pop_if(|member| order[*member] >= order[vertex]) {
                    component[member] = found;
                }
                found += 1;
            }
        }
    }
    component
}
