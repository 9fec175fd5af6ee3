//! Cells on their way from one set of boxes to another, as in the transpositions of an FFT.
//!
//! It serves the other crates of the family, and is no part of the API.

use alloc::vec;
use alloc::vec::Vec;
use core::array::from_fn;

use bytemuck::Pod;

use super::Ranks;
use super::collective::same_length;
pub use super::regions::{Region, extent, grown, packed, region};
use super::regions::{moved, overlap};
use crate::{ArrayLayout, Error, parallel};

/// The fewest cells that are worth a thread.
const CELLS_PER_TASK: usize = 1 << 11;

/// A plan that gives each rank the box of cells that it wants, from the boxes that the ranks hold.
///
/// Making it sends no message, and only ranks whose boxes meet talk to each other.
#[derive(Clone, Debug, Default)]
pub struct Transfer {
    ranks: Ranks,
    peers: Vec<Peer>,
}

/// The cells that this rank trades with another, or with itself.
#[derive(Clone, Debug)]
struct Peer {
    rank: usize,
    /// Parts of the held box, counted from its lowest cell.
    lent: Vec<Region>,
    /// Parts of the wanted box, likewise.
    borrowed: Vec<Region>,
}

impl Transfer {
    /// `held` and `wanted` give each rank's boxes. Along an axis whose period is not zero, a wanted
    /// cell may be any image of a held one. Wanted cells that nobody holds are left as they are.
    pub fn new(
        ranks: &Ranks,
        held: &dyn Fn(usize) -> Region,
        wanted: &dyn Fn(usize) -> Region,
        periods: [usize; 3],
    ) -> Self {
        let own_held = held(ranks.rank());
        let own_wanted = wanted(ranks.rank());
        let peers = (0..ranks.size()).map(|rank| Peer {
            rank,
            lent: meetings(&own_held, &wanted(rank), periods).map(|[lent, _]| lent).collect(),
            borrowed: meetings(&held(rank), &own_wanted, periods).map(|[_, got]| got).collect(),
        });
        let peers = peers.filter(|peer| !(peer.lent.is_empty() && peer.borrowed.is_empty()));
        Self { ranks: ranks.clone(), peers: peers.collect() }
    }

    /// The plan that takes the same cells back. A held cell then gets one value for each copy.
    #[must_use]
    pub fn reversed(&self) -> Self {
        let mut reversed = self.clone();
        for peer in &mut reversed.peers {
            core::mem::swap(&mut peer.lent, &mut peer.borrowed);
        }
        reversed
    }

    /// Copies from one array to another. See [`apply`](Self::apply) for the layouts.
    pub fn copy<T: Pod + Send + Sync>(
        &self,
        layouts: [ArrayLayout; 2],
        source: &[T],
        target: &mut [T],
    ) -> Result<(), Error> {
        self.exchange(
            layouts,
            &|start, row: &mut [T]| row.copy_from_slice(&source[start..][..row.len()]),
            &mut |start, row| target[start..][..row.len()].copy_from_slice(row),
        )?;
        self.move_own(layouts, target, |start, row| {
            row.copy_from_slice(&source[start..][..row.len()]);
        });
        Ok(())
    }

    /// [`copy`](Self::copy) from values that `read` gives by their places.
    pub fn copy_from<T: Pod + Send>(
        &self,
        layouts: [ArrayLayout; 2],
        read: impl Fn(usize) -> T + Sync,
        target: &mut [T],
    ) -> Result<(), Error> {
        let read_row =
            |start, row: &mut [T]| row.iter_mut().zip(start..).for_each(|(to, at)| *to = read(at));
        self.exchange(layouts, &read_row, &mut |start, row| {
            target[start..][..row.len()].copy_from_slice(row);
        })?;
        self.move_own(layouts, target, read_row);
        Ok(())
    }

    /// Moves rows along x, which `read` and `write` find by the place of their first cell. The
    /// layouts are those of the held and of the wanted box, with its lowest cell as cell zero.
    pub fn apply<T: Pod>(
        &self,
        layouts @ [of_held, of_wanted]: [ArrayLayout; 2],
        read: &dyn Fn(usize, &mut [T]),
        write: &mut dyn FnMut(usize, &[T]),
    ) -> Result<(), Error> {
        self.exchange(layouts, read, write)?;
        let mut row = Vec::new();
        for own in self.own() {
            for ((from, length), (to, _)) in
                rows(&own.lent, of_held).zip(rows(&own.borrowed, of_wanted))
            {
                row.resize(length, T::zeroed());
                read(from, &mut row);
                write(to, &row);
            }
        }
        Ok(())
    }

    fn own(&self) -> impl Iterator<Item = &Peer> {
        self.peers.iter().filter(|peer| peer.rank == self.ranks.rank())
    }

