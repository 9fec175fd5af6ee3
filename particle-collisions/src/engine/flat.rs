//! An engine as one array of numbers, for a kernel on another device.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use particle_core::constants::ELECTRON_MASS;

use super::bins::{BANDS, EXPONENTS, FINE, TOP};
use super::sums::{Part, Sums};
use super::{Channel, Engine};
use crate::{Kind, Scattering, Sharing};

/// The ranges of the angle to the force that each have a bound on a flight's frequency.
pub(crate) const DIRECTIONS: usize = 4;

/// Defines the records of the tables, and the constants by which a kernel finds their fields: for
/// the field `loss` of `CHANNEL`, `CHANNEL_LOSS`, and for its length, `CHANNEL_RECORD`.
macro_rules! records {
    ($($(#[$about:meta])* $name:ident as $prefix:literal {
        $($(#[$of_field:meta])* $field:ident,)*
    })*) => {
        $(
            $(#[$about])*
            pub(crate) struct $name {
                $($(#[$of_field])* pub(crate) $field: f64,)*
            }

            impl $name {
                const FIELDS: &[&str] = &[$(stringify!($field)),*];
                const LENGTH: usize = Self::FIELDS.len();

                pub(crate) fn numbers(self) -> [f64; Self::LENGTH] {
                    [$(self.$field),*]
                }
            }
        )*

        const RECORDS: &[(&str, &[&str])] = &[$(($prefix, $name::FIELDS)),*];
    };
}

records! {
    /// One gas of the mixture. These records start at 0.
    GasRecord as "GAS" {
        thermal_speed,
        /// The energy at which the first of its cross sections ends.
        data_end,
        /// The places of its sums and of its fine bins.
        sums,
        bins,
    }
    /// One fine bin of energy: bounds on the frequency in it, and its first interval of the sums.
    BinRecord as "BIN" {
        lower,
        upper,
        interval,
    }
    /// Running sums of cross sections, which are straight lines between knots. After the record
    /// comes, for each part, the place of its channel or minus that of its own sums.
    SumsRecord as "SUMS" {
        part_count,
        interval_count,
        /// The places of the knots, and of a value and a slope for each interval and part.
        knots,
        lines,
    }
    /// One process.
    ChannelRecord as "CHANNEL" {
        process,
        kind,
        /// M / (m + M), and m / (m + M).
        share,
        own_share,
        loss,
        /// Turns the relative speed squared into the energy of the process's tables.
        table_scale,
        scattering,
        /// The screening energy, or the place of the table of angles.
        scattering_data,
        angle_count,
        sharing,
        opal_width,
        /// The projectile's and the freed electron's mass over the molecule's, or zero without recoil.
        recoil,
        freed_recoil,
    }
    /// A bound a + b t on the frequency in a flight: a, 1/a, the time for which it holds, 2 b / a².
    Bound as "BOUND" {
        start,
        inverse,
        longest,
        rise,
    }
}

/// Defines the values of a channel's kind, scattering and sharing.
macro_rules! codes {
    ($($name:ident = $value:literal,)*) => {
        $(const $name: f64 = $value as f64;)*
        const CODES: &[(&str, usize)] = &[$((stringify!($name), $value)),*];
    };
}

codes! {
    DEFLECTION = 0,
    BACKSCATTER = 1,
    ATTACHMENT = 2,
    IONIZATION = 3,
    CUSTOM = 4,
    ISOTROPIC_SCATTERING = 0,
    SCREENED_COULOMB = 1,
    TABULATED_SCATTERING = 2,
    EQUAL_SHARING = 0,
    UNIFORM_SHARING = 1,
    OPAL_SHARING = 2,
}

/// The name and the value of each constant that a kernel needs to read [`Tables`].
pub fn table_constants() -> Vec<(String, usize)> {
    let of_bins = [
        ("FINE_BITS", FINE.bits()),
        ("BAND_BITS", BANDS.bits()),
        ("OCTAVES_BELOW", EXPONENTS.0.unsigned_abs() as usize),
        ("OCTAVES_ABOVE", EXPONENTS.1.unsigned_abs() as usize),
        ("DIRECTIONS", DIRECTIONS),
    ];
    let mut constants: Vec<_> =
        CODES.iter().chain(&of_bins).map(|&(name, value)| (name.into(), value)).collect();
    for (prefix, fields) in RECORDS {
        let names = fields.iter().chain(&["record"]).map(|field| field.to_uppercase());
        constants.extend(names.map(|name| format!("{prefix}_{name}")).zip(0..));
    }
    constants
}

/// The collisions of one species in one mixture, as the records of [`table_constants`]. Places in
/// the array are stored as numbers too.
#[derive(Clone, Debug, Default)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Tables {
    pub numbers: Vec<f64>,
    pub gases: usize,
    pub processes: usize,
    /// The place of the frequency bounds.
    pub bounds: usize,
    /// 1 √eV in m/s.
    pub speed_unit: f64,
    /// The projectile's mass over that of the electron that it frees; exactly 1 for an electron.
    pub mass_ratio: f64,
    pub is_warm: bool,
    pub is_electron: bool,
    pub ionizes: bool,
    pub attaches: bool,
    /// Whether any deflection is not isotropic.
    pub scatters: bool,
    /// Whether any process is a user's own, which the numbers cannot describe.
    pub has_custom: bool,
}

impl Engine {
    pub(crate) fn flat(&self, bounds: Vec<f64>) -> Tables {
        let mut tables = Tables {
            numbers: alloc::vec![0.0; GasRecord::LENGTH * self.targets.len()],
            gases: self.targets.len(),
            processes: self.process_count,
            speed_unit: self.speed_unit,
            is_warm: self.is_warm(),
            ..Tables::default()
        };
        for (gas, target) in self.targets.iter().enumerate() {
            let channels: Vec<_> = target.channels.iter().flat_map(|c| tables.channel(c)).collect();
            let bins = (target.squeeze.iter().zip(&target.first_interval)).flat_map(
                |(&[low, high], &first)| {
                    BinRecord { lower: low, upper: high, interval: first.into() }.numbers()
                },
            );
            let first_channel = tables.append(channels);
            let record = GasRecord {
                thermal_speed: target.thermal_speed,
                data_end: target.data_end.min(2.0 * TOP),
                sums: tables.sums(&target.sums, first_channel),
                bins: tables.append(bins),
            };
            tables.numbers.as_chunks_mut().0[gas] = record.numbers();
        }
        tables.bounds = tables.append(bounds) as usize;
        tables
    }
}

impl Tables {
    /// Returns the place of the first.
    fn append(&mut self, numbers: impl IntoIterator<Item = f64>) -> f64 {
        let place = self.numbers.len();
        self.numbers.extend(numbers);
        place as f64
    }

    /// Appends these sums and all below them, and returns the place of their record.
    fn sums(&mut self, sums: &Sums, first_channel: f64) -> f64 {
        let head = SumsRecord {
            part_count: sums.parts.len() as f64,
            interval_count: (sums.knots.len() - 1) as f64,
            knots: self.append(sums.knots.iter().map(|knot| knot.min(2.0 * TOP))),
            // A step in a table has a slope that `f32` may not hold.
            lines: self.append(sums.lines.as_flattened().iter().map(|x| x.clamp(-1e30, 1e30))),
        };
        let mut record = head.numbers().to_vec();
        for part in &sums.parts {
            record.push(match part {
                Part::Channel(index) => first_channel + (index * ChannelRecord::LENGTH) as f64,
                Part::Group(group) => -self.sums(group, first_channel),
            });
        }
        self.append(record)
    }

    fn channel(&mut self, channel: &Channel) -> [f64; ChannelRecord::LENGTH] {
        let process = &channel.process;
        let mass = channel.pair.mass;
        let kind = match process.kind() {
            Kind::Elastic | Kind::Isotropic | Kind::Excitation => DEFLECTION,
            Kind::Backscatter => BACKSCATTER,
            Kind::Attachment | Kind::Detachment => ATTACHMENT,
            Kind::Ionization => IONIZATION,
            Kind::Custom(_) => CUSTOM,
        };
        let [scattering, scattering_data, angle_count] = match process.scattering() {
            Scattering::Isotropic => [ISOTROPIC_SCATTERING, 0.0, 0.0],
            Scattering::ScreenedCoulomb { screening_ev } => [SCREENED_COULOMB, *screening_ev, 0.0],
            Scattering::Tabulated(table) => [
                TABULATED_SCATTERING,
                self.append(table.angles().iter().copied()),
                table.angles().len() as f64,
            ],
        };
        let sharing = match process.sharing() {
            Sharing::Equal => EQUAL_SHARING,
            Sharing::Uniform => UNIFORM_SHARING,
            Sharing::Opal { .. } => OPAL_SHARING,
        };
        self.is_electron = channel.is_electron();
        self.mass_ratio = if self.is_electron { 1.0 } else { mass / ELECTRON_MASS };
        self.attaches |= matches!(process.kind(), Kind::Attachment | Kind::Detachment);
        self.ionizes |= matches!(process.kind(), Kind::Ionization);
        self.has_custom |= matches!(process.kind(), Kind::Custom(_));
        self.scatters |= !matches!(process.scattering(), Scattering::Isotropic);
        let recoil = if process.recoils() { mass / channel.pair.target_mass } else { 0.0 };
        ChannelRecord {
            process: channel.index as f64,
            kind,
            share: channel.share,
            own_share: mass / (mass + channel.pair.target_mass),
            loss: channel.loss,
            table_scale: channel.table_scale,
            scattering,
            scattering_data,
            angle_count,
            sharing,
            opal_width: process.opal_width_ev(),
            recoil,
            freed_recoil: recoil / self.mass_ratio,
        }
        .numbers()
    }
}
