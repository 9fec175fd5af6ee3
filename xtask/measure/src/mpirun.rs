//! Starts MPI programs that keep to this machine.

use std::ffi::OsStr;
use std::process::Command;

/// Open MPI's settings for shared memory and loopback only, on however few cores.
const SETTINGS: [(&str, &str); 10] = [
    ("OMPI_MCA_pml", "ob1"),
    ("OMPI_MCA_btl", "self,vader"),
    ("OMPI_MCA_oob_tcp_if_include", "lo"),
    ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
    ("OMPI_MCA_hwloc_base_binding_policy", "none"),
    ("OMPI_MCA_mpi_yield_when_idle", "1"),
    // Containers forbid one process to read another's memory, and often run as root.
    ("OMPI_MCA_btl_vader_single_copy_mechanism", "none"),
    ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
    ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
    // Leaves standard error to the program.
    ("OMPI_MCA_orte_execute_quiet", "1"),
];

/// The same for MPICH, as Debian builds it, and the seconds after which it ends a run.
const MPICH_SETTINGS: [(&str, &str); 2] = [("UCX_TLS", "self,posix"), ("MPIEXEC_TIMEOUT", "600")];
const MPICH_LAUNCHER: &str = "mpiexec.mpich";

/// Whether the variable that chose the library at the build names MPICH's compiler.
pub fn is_mpich() -> bool {
    std::env::var("MPICC").is_ok_and(|compiler| compiler.ends_with("mpicc.mpich"))
}

/// Whether Open MPI's `mpirun` is installed or, with `MPICC=mpicc.mpich`, MPICH's. No other is
/// used, since it would ignore the settings that keep a run off the network.
pub fn has_mpirun() -> bool {
    let (launcher, name) =
        if is_mpich() { (MPICH_LAUNCHER, "HYDRA") } else { ("mpirun", "Open MPI") };
    let version = Command::new(launcher).arg("--version").output();
    version.is_ok_and(|output| String::from_utf8_lossy(&output.stdout).contains(name))
}

/// The command that runs `program` on some ranks of this machine. A deadlock fails in ten minutes.
pub fn mpirun(ranks: usize, program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(if is_mpich() { MPICH_LAUNCHER } else { "mpirun" });
    if is_mpich() {
        let on_loopback = ["-launcher", "fork", "-hosts", "127.0.0.1", "-iface", "lo"];
        command.envs(MPICH_SETTINGS).args(on_loopback);
    } else {
        command.envs(SETTINGS).args(["--timeout", "600", "--host", "localhost"]);
    }
    command.arg("-n").arg(ranks.to_string()).arg(program).stdin(std::process::Stdio::null());
    command
}