    /// Has `read` set the rows of `target` that stay on this rank, with a thread for some planes.
    fn move_own<T: Send>(
        &self,
        [of_held, of_wanted]: [ArrayLayout; 2],
        target: &mut [T],
        read: impl Fn(usize, &mut [T]) + Sync,
    ) {
        let [_, _, plane] = of_wanted.strides();
        for (from, to) in self.own().flat_map(|own| own.lent.iter().zip(&own.borrowed)) {
            let [nx, ny, nz] = extent(to);
            let row = |region: &Region, layout: ArrayLayout, j: usize, k: usize| {
                let [x, y, z] = region;
                layout.index([x.start, y.start + j as isize, z.start + k as isize])
            };
            let first = row(to, of_wanted, 0, 0);
            let len = row(to, of_wanted, ny - 1, nz - 1) + nx - first;
            let has_planes_apart = row(to, of_wanted, ny - 1, 0) + nx - first <= plane;
            let planes_each = if has_planes_apart { CELLS_PER_TASK.div_ceil(nx * ny) } else { nz };
            let chunk = if planes_each < nz { planes_each * plane } else { len };
            parallel::for_each((0..len, &mut target[first..][..len]), chunk, |(places, target)| {
                let lowest = places.start / chunk * planes_each;
                for k in lowest..nz.min(lowest + planes_each) {
                    for j in 0..ny {
                        let start = row(to, of_wanted, j, k) - first - places.start;
                        read(row(from, of_held, j, k), &mut target[start..][..nx]);
                    }
                }
            });
        }
    }

    /// The part of [`apply`](Self::apply) that is between this rank and others.
    fn exchange<T: Pod>(
        &self,
        [of_held, of_wanted]: [ArrayLayout; 2],
        read: &dyn Fn(usize, &mut [T]),
        write: &mut dyn FnMut(usize, &[T]),
    ) -> Result<(), Error> {
        let others = || self.peers.iter().filter(|peer| peer.rank != self.ranks.rank());
        let pack = |peer: &Peer| {
            let mut values = vec![T::zeroed(); cell_count(&peer.lent)];
            let mut filled = 0;
            for (start, length) in rows(&peer.lent, of_held) {
                read(start, &mut values[filled..filled + length]);
                filled += length;
            }
            values
        };
        let outgoing = Vec::from_iter(others().map(pack));
        let sends = others().zip(&outgoing);
        let sends =
            Vec::from_iter(sends.map(|(to, values)| (to.rank, bytemuck::cast_slice(values))));
        let mut incoming = Vec::from_iter(others().map(|peer| (peer.rank, Vec::new())));
        self.ranks.exchange(&sends, &mut incoming)?;
        drop(outgoing);

        let mut row = Vec::new();
        for (peer, (_, bytes)) in others().zip(incoming) {
            same_length(bytes.len(), cell_count(&peer.borrowed) * size_of::<T>())?;
            let mut rest = &bytes[..];
            for (start, length) in rows(&peer.borrowed, of_wanted) {
                let arrived;
                (arrived, rest) = rest.split_at(length * size_of::<T>());
                row.resize(length, T::zeroed());
                bytemuck::cast_slice_mut(&mut row).copy_from_slice(arrived);
                write(start, &row);
            }
        }
        Ok(())
    }
}

/// Where the images of `held` meet `wanted`, counted from the lowest cell of each.
fn meetings(
    held: &Region,
    wanted: &Region,
    periods: [usize; 3],
) -> impl Iterator<Item = [Region; 2]> {
    let [x, y, z] = from_fn(|axis| {
        let period = periods[axis] as isize;
        let laps = |distance: isize| distance.checked_div_euclid(period).unwrap_or(0);
        let first = laps(wanted[axis].start - held[axis].end);
        let last = laps(wanted[axis].end - held[axis].start);
        (first..=last).map(move |lap| lap * period)
    });
    let planes = z.flat_map(move |k| y.clone().map(move |j| (j, k)));
    let shifts = planes.flat_map(move |(j, k)| x.clone().map(move |i| [i, j, k]));
    shifts.filter_map(move |shift| {
        let image = moved(held, shift);
        let common = overlap(&image, wanted);
        let within = |whole: &Region| moved(&common, from_fn(|axis| -whole[axis].start));
        (!extent(&common).contains(&0)).then(|| [within(&image), within(wanted)])
    })
}

fn cell_count(boxes: &[Region]) -> usize {
    boxes.iter().map(|region| extent(region).iter().product::<usize>()).sum()
}

/// The first place and the length of each row.
fn rows(boxes: &[Region], layout: ArrayLayout) -> impl Iterator<Item = (usize, usize)> {
    boxes.iter().flat_map(move |[x, y, z]| {
        let row = move |j, k| (layout.index([x.start, j, k]), x.len());
        z.clone().flat_map(move |k| y.clone().map(move |j| row(j, k)))
    })
}
