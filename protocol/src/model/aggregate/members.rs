//! The exact set of the nodes in a partial result.
//!
//! After the lowest id come the lengths of the runs of ids that are in the set and out of it, by turns, in Elias's
//! gamma code. A block of ids takes a few bits in all, and a random half of a field about one bit an id.

use heapless::Vec;

use crate::NodeId;

/// What a record's body has left after the longest value. A set that outgrows it travels in two records.
const MAX_BYTES: usize = 37;
/// The most nodes in a set. It bounds the work that one record can cause, for one more record in 1,024 nodes.
const MAX_NODES: u32 = 1024;

/// The first id of a run, and the one after its last.
type Run = (u32, u32);

/// At least one node. Equal sets have equal fields.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Members {
    first: NodeId,
    last: NodeId,
    count: u16,
    code: Vec<u8, MAX_BYTES>,
}

impl Members {
    pub(super) fn only(node: NodeId) -> Self {
        Self { first: node, last: node, count: 1, code: Vec::from_array([0x80]) }
    }

    /// Reads a set. `None` unless the bytes are exactly what [`code`](Self::code) gives for it.
    pub(crate) fn read(first: NodeId, code: &[u8]) -> Option<Self> {
        Self::from_runs(runs(first, code)).filter(|members| members.code == code)
    }

    pub(crate) fn code(&self) -> &[u8] {
        &self.code
    }

    pub(crate) fn first(&self) -> NodeId {
        self.first
    }

    pub(super) fn last(&self) -> NodeId {
        self.last
    }

    pub(crate) fn count(&self) -> u16 {
        self.count
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = NodeId> + '_ {
        runs(self.first, &self.code).flat_map(|(start, end)| start..end).filter_map(node)
    }

    /// The nodes of both sets. `None` if that set is too large.
    pub(super) fn union(&self, other: &Self) -> Option<Self> {
        let [mut ours, mut theirs] = [self, other].map(|members| runs(members.first, &members.code).peekable());
        Self::from_runs(core::iter::from_fn(|| match (ours.peek(), theirs.peek()) {
            (Some(our), Some(their)) if their < our => theirs.next(),
            _ => ours.next().or_else(|| theirs.next()),
        }))
    }

    /// The runs come in the order of their starts, and may touch or overlap.
    fn from_runs(runs: impl Iterator<Item = Run>) -> Option<Self> {
        let mut runs = runs.peekable();
        let first = node(runs.peek()?.0)?;
        let (mut out, mut count, mut written) = (BitWriter::default(), 0, None);
        while let Some((start, mut end)) = runs.next() {
            while let Some((_, further)) = runs.next_if(|next| next.0 <= end) {
                end = end.max(further);
            }
            if let Some(written) = written.replace(end) {
                out.gamma(start - written)?;
            }
            out.gamma(end - start)?;
            count += end - start;
        }
        let last = node(written? - 1)?;
        (count <= MAX_NODES).then_some(Self { first, last, count: count as u16, code: out.bytes })
    }
}

fn node(id: u32) -> Option<NodeId> {
    NodeId::new(id.try_into().ok()?)
}

fn runs(first: NodeId, code: &[u8]) -> impl Iterator<Item = Run> + '_ {
    let mut bits = code.iter().take(MAX_BYTES).flat_map(|byte| (0..8).rev().map(move |place| byte >> place & 1));
    let mut gamma = move || {
        let zeros = bits.position(|bit| bit == 1).filter(|zeros| *zeros < 16)?;
        (0..zeros).try_fold(1, |number, _| Some(number << 1 | u32::from(bits.next()?)))
    };
    let mut next = Some(u32::from(first.get()));
    core::iter::from_fn(move || {
        let start = next?;
        let end = start + gamma()?;
        next = gamma().map(|gap| end + gap);
        Some((start, end))
    })
}

#[derive(Default)]
struct BitWriter {
    bytes: Vec<u8, MAX_BYTES>,
    length: usize,
}

impl BitWriter {
    /// Writes a number of at least 1 in gamma code: a zero for each of its bits but one, and then its bits.
    fn gamma(&mut self, number: u32) -> Option<()> {
        for place in (0..=2 * number.checked_ilog2()?).rev() {
            if self.length.is_multiple_of(8) {
                self.bytes.push(0).ok()?;
            }
            *self.bytes.last_mut()? |= ((u64::from(number) >> place & 1) as u8) << (7 - self.length % 8);
            self.length += 1;
        }
        Some(())
    }
}
