//! The works that two programs are compared on. Each takes the release a few seconds.

pub(crate) struct Work {
    pub(crate) title: &'static str,
    pub(crate) job: Job,
    /// The least ratio to the release.
    pub(crate) floor: f64,
    pub(crate) goal: f64,
}

pub(crate) enum Job {
    /// So many steps of a built-in case, with the `keys` that differ from its defaults.
    Case { name: &'static str, steps: u64, keys: &'static [&'static str] },
    /// The first steps of Turner's case 1.
    Turner { steps: u64 },
    /// A Monte Carlo swarm, of a model gas or from a `file` under `--data`.
    Swarm { file: Option<&'static str>, options: &'static str },
}

impl Job {
    /// What it reads under `--data`.
    pub(crate) fn data(&self) -> Option<&'static str> {
        match self {
            Self::Case { .. } => None,
            Self::Turner { .. } => Some("turner"),
            Self::Swarm { file, .. } => *file,
        }
    }
}

pub(crate) const WORKS: [Work; 9] = [
    Work {
        title: "streaming, 128^2 cells with 16 grains each",
        job: Job::Case {
            name: "streaming",
            steps: 200,
            keys: &["grid.cells=128", "particles.per_cell=16"],
        },
        floor: 1.5,
        goal: 3.0,
    },
    Work {
        title: "streaming, 48^3 cells with 1 grain each",
        job: Job::Case {
            name: "streaming",
            steps: 40,
            keys: &["grid.cells=[48,48,48]", "particles.per_cell=1"],
        },
        floor: 2.0,
        goal: 3.0,
    },
    Work {
        title: "shu, 64^3 cells",
        job: Job::Case { name: "shu", steps: 20, keys: &["grid.cells=64"] },
        floor: 2.0,
        goal: 3.0,
    },
    Work {
        title: "cylinder, 1e6 particles in a magnetic field",
        job: Job::Case {
            name: "cylinder",
            steps: 200,
            keys: &["particles.count=1000000", "field.magnetic=[0,0,0.01]"],
        },
        floor: 2.5,
        goal: 4.0,
    },
    Work { title: "Turner's case 1", job: Job::Turner { steps: 6400 }, floor: 1.3, goal: 2.0 },
    Work {
        title: "swarm, Reid ramp at 12 Td",
        job: Job::Swarm { file: None, options: "--gas reid-ramp --field 12 --tolerance 4e-4" },
        floor: 1.3,
        goal: 2.0,
    },
    Work {
        title: "swarm, argon at 100 Td",
        job: Job::Swarm {
            file: Some("lxcat/istlisbon_Ar.txt"),
            options: "--gas Ar --temperature 0 --field 100 --tolerance 4e-3",
        },
        floor: 1.3,
        goal: 2.0,
    },
    Work {
        title: "orbits, 1e6 particles",
        job: Job::Case { name: "orbits", steps: 750, keys: &["particles.count=1000000"] },
        floor: 1.3,
        goal: 2.0,
    },
    Work {
        title: "nbody, the direct sum of 4096 bodies",
        job: Job::Case {
            name: "nbody",
            steps: 150,
            keys: &["particles.count=4096", "gravity.solver=direct"],
        },
        floor: 1.3,
        goal: 2.0,
    },
];
