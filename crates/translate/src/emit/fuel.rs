//! Where counted code checks its fuel. One check covers every path from there to the next.

use crate::analysis::Analysis;

/// The most steps that a check covers beyond its own node. A run ends in the interpreter once fewer are left.
const MAX_AHEAD: usize = 64;

/// For each node, the steps that it must check for, or 0 if the nodes before it have done so.
pub fn checks(analysis: &Analysis<'_>) -> Vec<usize> {
    let region = &analysis.region;
    // Every cycle passes a loop's header, and other code comes in only at entries and after calls.
    let mut has_check: Vec<bool> = analysis.loop_ends.iter().map(Option::is_some).collect();
    let resumes = region.nodes.iter().filter_map(|node| node.resume());
    resumes.chain(region.entries.iter().copied()).for_each(|id| has_check[id] = true);

    let mut steps = vec![0; region.nodes.len()];
    for (id, node) in region.nodes.iter().enumerate().rev() {
        let unchecked = node.successors().into_iter().filter(|&next| !has_check[next]);
        let ahead = unchecked.map(|next| steps[next]).max().unwrap_or(0);
        steps[id] = node.instructions().count() + ahead;
        has_check[id] |= steps[id] > MAX_AHEAD;
    }
    steps
        .into_iter()
        .zip(has_check)
        .map(|(steps, has_check)| if has_check { steps } else { 0 })
        .collect()
}
