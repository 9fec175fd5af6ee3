//! The flights of a swarm on the device. The solver, with its statistics, is the CPU's.

use std::marker::PhantomData;
use std::ops::ControlFlow;

use particle_collisions::offload::{self, FINE_BINS, FlightDevice, Stop, Tables, Trajectory};
use particle_collisions::{Error as Collisions, Progress, Swarm, Transport};
use particle_core::random::Key;
use particle_core::{Real, Vec3};

use super::{COLLISION, Gas, TRIAL_WORK, require_indexable, require_plain, specialise};
use crate::books::{FIXED_POINT, wholes};
use crate::device::{Buffer, GROUP, Work, shader, wgsl_enum, wgsl_struct};
use crate::{Error, Gpu};

shader!(static SWARM = "swarm" {
    uses: [FIXED_POINT, COLLISION],
    types: [Reason, Launch, Start, Flight],
    constants: [MOST_FLIGHTS, FINE_BINS],
    options: [MAGNETIZED = true],
});

wgsl_enum! {
    /// Why a member stopped.
    enum Reason {
        Paused,
        Ionized,
        Attached,
        Exceeded,
    }
}

wgsl_struct! {
    struct Launch {
        key: [u32; 4],
        /// The direction of qB.
        axis: Vec3<f64>,
        gyrofrequency: f64,
        /// qE/m, along z.
        acceleration: f64,
        /// Makes a time a number of quanta.
        quanta: f64,
        count: usize,
    }
}

wgsl_struct! {
    /// A member as it is sent out.
    struct Start {
        velocity: Vec3<f64>,
        time_left: f64,
        group: usize,
    }
}

wgsl_struct! {
    /// A member as it comes back.
    struct Flight {
        velocity: Vec3<f64>,
        time_left: f64,
        displacement: Vec3<f64>,
        sampled_time: f64,
        freed_velocity: Vec3<f64>,
        sampled_energy: f64,
        stop: Reason,
        flights: u32,
        collisions: u32,
    }
}

/// The most flights of a member in one dispatch.
const MOST_FLIGHTS: usize = 2048;
/// The most trajectories of one dispatch.
const AT_ONCE: usize = 1 << 19;
/// The quanta of time in an interval.
const QUANTA: f64 = 4_294_967_296.0;

impl Gpu {
    /// [`Swarm::solve_with`], with the flights and collisions on this device.
    pub fn solve_swarm<R: Real>(
        &self,
        swarm: &Swarm<'_>,
        observer: &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Transport, Error> {
        self.require::<R>()?;
        let mut device = Flights::<R> {
            gpu: self,
            medium: None,
            starts: None,
            trajectories: None,
            times: None,
            failure: None,
            real: PhantomData,
        };
        let solved = offload::solve_swarm::<R>(swarm, &mut device, observer);
        device.failure.map_or(solved.map_err(Error::from), Err)
    }
}

struct Medium {
    /// The tables without their numbers, which are on the device.
    gas: Tables,
    tables: Buffer,
    acceleration: f64,
    rotation: Vec3<f64>,
}

struct Flights<'a, R> {
    gpu: &'a Gpu,
    medium: Option<Medium>,
    starts: Option<Buffer>,
    trajectories: Option<Buffer>,
    /// The time that each group has spent in each bin of each gas.
    times: Option<Buffer>,
    /// Why the solver was interrupted.
    failure: Option<Error>,
    real: PhantomData<R>,
}

