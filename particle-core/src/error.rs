//! What can go wrong.

#[cfg(feature = "alloc")]
use alloc::string::String;

/// Bad input, or a limit that was reached.
///
/// A step that returns one may be partly taken, unless its own documentation says otherwise: when
/// one particle is refused at a wall, others have already moved.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A number is outside its range.
    #[error("{name} is {value:?}, but must be {requirement}")]
    OutOfRange {
        /// What the number stands for.
        name: &'static str,
        /// The number.
        value: f64,
        /// What it must be.
        requirement: &'static str,
    },
    /// An array has the wrong length.
    #[error("{name} has {found} values where {expected} are needed")]
    Length {
        /// What the array holds.
        name: &'static str,
        /// Its length.
        found: usize,
        /// The length that it must have.
        expected: usize,
    },
    /// A particle's position or velocity is infinite or NaN.
    #[error("particle {id} has a position or velocity that is not finite")]
    NotFinite {
        /// The particle's id.
        id: u64,
    },
    /// A particle is outside the walls by more than rounding explains.
    #[error("particle {id} is outside the walls; start every particle inside them")]
    Outside {
        /// The particle's id.
        id: u64,
    },
    /// A particle met walls without end.
    #[error("particle {id} meets the walls 100,000 times in one step; take a shorter step")]
    Runaway {
        /// The particle's id.
        id: u64,
    },
    /// A shape answered with an exit that makes no sense.
    #[error("the shape gave particle {id} an exit without a valid face, place or normal")]
    BadExit {
        /// The particle's id.
        id: u64,
    },
    /// A periodic wall has no partner.
    #[error("face {face} is periodic, which needs an opposite face that is periodic too")]
    LonePeriodicFace {
        /// The number of the face.
        face: usize,
    },
    /// An id would be 2^63 or more.
    #[error("particle ids must stay below 2^63; start them at a lower number")]
    IdOverflow,
    /// Two particles of one store share an id.
    #[error("particle id {id} occurs twice; ids must be unique")]
    DuplicateId {
        /// The id.
        id: u64,
    },
    /// The allocator refused.
    #[error("not enough memory for {count} items; use fewer")]
    OutOfMemory {
        /// How many items were asked for.
        count: usize,
    },
    /// A new order does not name each particle once, or removals are pending.
    #[error("cannot reorder the particles: {reason}")]
    Reorder {
        /// Why not.
        reason: &'static str,
    },
    /// Another rank has failed. `Ranks::agree` tells which, and why.
    #[error("another rank has failed")]
    OtherRank,
    /// The ranks were used in a way that cannot work.
    #[error("{0}")]
    Ranks(&'static str),
    /// A grid cannot be cut into a block for each rank.
    #[error(
        "the grid cannot be shared among {ranks} ranks, since it allows at most {} x {} x {} \
         blocks; use fewer ranks or more cells",
        most[0], most[1], most[2]
    )]
    NoSplit {
        /// The number of ranks.
        ranks: usize,
        /// The most parts along each axis.
        most: [usize; 3],
    },
    /// A particle went further from its rank's block than its neighbours or ghost cells reach.
    #[error("particle {id} goes too far beyond its rank's block in one step; take a shorter step")]
    TooFar {
        /// The particle's id.
        id: u64,
    },
    /// An operator was given a step of another length than it was built for.
    #[error("the step is {given:?} long, but an operator was built for {built_for:?}")]
    WrongStep {
        /// The length of the step.
        given: f64,
        /// The operator's own.
        built_for: f64,
    },
    /// A system was read while its particles or a field were on a device.
    #[error("the particles or fields are on the device; call `fetch` on the system first")]
    NotFetched,
    /// A column is missing, already there, or not what it was taken for.
    #[cfg(feature = "alloc")]
    #[error("column `{name}` {problem}")]
    Column {
        /// The column's name.
        name: String,
        /// What is wrong with it.
        problem: String,
    },
    /// `PARTICLE_INSTRUCTION_SET` names no instruction set that this processor has.
    #[cfg(feature = "std")]
    #[error("{0}")]
    InstructionSet(String),
}

impl Error {
    /// `value`, if it is finite and `holds` is true; otherwise [`Error::OutOfRange`].
    pub fn require(
        name: &'static str,
        value: f64,
        holds: bool,
        requirement: &'static str,
    ) -> Result<f64, Self> {
        if holds && value.is_finite() {
            Ok(value)
        } else {
            Err(Self::OutOfRange { name, value, requirement })
        }
    }

    /// `value`, if it is finite.
    pub fn require_finite(name: &'static str, value: f64) -> Result<f64, Self> {
        Self::require(name, value, true, "finite")
    }

    /// `value`, if it is finite and above zero.
    pub fn require_positive(name: &'static str, value: f64) -> Result<f64, Self> {
        Self::require(name, value, value > 0.0, "positive and finite")
    }

    /// `value`, if it is finite and not below zero.
    pub fn require_non_negative(name: &'static str, value: f64) -> Result<f64, Self> {
        Self::require(name, value, value >= 0.0, "finite and not negative")
    }

    /// Nothing, if the two lengths agree; otherwise [`Error::Length`].
    pub fn require_length(name: &'static str, found: usize, expected: usize) -> Result<(), Self> {
        if found == expected { Ok(()) } else { Err(Self::Length { name, found, expected }) }
    }
}
