//! The SPH gas against exact solutions: a cold sphere, shock tubes, periodic gravity and a growing wave.

#[path = "../tests/sph/flows.rs"]
mod flows;
#[path = "../tests/sph/problems.rs"]
mod problems;

use measure::Report;

fn main() -> std::process::ExitCode {
    let mut report = Report::from_args();
    if report.section("SPH: free fall of a cold sphere") {
        for count in [4000, 32_000] {
            let name =
                format!("time to a tenth of the radius over the exact one, {count} particles");
            report.relative(&name, flows::free_fall(count), 1.0, 0.02);
        }
    }
    if report.section("SPH: isothermal shock tube") {
        let coarse = flows::shock_tube(40);
        let fine = flows::shock_tube(160);
        // The front is a few spacings wide, and a spacing is 1.5% of the way that it has come.
        report.relative(
            "density behind the shock over the exact one",
            fine.plateau_density,
            1.0,
            0.02,
        );
        report.relative(
            "velocity behind the shock over the exact one",
            fine.plateau_velocity,
            1.0,
            0.02,
        );
        report.relative("place of the shock over the exact one", fine.shock_position, 1.0, 0.02);
        // With 48 neighbours, the sums over a strained lattice are off by about 2% at any
        // resolution. So this error has a floor, and no order of convergence to check.
        report.rate("mean error of the density, 40 cells", 100.0 * coarse.density_error, "%");
        report.rate("mean error of the density, 160 cells", 100.0 * fine.density_error, "%");
    }
    if report.section("SPH: Sod's tube, with block steps") {
        let [ratios @ .., energy] = problems::sod_tube(128);
        let names =
            ["density before the contact", "density behind the shock", "pressure", "velocity"];
        for (name, ratio) in names.into_iter().zip(ratios) {
            // The floor of the sums over a strained lattice.
            report.relative(&format!("{name}, over the exact one"), ratio, 1.0, 0.02);
        }
        report.absolute("change of the energy", energy, 0.0, 1e-3);
    }
    if report.section("SPH: periodic gravity against Ewald's sums") {
        for (name, clumped) in [("at random", 0.0), ("half in clumps", 0.5)] {
            let [acceleration, potential] = problems::periodic_errors(8000, clumped, [1.0; 3]);
            report.at_most(&format!("8,000 bodies {name}: acceleration, rms"), acceleration, 3e-3);
            report.at_most("  potential, rms", potential, 3e-3);
        }
    }
    if report.section("SPH: Zel'dovich's wave, over a factor of ten in a") {
        for (name, omega_matter) in [("bodies", 1.0), ("bodies", 0.3), ("gas", 0.3)] {
            let [displacement, velocity, energy] = problems::zeldovich_wave(name, 64, omega_matter);
            // The tree and the mesh are each good to some parts in a thousand.
            report.relative(
                &format!("{name}, Omega = {omega_matter}: displacement"),
                displacement,
                1.0,
                0.01,
            );
            report.relative("  velocity", velocity, 1.0, 0.01);
            report.absolute("  error of the energy, over the kinetic", energy, 0.0, 0.02);
        }
    }
    report.finish()
}