impl<R: Real> Flights<'_, R> {
    fn stopping_on(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<(), Collisions> {
        self.failure = work(self).err();
        self.failure.as_ref().map_or(Ok(()), |_| Err(Collisions::Interrupted))
    }

    fn launch(
        &mut self,
        trajectories: &mut [Trajectory],
        duration: f64,
        key: Key,
    ) -> Result<(), Error> {
        let (Some(medium), Some(times)) = (&self.medium, &self.times) else { return Ok(()) };
        let count = trajectories.len();
        let start =
            |&Trajectory { velocity, time_left, group, .. }| Start { velocity, time_left, group };
        let starts = self.gpu.keep_list::<R, Start>(&mut self.starts, count)?;
        let buffer = self.gpu.keep_list::<R, Flight>(&mut self.trajectories, count)?;
        self.gpu.write_values::<R>(starts, &Vec::from_iter(trajectories.iter().map(start)))?;

        let frequency = medium.rotation.norm();
        let gas = Gas::of(&medium.gas);
        let program = specialise::<R>(&SWARM, &medium.gas).option("MAGNETIZED", frequency > 0.0);
        let launch = Launch {
            key: key.to_words(),
            axis: medium.rotation / frequency.max(f64::MIN_POSITIVE),
            gyrofrequency: frequency,
            acceleration: medium.acceleration,
            quanta: QUANTA / duration,
            count,
        };
        let work = Work::per_invocation(MOST_FLIGHTS * (TRIAL_WORK + 4 * medium.gas.gases));
        let call =
            (program.call("fly", work).uniform("gas", &gas).storage("tables", &medium.tables))
                .uniform("launch", &launch)
                .storage("starts", starts)
                .storage("trajectories", buffer)
                .storage("wholes", times);
        self.gpu.dispatch(&call, [count.div_ceil(GROUP), 1])?;

        let flights = self.gpu.read_values::<R, Flight>(buffer, count)?;
        for (trajectory, flight) in trajectories.iter_mut().zip(flights) {
            *trajectory = Trajectory {
                group: trajectory.group,
                velocity: flight.velocity,
                time_left: flight.time_left,
                displacement: flight.displacement,
                sampled_time: flight.sampled_time,
                sampled_energy: flight.sampled_energy,
                stop: match flight.stop {
                    Reason::Paused => Stop::Paused,
                    Reason::Ionized => Stop::Ionization(flight.freed_velocity),
                    Reason::Attached => Stop::Attachment,
                    Reason::Exceeded => Stop::BoundExceeded,
                },
                flights: flight.flights.into(),
                collisions: flight.collisions.into(),
            };
        }
        Ok(())
    }
}

impl<R: Real> FlightDevice for Flights<'_, R> {
    fn prepare(
        &mut self,
        gas: &Tables,
        groups: usize,
        acceleration: f64,
        rotation: Vec3<f64>,
    ) -> Result<(), Collisions> {
        self.stopping_on(|this| {
            require_plain(gas)?;
            let tables = require_indexable::<R>(gas.numbers.len())
                .and_then(|()| this.gpu.table::<R>(&gas.numbers))?;
            let description = Tables { numbers: Vec::new(), ..*gas };
            this.medium = Some(Medium { gas: description, tables, acceleration, rotation });
            this.gpu.keep(&mut this.times, 8 * groups * gas.gases * FINE_BINS).map(drop)
        })
    }

    fn follow(
        &mut self,
        trajectories: &mut [Trajectory],
        duration: f64,
        key: Key,
    ) -> Result<(), Collisions> {
        self.stopping_on(|this| {
            let mut parts = (0..).zip(trajectories.chunks_mut(AT_ONCE));
            parts.try_for_each(|(part, trajectories)| {
                this.launch(trajectories, duration, key.with(part))
            })
        })
    }

    fn add_times(
        &mut self,
        histograms: &mut [&mut [f64]],
        duration: f64,
    ) -> Result<(), Collisions> {
        self.stopping_on(|this| {
            let Some(times) = &this.times else { return Ok(()) };
            let quanta = wholes(this.gpu, times, histograms.iter().map(|bins| bins.len()).sum())?;
            this.gpu.clear(times, 0..times.bytes());
            for (time, quanta) in histograms.iter_mut().flat_map(|bins| bins.iter_mut()).zip(quanta)
            {
                *time += quanta as f64 * (duration / QUANTA);
            }
            Ok(())
        })
    }
}
