//! Groups blocks into regions: about one for each function of the program, or for each call tree.
//!
//! Intcode has no calls, only an idiom that looks like one. Treating it as a call only predicts where
//! a computed jump will go: every return still compares its real target.

use std::cmp::Reverse;

use crate::graph::Graph;
use crate::grow::{Planner, RegionBuilder, Root};
use crate::guide::Guide;
use crate::limits::Limits;
use crate::region::Region;
use crate::tables::JumpTables;

/// Plans regions for all that `roots` need, taking them in order.
pub fn plan(
    graph: &Graph,
    roots: impl IntoIterator<Item = Root>,
    guide: &dyn Guide,
) -> Vec<Region> {
    let mut planner = Planner::new(graph, guide, Limits::FUNCTION);
    roots.into_iter().for_each(|root| cover(&mut planner, root, false));
    finish(planner)
}

/// Plans as few regions as hold these addresses, hottest first, with all the code that runs around them.
/// Those of `entries` that the regions hold become their entries.
pub fn plan_call_trees(
    graph: &Graph,
    addresses: &[u64],
    entries: &[u64],
    guide: &dyn Guide,
) -> Vec<Region> {
    let mut planner = Planner::new(graph, guide, Limits::CALL_TREE);
    // A tree is grown from its outermost function, which can then inline the others.
    let mut addresses = addresses.to_vec();
    addresses.sort_by_cached_key(|&address| {
        let summary = planner.summaries.of(address);
        (summary.returns.iter().any(|&jump| guide.taken(jump) > 0), Reverse(summary.height))
    });
    for address in addresses {
        cover(&mut planner, Root { address, is_entry: false }, false);
    }
    for &address in entries {
        if planner.owners.contains_key(&address) {
            cover(&mut planner, Root { address, is_entry: true }, false);
        }
    }
    finish(planner)
}

/// Plans regions for a whole program that has not run. Guessed code gets regions of its own.
pub fn plan_program(graph: &Graph, cells: &[i64]) -> Vec<Region> {
    let tables = JumpTables::of(graph, cells);
    let mut planner = Planner::new(graph, &tables, Limits::PROGRAM);
    let known = graph.roots.iter().map(|&address| (address, false));
    let guesses = graph.guesses.iter().filter(|&&address| !tables.is_diffuse(address));
    for (address, guessed) in known.chain(guesses.map(|&address| (address, true))) {
        cover(
            &mut planner,
            Root { address, is_entry: !guessed || !tables.is_row(address) },
            guessed,
        );
    }
    finish(planner)
}

fn cover(planner: &mut Planner<'_>, root: Root, guessed: bool) {
    planner.wanted.push_back(root);
    while let Some(Root { address, is_entry }) = planner.wanted.pop_front() {
        // An inlined block gets a region of its own only if it gets hot again.
        let is_inlined = !planner.guide.is_exhaustive() && planner.inlined.contains(&address);
        let block = planner.graph.blocks.get(&address);
        let is_code = block.is_some_and(|block| block.instructions().next().is_some());
        if let Some(&(owner, node)) = planner.owners.get(&address) {
            let entries = &mut planner.regions[owner].0.entries;
            if is_entry && !entries.contains(&node) {
                entries.push(node);
            }
        } else if is_code && !planner.guide.is_compiled(address) && !is_inlined {
            let (region, may_enter) = RegionBuilder::new(planner, address).grow();
            planner.regions.push((Region { guessed, ..region }, may_enter));
        }
    }
}

