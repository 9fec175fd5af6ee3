//! The ticks of one step of the system, and the particles' steps among them.
//!
//! A particle on level n takes steps of 2^-n of the system's, which end on multiples of their length.

/// The deepest level.
pub(super) const DEPTH: u8 = 48;
const END: u64 = 1 << DEPTH;

#[derive(Clone, Copy, Debug)]
pub(super) struct Timeline {
    /// Of the system's step. It is infinite while the forces are found for the first time.
    length: f64,
    tick: u64,
}

impl Timeline {
    pub(super) fn new(length: f64) -> Self {
        Self { length, tick: 0 }
    }

    pub(super) fn tick(&self) -> u64 {
        self.tick
    }

    /// The part of the system's step that has passed.
    pub(super) fn fraction(&self) -> f64 {
        self.tick as f64 / END as f64
    }

    /// The time since the system's step began.
    pub(super) fn now(&self) -> f64 {
        if self.tick == 0 { 0.0 } else { self.fraction() * self.length }
    }

    pub(super) fn has_ended(&self) -> bool {
        self.tick == END
    }

    /// The length of a step on this level.
    #[inline]
    pub(super) fn step(&self, level: u8) -> f64 {
        self.length / (1_u64 << level) as f64
    }

    /// The lowest level whose steps end now.
    pub(super) fn lowest_active(&self) -> u8 {
        DEPTH - (self.tick | END).trailing_zeros() as u8
    }

    /// The lowest level whose steps are no longer than `wanted`, if there is one.
    #[inline]
    pub(super) fn level_for(&self, wanted: f64) -> Option<u8> {
        let steps = self.length / wanted;
        (steps <= END as f64).then(|| (steps.ceil() as u64).next_power_of_two().ilog2() as u8)
    }

    /// The timeline where the present step of this level ends.
    #[inline]
    pub(super) fn end_of(&self, level: u8) -> Self {
        Self { tick: (self.tick | ((END >> level) - 1)) + 1, ..*self }
    }
}
