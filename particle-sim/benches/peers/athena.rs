//! Runs Athena's C version on a dusty shearing sheet in x and z, with no output.

use std::fs;

use measure::{Outcome, Peer, output_of, timed};

/// The keys are separated by spaces.
pub(crate) struct Sheet {
    /// Along each side of a periodic square.
    pub(crate) cells: usize,
    pub(crate) size: f64,
    /// The keys of the block `particle`, beside those of the method.
    pub(crate) particle: &'static str,
    /// The keys of the block `problem`, in units of Omega and the sound speed.
    pub(crate) problem: &'static str,
}

pub(crate) enum Until {
    #[allow(dead_code, reason = "each benchmark has one kind of end")]
    Step(u64),
    #[allow(dead_code, reason = "as above")]
    Time(f64),
}

pub(crate) struct Run {
    /// Without those of starting.
    pub(crate) seconds: f64,
    /// The simulated time, in 1/Omega.
    pub(crate) time: f64,
}

impl Sheet {
    pub(crate) fn run(&self, athena: &Peer, until: Until) -> Outcome<Run> {
        let (limits, reason) = match until {
            Until::Step(steps) => (format!("nlim={steps} tlim=1e9"), "cycle limit"),
            Until::Time(time) => (format!("nlim=1000000 tlim={time}"), "time limit"),
        };
        let (_, starting) = self.execute(athena, "nlim=0 tlim=1e9")?;
        let (log, seconds) = self.execute(athena, &limits)?;
        let ending = log.split_once(&format!("terminating on {reason}"));
        let time =
            ending.and_then(|(_, rest)| rest.split_once("time=")?.1.split_whitespace().next());
        let time = time.ok_or_else(|| format!("Athena did not reach its {reason}"))?.parse()?;
        Ok(Run { seconds: seconds - starting, time })
    }

    /// Athena's log and its seconds, with its usual Courant number, the semi-implicit drag, and
    /// triangular-shaped clouds.
    fn execute(&self, athena: &Peer, limits: &str) -> Outcome<(String, f64)> {
        let Self { cells, size, particle, problem } = self;
        let half = 0.5 * size;
        let axis =
            |n| format!("Nx{n}={cells} x{n}min=-{half} x{n}max={half} bc_ix{n}=4 bc_ox{n}=4");
        let flat = "Nx3=1 x3min=0 x3max=0 bc_ix3=4 bc_ox3=4";
        let blocks = [
            ("job", "problem_id=sheet maxout=0 num_domains=1".to_owned()),
            ("time", format!("cour_no=0.8 {limits}")),
            ("domain1", format!("level=0 {} {} {flat}", axis(1), axis(2))),
            ("particle", format!("partypes=1 integrator=2 interp=2 tsmode=3 {particle}")),
            ("problem", format!("omega=1 iso_csound=1 {problem}")),
        ];
        let blocks = blocks.map(|(name, keys)| format!("<{name}>\n{}\n", keys.replace(' ', "\n")));
        let folder = tempfile::tempdir()?;
        fs::write(folder.path().join("input"), blocks.concat())?;
        let mut command = athena.command();
        command.args(["-i", "input"]).current_dir(&folder);
        let (log, seconds) = timed(|| output_of(&mut command));
        Ok((log?, seconds))
    }
}