fn finish(planner: Planner<'_>) -> Vec<Region> {
    planner.regions.into_iter().map(|(region, may_enter)| region.arranged(may_enter)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::region::{Node, NodeEnd, Transfer};

    /// A profile in which every block has run, and computed jumps have gone to these places.
    struct Seen(&'static [u64]);

    impl Guide for Seen {
        fn targets(&self, _: u64) -> &[u64] {
            self.0
        }

        fn is_exhaustive(&self) -> bool {
            false
        }
    }

    /// The one region that is planned for a hot address.
    fn region_at(cells: &[i64], address: u64, seen: Seen) -> Region {
        let graph = Graph::of_program_at(cells, address);
        let mut regions = plan(&graph, [Root { address, is_entry: false }], &seen);
        assert_eq!(regions.len(), 1);
        regions.remove(0)
    }

    /// The addresses that the computed jump at `address` reaches without leaving a region.
    fn cases_at(region: &Region, address: u64) -> Vec<u64> {
        let cases = region.nodes.iter().flat_map(|node| match &node.end {
            NodeEnd::Jump { jump, taken: Transfer::Computed { cases, .. }, .. }
                if jump.address == address =>
            {
                &cases[..]
            }
            _ => &[],
        });
        cases.map(|case| case.0).collect()
    }

    #[test]
    fn recursion_is_made_of_jumps_wherever_its_region_starts() {
        // A function at 0 that calls itself twice, and returns at 21.
        let (test, first) = ([1205, 1, 21, 109, 2], [21101, 0, 12, 0, 1105, 1, 0]);
        let (second, end) = ([21101, 0, 19, 0, 1105, 1, 0], [109, -2, 2105, 1, 0]);
        let cells = [&test[..], &first, &second, &end].concat();
        for root in [0, 3, 12] {
            let region = region_at(&cells, root, Seen(&[12, 19]));
            assert_eq!(region.nodes.iter().find_map(Node::resume), None, "from {root}");
            assert_eq!(cases_at(&region, 21), [12, 19], "from {root}");
        }
    }

    #[test]
    fn a_return_jumps_to_a_place_in_its_region_that_several_calls_share() {
        // Two conditional calls return to 10, which loops. The callee is at 14.
        let calls = [21101, 0, 10, 0, 1005, 30, 14, 1005, 31, 17];
        let cells = [&calls[..], &[1005, 32, 0, 99, 2105, 1, 0, 2105, 1, 0]].concat();
        let region = region_at(&cells, 0, Seen(&[10]));
        assert_eq!(cases_at(&region, 14), [10]);
    }

    #[test]
    fn a_return_that_a_native_call_waits_for_stays_native() {
        // A function at 0 that calls itself too often for jumps, and returns at 38.
        let calls = (1..=5).flat_map(|call| [21101, 0, 3 + 7 * call, 0, 1105, 1, 0]);
        let cells: Vec<i64> = [1205, 1, 38].into_iter().chain(calls).chain([2105, 1, 0]).collect();
        let region = region_at(&cells, 0, Seen(&[10, 17]));
        assert_eq!(region.nodes.iter().filter_map(Node::resume).count(), 5);
        assert_eq!(cases_at(&region, 38), []);
    }

    /// Two loops that jump through the same table, each handler of which goes back to the second.
    fn dispatch_loops(handlers: i64) -> Vec<i64> {
        let (table, first_handler) = (20, 20 + handlers);
        let mut cells = vec![101, table, 19, 6, 106, 0, 0, 101, table, 19, 13, 106, 0, 0];
        cells.resize(table as usize, 0);
        cells.extend((0..handlers).map(|index| first_handler + 5 * index));
        cells.extend((0..handlers).flat_map(|index| [104, index, 1106, 0, 7]));
        cells
    }

    #[test]
    fn a_plan_grows_in_proportion_to_a_table_of_any_length() {
        for handlers in [10, 500, 600, 2000] {
            let cells = dispatch_loops(handlers);
            let regions = plan_program(&Graph::of_program(&cells), &cells);
            let nodes: usize = regions.iter().map(|region| region.nodes.len()).sum();
            assert!((handlers..4 * handlers).contains(&(nodes as i64)), "{handlers}: {nodes}");
        }
    }

    #[test]
    fn so_it_does_when_each_handler_jumps_through_the_table() {
        for handlers in [100, 400, 3000] {
            let row = |at: i64| [104, 7, 104, 8, 101, 9, 0, at + 10, 106, 0, 0];
            let starts = (0..handlers).map(|index| 9 + handlers + 11 * index);
            let mut cells = vec![101, 9, 8, 6, 106, 0, 0, 0, 0];
            cells.extend(starts.clone().chain(starts.flat_map(row)));
            let regions = plan_program(&Graph::of_program(&cells), &cells);
            let nodes = regions.iter().flat_map(|region| &region.nodes);
            let size: usize = nodes.map(|node| 1 + node.successors().len()).sum();
            assert!((handlers..4 * handlers).contains(&(size as i64)), "{handlers}: {size}");
        }
    }

    #[test]
    fn thousands_of_tiny_handlers_are_left_out() {
        let cells = dispatch_loops(5000);
        let regions = plan_program(&Graph::of_program(&cells), &cells);
        assert!(regions.iter().map(Region::address).eq([0]));
    }
}
