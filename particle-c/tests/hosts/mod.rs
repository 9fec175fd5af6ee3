//! The hosts of `examples/`, against the same hosts in Rust on the libraries themselves.

mod gas;
mod plasma;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use tempfile::TempDir;

/// Fused products would round otherwise than Rust does.
const STRICT: &str = "-O1 -ffp-contract=off -Wall -Wextra -Werror -pedantic";

/// What each host must print, in single and in double precision.
static GAS: LazyLock<[Vec<String>; 2]> = LazyLock::new(|| [gas::bits::<f32>(), gas::bits::<f64>()]);
static PLASMA: LazyLock<[Vec<String>; 2]> =
    LazyLock::new(|| [plasma::bits::<f32>(), plasma::bits::<f64>()]);
const PRECISIONS: [&str; 2] = ["-DSINGLE", "-DDOUBLE"];

fn checksum(value: f64) -> u64 {
    (value.to_bits() >> 32) + (value.to_bits() & 0xffff_ffff)
}

/// Whether a program is there. If not, a test fails on a machine that was set up for the suite.
fn has(program: &str) -> bool {
    let is_there = Command::new(program).arg("--version").output().is_ok();
    if !is_there {
        assert!(std::env::var_os("PARTICLE_REQUIRE_TOOLS").is_none(), "{program} is missing");
        // Past the test harness, which hides what a passing test prints.
        let test = std::thread::current().name().unwrap_or("a test").to_owned();
        let _ = writeln!(std::io::stderr(), "SKIPPED {test}: needs {program}");
    }
    is_there
}

fn output(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout).into_owned();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{command:?} failed:\n{printed}\n{errors}");
    printed
}

struct Host(TempDir);

impl Host {
    /// Compiles files of this crate against the shared library that Cargo has built.
    fn new(compiler: &str, options: &str, sources: &[&str]) -> Self {
        let own = Path::new(env!("CARGO_MANIFEST_DIR"));
        let libraries = std::env::current_exe().unwrap().with_file_name("");
        let host = Self(TempDir::new().unwrap());
        let mut command = Command::new(compiler);
        command.current_dir(&host.0).args(STRICT.split(' ')).args(options.split(' '));
        command.arg("-I").arg(own.join("include")).args(sources.iter().map(|name| own.join(name)));
        command.arg("-L").arg(&libraries).arg(format!("-Wl,-rpath,{}", libraries.display()));
        output(command.args(["-lparticle_c", "-lm", "-o", "host"]));
        host
    }

    fn program(&self) -> PathBuf {
        self.0.path().join("host")
    }

    /// The lines of bits that `command` prints. The host checks its physics itself.
    fn bits(&self, mut command: Command) -> Vec<String> {
        // Cargo's own search path may hold an older copy of the library.
        let printed = output(command.current_dir(&self.0).env_remove("LD_LIBRARY_PATH"));
        println!("{printed}");
        printed.lines().filter(|line| line.contains(" bits: ")).map(String::from).collect()
    }
}

fn c_hosts() -> [(&'static str, &'static [Vec<String>; 2]); 2] {
    [("examples/gas.c", &GAS), ("examples/plasma.c", &PLASMA)]
}

#[test]
fn the_c_hosts_have_the_bits_of_rust() {
    for (source, expected) in c_hosts().into_iter().filter(|_| has("cc")) {
        for (precision, expected) in PRECISIONS.into_iter().zip(expected) {
            let host = Host::new("cc", &format!("-std=c99 {precision}"), &[source]);
            assert_eq!(&host.bits(Command::new(host.program())), expected, "{source} {precision}");
        }
    }
}

#[test]
fn the_fortran_host_has_the_bits_of_rust() {
    for (precision, expected) in PRECISIONS.into_iter().zip(&*GAS).filter(|_| has("gfortran")) {
        let sources = ["include/particle_c.f90", "examples/gas.F90"];
        let host = Host::new("gfortran", &format!("-std=f2018 {precision}"), &sources);
        assert_eq!(&host.bits(Command::new(host.program())), expected, "{precision}");
    }
}

#[test]
fn the_c_hosts_leak_nothing() {
    let suppressions = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/hosts/valgrind.supp");
    for (source, [_, expected]) in c_hosts().into_iter().filter(|_| has("cc") && has("valgrind")) {
        let host = Host::new("cc", "-std=c99", &[source]);
        let mut valgrind = Command::new("valgrind");
        // What a handle still holds can be reached from the registry, so that kind counts too.
        valgrind.args(["--quiet", "--error-exitcode=9", "--leak-check=full", "--num-callers=40"]);
        valgrind.args(["--show-leak-kinds=all", "--errors-for-leak-kinds=all"]);
        valgrind.arg(format!("--suppressions={suppressions}")).arg(host.program());
        assert_eq!(&host.bits(valgrind), expected, "{source}");
    }
}

#[cfg(feature = "mpi")]
#[test]
fn the_c_hosts_have_the_same_bits_on_two_ranks() {
    for (source, [_, expected]) in c_hosts().into_iter().filter(|_| has("mpicc") && has("mpirun")) {
        let host = Host::new("mpicc", "-std=c99 -DWITH_MPI", &[source]);
        assert_eq!(&host.bits(measure::mpirun(2, host.program())), expected, "{source}");
    }
}

#[cfg(feature = "mpi")]
#[test]
fn a_mistake_on_one_rank_is_an_error_on_all() {
    if has("mpicc") && has("mpirun") {
        let host = Host::new("mpicc", "-std=c99 -DWITH_MPI", &["tests/hosts/mistakes.c"]);
        assert_eq!(host.bits(measure::mpirun(2, host.program())), ["grains bits: 8"]);
    }
}

#[test]
fn the_header_serves_cpp() {
    if has("c++") {
        let host = Host::new("c++", "-std=c++11", &["tests/hosts/smallest.cpp"]);
        assert!(output(&mut Command::new(host.program())).contains("PARTICLE_F32 or PARTICLE_F64"));
    }
}
