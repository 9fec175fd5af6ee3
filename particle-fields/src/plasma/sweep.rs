//! The inner loop of [`GapPusher`](super::GapPusher).
//!
//! A run of particles gathers its kicks, moves, and is booked and deposited, in one loop. Any
//! particle that a vector cannot serve is done alone, with the same arithmetic in `f64`.

use std::iter;
use std::mem::replace;
use std::sync::{Mutex, PoisonError};

use particle_core::lanes::{Kernel, dispatch, prefetch};
use particle_core::mesh::FixedPoint;
use particle_core::mesh::line::{
    GROUP, Group, LineField, LinePass, LineSums, RUN, RoundedSum, narrow, widen,
};
use particle_core::{Lanes, Real, parallel};

/// The particles that a thread takes at a time: about a microsecond of work.
const PIECE: usize = 4 * RUN;
/// A scale made for this many terms leaves room for a run in one [`RoundedSum`].
pub(super) const FEWEST_TERMS: usize = RUN << 10;

/// Something for each of the two sums that book the field's effect.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Books<T> {
    /// For Δv.
    pub(super) impulse: T,
    /// For Δ(v²).
    pub(super) work: T,
}

impl<L: Lanes<Real = f64>> Books<RoundedSum<L>> {
    /// Adds a change of velocity.
    #[inline(always)]
    fn add(&mut self, before: L, after: L) {
        self.impulse.add(after - before);
        self.work.add((after - before) * (after + before));
    }

    #[inline(always)]
    fn merge(&mut self, other: &Self) {
        self.impulse.merge(&other.impulse);
        self.work.merge(&other.work);
    }

    #[inline(always)]
    fn add_to(&self, quanta: &mut Books<i64>) {
        quanta.impulse += self.impulse.quanta();
        quanta.work += self.work.quanta();
    }
}

/// A particle that is no longer between the electrodes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Leaver {
    pub(super) index: usize,
    pub(super) velocity_before: f64,
}

/// What one thread finds in a push. Aligned so that no two threads write to one cache line.
#[derive(Clone, Debug)]
#[repr(align(128))]
pub(super) struct Findings {
    /// Whether there is anything to collect.
    pub(super) is_new: bool,
    pub(super) deposit: LineSums,
    /// In quanta.
    pub(super) books: Books<i64>,
    pub(super) leavers: Vec<Leaver>,
}

/// What the threads of one push share.
#[derive(Clone, Copy)]
pub(super) struct Sweep<'a> {
    /// The change of velocity, (q/m) E Δt.
    pub(super) kicks: LineField<'a>,
    pub(super) gap: f64,
    pub(super) step: f64,
    pub(super) scales: Books<FixedPoint>,
}

/// The outcome of a leapfrog step.
struct Leap<L> {
    position: L,
    velocity_before: L,
    velocity: L,
}

impl Sweep<'_> {
    /// Pushes the particles from index `start` on.
    ///
    /// This thread takes pieces from the front, and any that has no work takes them from the back.
    /// So two species end a step together, and a piece mostly stays in the cache of one core.
    pub(super) fn push<R: Real>(
        &self,
        start: usize,
        x: &mut [R],
        v: &mut [R],
        [from_front, from_back]: &mut [Findings; 2],
    ) {
        let is_worth_help = x.len() >= 4 * PIECE && parallel::thread_count() > 1;
        let pieces = x.chunks_mut(PIECE).zip(v.chunks_mut(PIECE)).enumerate();
        let mut pieces = pieces.map(|(k, (x, v))| Piece { start: start + k * PIECE, x, v });
        if !is_worth_help {
            return self.push_pieces(&mut pieces, from_front);
        }
        let pieces = Mutex::new(pieces);
        let lock = || pieces.lock().unwrap_or_else(PoisonError::into_inner);
        parallel::join(
            || self.push_pieces(&mut iter::from_fn(|| lock().next()), from_front),
            || self.push_pieces(&mut iter::from_fn(|| lock().next_back()), from_back),
        );
    }

    fn push_pieces<'a, R: Real>(
        &self,
        pieces: &mut dyn Iterator<Item = Piece<'a, R>>,
        found: &mut Findings,
    ) {
        if let Some(first) = pieces.next() {
            found.is_new = true;
            dispatch(Push { sweep: *self, pieces: &mut iter::once(first).chain(pieces), found });
        }
    }

    /// v += kick and x += v Δt, each rounded to the store's precision. It stores the velocity.
    #[inline(always)]
    fn leap<L: Lanes<Real = f64>, R: Real>(&self, x: L, v: &mut [R], kick: L) -> Leap<L> {
        let velocity_before = widen::<L, R>(v);
        let velocity = rounded::<L, R>(velocity_before + kick);
        narrow(velocity, v);
        let position = rounded::<L, R>(x + velocity * L::splat(self.step));
        Leap { position, velocity_before, velocity }
    }

    #[inline(always)]
    fn empty_books<L: Lanes<Real = f64>>(&self) -> Books<RoundedSum<L>> {
        let Books { impulse, work } = self.scales;
        Books { impulse: RoundedSum::new(impulse), work: RoundedSum::new(work) }
    }
}

