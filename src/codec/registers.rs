//! The scan segments as shift registers of any value type. A shift takes constant time.

use crate::dft::Wiring;
use crate::schemes::Feed;

/// The slots of one segment, used as a ring buffer. `last` is the slot of its scan-out cell.
#[derive(Clone, Copy)]
struct RingBuffer {
    start: usize,
    end: usize,
    last: usize,
}

#[derive(Clone)]
pub struct ShiftRegisters<'a, T> {
    wiring: &'a Wiring,
    slots: Vec<T>,
    rings: Vec<RingBuffer>,
    entering: Vec<T>,
}

impl RingBuffer {
    fn after(self, slot: usize) -> usize {
        if slot + 1 == self.end { self.start } else { slot + 1 }
    }

    fn before(self, slot: usize) -> usize {
        if slot == self.start { self.end - 1 } else { slot - 1 }
    }
}

impl<'a, T: Copy> ShiftRegisters<'a, T> {
    pub fn new(wiring: &'a Wiring, value: impl Fn(usize) -> T) -> Self {
        let (mut slots, mut rings) = (Vec::with_capacity(wiring.cells()), Vec::new());
        for segment in &wiring.segments {
            let start = slots.len();
            slots.extend(segment.cells.iter().rev().map(|&cell| value(cell)));
            rings.push(RingBuffer { start, end: slots.len(), last: start });
        }
        Self { wiring, slots, rings, entering: Vec::new() }
    }

    pub fn last(&self, segment: usize) -> T {
        self.slots[self.rings[segment].last]
    }

    pub fn last_mut(&mut self, segment: usize) -> &mut T {
        &mut self.slots[self.rings[segment].last]
    }

    /// A segment's values, from its scan-out end to its scan-in end.
    pub fn values(&self, segment: usize) -> impl Iterator<Item = T> + Clone {
        let RingBuffer { start, end, last } = self.rings[segment];
        self.slots[last..end].iter().chain(&self.slots[start..last]).copied()
    }

    /// All values, in cell order.
    pub fn cells(&self) -> Vec<T> {
        let mut cells = self.slots.clone();
        for (index, segment) in self.wiring.segments.iter().enumerate() {
            segment.cells.iter().rev().zip(self.values(index)).for_each(|(&c, v)| cells[c] = v);
        }
        cells
    }

    /// Applies one clock edge. `each` is called for every segment that shifts, with the old and new
    /// values of its first cell and of its last cell.
    pub fn shift(
        &mut self,
        moves: &[(usize, Feed)],
        value_of: impl Fn(bool) -> T,
        mut each: impl FnMut(usize, [T; 2], [T; 2]),
    ) {
        let mut entering = std::mem::take(&mut self.entering);
        entering.clear();
        entering.extend(moves.iter().map(|&(_, feed)| match feed {
            Feed::Bit(bit) => value_of(bit),
            Feed::From(source) => self.last(source),
        }));
        for (&(segment, _), &value) in moves.iter().zip(&entering) {
            let ring = &mut self.rings[segment];
            let first = self.slots[ring.before(ring.last)];
            let left = std::mem::replace(&mut self.slots[ring.last], value);
            ring.last = ring.after(ring.last);
            each(segment, [first, value], [left, self.slots[ring.last]]);
        }
        self.entering = entering;
    }

    /// Shifts a segment backwards, with `returning` entering its last cell. Returns the value that
    /// leaves its first cell.
    pub fn unshift(&mut self, segment: usize, returning: T) -> T {
        let ring = &mut self.rings[segment];
        ring.last = ring.before(ring.last);
        std::mem::replace(&mut self.slots[ring.last], returning)
    }
}
