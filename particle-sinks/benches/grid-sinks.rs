//! What accretion, creation and the sinks' gravity cost, against the grid and the number of sinks.

use std::process::ExitCode;

use measure::{Report, by_turns, mean_of, on_threads};
use particle_core::{ArrayLayout, Grid};
use particle_sinks::grid::{Accretion, GasView, GridSinks, Rules, SoundSpeed};
use particle_sinks::{Body, Sinks};

type Work = fn(&mut GridSinks<f64>, &mut GasView<'_, f64>, &mut Sinks<f64>);

/// The seconds that `work` takes on one thread, in a thin gas on `cells`^3 cells.
fn seconds(cells: usize, sinks_per_side: usize, work: Work) -> f64 {
    let grid = Grid::new([cells; 3], [0.0; 3], [cells as f64; 3]).unwrap();
    let [mut density, mut x, mut y, mut z] =
        [0.01, 1e-3, 0.0, 1e-3].map(|v| vec![v; grid.cell_count()]);
    let layout = ArrayLayout::padded(&grid, [0; 3]);
    let mut gas =
        GasView::new(layout, &mut density, [&mut x, &mut y, &mut z], SoundSpeed::Uniform(1.0));
    let (mut sinks, lattice) =
        (Sinks::new(), Grid::new([sinks_per_side; 3], grid.lower(), grid.upper()).unwrap());
    for n in 0..lattice.cell_count() {
        sinks
            .insert(Body::new(3.0, lattice.centre(lattice.coordinates(n)), [0.0; 3]), &[])
            .unwrap();
    }
    let rules = Rules::default().with_accretion(Accretion::BondiHoyle).with_checks(&[]);
    let mut model = GridSinks::new(&grid, 1.0, rules).unwrap();
    on_threads(1, || mean_of(15, || work(&mut model, &mut gas, &mut sinks)))
}

fn main() -> ExitCode {
    let mut report = Report::from_args();
    report.run("Bondi-Hoyle accretion, 280 cells for each sink", |report| {
        let accrete: Work = |model, gas, sinks| {
            assert!(model.accrete(gas, sinks, 1e-3).unwrap().transfer.parts > 0)
        };
        let [small, large, many] =
            by_turns(5, || Ok([(32, 2), (256, 2), (256, 8)].map(|(n, k)| seconds(n, k, accrete))))?;
        report.rate("8 sinks in 32^3 cells", 1e6 * small / 8.0, "us each");
        report.rate("8 sinks in 256^3 cells", 1e6 * large / 8.0, "us each");
        report.rate("512 sinks in 256^3 cells", 1e6 * many / 512.0, "us each");
        // The margins are for the cache, and for the logarithm in sorting the requests.
        report.at_most("cost of 512 times the grid", large / small, 1.3);
        report.at_most("cost per sink of 64 times the sinks", many / large / 64.0, 1.6);
        Ok(())
    });
    if report.section("Work over the whole grid, 64^3 cells") {
        let per_cell = |sinks, work| 1e9 * seconds(64, sinks, work) / 64_f64.powi(3);
        let kick: Work = |model, gas, sinks| _ = model.kick(gas, sinks, 1e-3).unwrap();
        report.rate(
            "search for new sinks",
            per_cell(1, |model, gas, sinks| _ = model.create(gas, sinks).unwrap()),
            "ns a cell",
        );
        report.rate("gravity of 1 sink", per_cell(1, kick), "ns a cell");
        report.rate("gravity of 64 sinks", per_cell(4, kick) / 64.0, "ns a cell and sink");
    }
    report.finish()
}