/// Some particles that follow each other in the store.
struct Piece<'a, R> {
    /// The index of the first.
    start: usize,
    x: &'a mut [R],
    v: &'a mut [R],
}

struct Push<'a, 'b, R> {
    sweep: Sweep<'a>,
    pieces: &'a mut dyn Iterator<Item = Piece<'b, R>>,
    found: &'a mut Findings,
}

impl<R: Real> Kernel<f64> for Push<'_, '_, R> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = f64>>(self) {
        let Self { sweep, pieces, found } = self;
        let Findings { deposit, books, leavers, .. } = found;
        let mut pass = Pass {
            velocities_before: [0.0; GROUP],
            line: LinePass::<L>::new(sweep.kicks, deposit),
            sweep,
            books,
            leavers,
        };
        for piece in pieces {
            pass.push_piece(piece);
        }
        pass.line.finish();
    }
}

/// One thread's part of a push.
#[repr(C, align(64))]
struct Pass<'a, L> {
    /// Those of the group at hand.
    velocities_before: Group<f64>,
    line: LinePass<'a, L>,
    sweep: Sweep<'a>,
    books: &'a mut Books<i64>,
    leavers: &'a mut Vec<Leaver>,
}

impl<L: Lanes<Real = f64>> Pass<'_, L> {
    #[inline(always)]
    fn push_piece<R: Real>(&mut self, Piece { start, x, v }: Piece<'_, R>) {
        let end = start + x.len();
        let (x, last_x) = x.as_chunks_mut::<GROUP>();
        let (v, last_v) = v.as_chunks_mut::<GROUP>();
        let runs = x.chunks_mut(RUN / GROUP).zip(v.chunks_mut(RUN / GROUP));
        for ((x, v), start) in runs.zip((start..).step_by(RUN)) {
            self.push_run(start, x, v);
        }
        for (k, index) in (end - last_x.len()..end).enumerate() {
            let position = last_x[k].to_f64();
            let leap = self.sweep.leap(position, &mut last_v[k..], self.sweep.kicks.at(position));
            last_x[k] = R::of(leap.position);
            self.settle(index, leap);
        }
    }

    /// Takes one run, which starts at the index `start`.
    #[inline(always)]
    fn push_run<R: Real>(&mut self, start: usize, x: &mut [Group<R>], v: &mut [Group<R>]) {
        let sweep = self.sweep;
        self.line.locate(x);
        let mut of_run = sweep.empty_books::<L>();
        for (g, (x, v)) in x.iter_mut().zip(v).enumerate() {
            for k in (RUN..RUN + GROUP).step_by(64 / size_of::<R>()) {
                prefetch(v, k);
            }
            let mut of_group = sweep.empty_books();
            let left_out = self.line.advance(
                g,
                x,
                #[inline(always)]
                |k, position, kick| {
                    let leap = sweep.leap(position, &mut v[k..], kick);
                    leap.velocity_before.store(&mut self.velocities_before[k..]);
                    of_group.add(leap.velocity_before, leap.velocity);
                    leap.position
                },
            );
            if left_out != 0 {
                self.settle_left_out(start + g * GROUP, left_out, x, v);
                of_group = sweep.empty_books();
                for k in (0..GROUP / L::WIDTH).map(|vector| vector * L::WIDTH) {
                    of_group.add(L::load(&self.velocities_before[k..]), widen(&v[k..]));
                }
            }
            of_run.merge(&of_group);
        }
        of_run.add_to(self.books);
    }

    /// Settles those of a group that are near an electrode or past it, and hides their kicks from
    /// the group's books.
    #[cold]
    fn settle_left_out<R: Real>(&mut self, start: usize, set: u64, x: &Group<R>, v: &Group<R>) {
        for k in (0..GROUP).filter(|k| set >> k & 1 == 1) {
            let velocity = v[k].to_f64();
            let velocity_before = replace(&mut self.velocities_before[k], velocity);
            self.settle(start + k, Leap { position: x[k].to_f64(), velocity_before, velocity });
        }
    }

    /// Books and deposits one particle that has moved, or lists it as a leaver.
    #[inline(always)]
    fn settle(&mut self, index: usize, leap: Leap<f64>) {
        if (0.0..=self.sweep.gap).contains(&leap.position) {
            let mut books = self.sweep.empty_books();
            books.add(leap.velocity_before, leap.velocity);
            books.add_to(self.books);
            self.line.deposit(leap.position);
        } else {
            self.leavers.push(Leaver { index, velocity_before: leap.velocity_before });
        }
    }
}

/// The lanes, rounded to the precision `R`.
#[inline(always)]
fn rounded<L: Lanes<Real = f64>, R: Real>(wide: L) -> L {
    if size_of::<R>() == 8 {
        return wide;
    }
    L::from_fn(
        #[inline(always)]
        |lane| R::of(wide.lane(lane)).to_f64(),
    )
}
