//! Looks ahead for relative accesses, so that one guard can cover all that a function will touch.

use intcodec_discover::{NodeEnd, NodeId, Region, Transfer};
use intcodec_runtime::native::MAX_FRAME_SPAN;

use super::Options;
use super::places::{Effect, Key, effects};

/// The slots from `low` to `high`, as offsets from the current `rb`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    pub low: i32,
    pub high: i32,
}

impl Window {
    pub fn slot(offset: i32) -> Window {
        Window { low: offset, high: offset }
    }

    pub fn span(self) -> u32 {
        self.high.abs_diff(self.low) + 1
    }

    pub fn covers(self, other: Window) -> bool {
        self.low <= other.low && other.high <= self.high
    }

    /// The same cells after `rb` has grown by `shift`.
    pub fn shifted(self, shift: i32) -> Window {
        Window { low: self.low - shift, high: self.high - shift }
    }

    pub fn intersection(self, other: Window) -> Option<Window> {
        let (low, high) = (self.low.max(other.low), self.high.min(other.high));
        (low <= high).then_some(Window { low, high })
    }

    /// This window, widened over `other` if one guard can still cover it.
    fn widened(self, other: Option<Window>) -> Window {
        let hull = other
            .map(|other| Window { low: self.low.min(other.low), high: self.high.max(other.high) });
        hull.filter(|hull| hull.span() <= MAX_FRAME_SPAN).unwrap_or(self)
    }
}

/// For the point before each instruction, the slots that are used before the frame is lost.
pub struct Frames {
    ahead: Vec<Vec<Option<Window>>>,
    at_start: Vec<Option<Window>>,
    /// Whether each node makes `rb` unknown.
    loses_frame: Vec<bool>,
}

impl Frames {
    pub fn of(region: &Region, options: Options) -> Frames {
        let effects: Vec<_> = region.nodes.iter().map(|node| effects(node, options)).collect();
        let loses_frame = effects
            .iter()
            .map(|effects| effects.iter().any(|effect| effect.1 == Effect::LoseFrame))
            .collect();
        let mut frames = Frames {
            ahead: vec![Vec::new(); effects.len()],
            at_start: vec![None; effects.len()],
            loses_frame,
        };
        // The first sweep sees no back edges. The second lets a guard inside a loop serve the next
        // trip too. A fixed point need not exist, since a loop may move `rb`.
        for is_first in [true, false] {
            for (id, node) in region.nodes.iter().enumerate().rev() {
                let successors = match node.end {
                    // A function that returns to itself may as well return to a caller with no such frame.
                    NodeEnd::Jump {
                        taken: Transfer::Computed { returns: true, .. },
                        otherwise,
                        ..
                    } => otherwise.into_iter().collect(),
                    _ => node.successors(),
                };
                let windows = successors.into_iter().filter_map(|next| frames.at_start[next]);
                let mut window = windows.reduce(|all, window| all.widened(Some(window)));
                let mut ahead = vec![None; node.body.len() + 1];
                for &(index, effect) in effects[id].iter().rev() {
                    window = match effect {
                        Effect::Read(Key::Slot(offset)) | Effect::Write(Key::Slot(offset)) => {
                            Some(Window::slot(offset).widened(window))
                        }
                        Effect::Shift(shift) => window.map(|window| window.shifted(-shift)),
                        Effect::LoseFrame => None,
                        _ => window,
                    };
                    ahead[index] = window;
                }
                frames.ahead[id] = ahead;
                if is_first || !region.is_loop_head(id) {
                    frames.at_start[id] = window;
                }
            }
        }
        frames
    }

    pub fn at_start(&self, node: NodeId) -> Option<Window> {
        self.at_start[node]
    }

    /// Whether `rb` stays known all through these nodes.
    pub fn is_kept(&self, nodes: std::ops::RangeInclusive<NodeId>) -> bool {
        !self.loses_frame[nodes].contains(&true)
    }

    /// The window to guard when an instruction needs the slot at `offset`.
    pub fn around(&self, node: NodeId, index: usize, offset: i32) -> Window {
        Window::slot(offset).widened(self.ahead[node][index])
    }
}
