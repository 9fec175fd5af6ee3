//! Turner's case 1 on four rows of cells with periodic sides, against the same on a line.

use std::error::Error;
use std::path::Path;

use measure::Report;
use particle_core::Real;
use particle_sim::{Backend, Settings, Simulation};

use crate::discharges::{finished, metric, settings};
use crate::{Outcome, reference};

type Found<T> = Result<T, Box<dyn Error + Send + Sync>>;

const GAP: f64 = 0.067;
/// The particles in a cell of the line, or in a column of the plane.
const PER_CELL: usize = 512;
const ROWS: usize = 4;
const STEPS_PER_PERIOD: u64 = 400;

/// The size of a run, on the line and in the plane alike.
#[derive(Clone, Copy)]
struct Size {
    periods: u64,
    averaged_periods: u64,
    cells: usize,
}

/// The published run.
const FULL: Size = Size { periods: 1280, averaged_periods: 32, cells: 128 };
/// A software adapter would take many hours for that. With half these periods, the noise alone
/// is beyond the tolerance on the CPU.
const SHORT: Size = Size { periods: 16, averaged_periods: 16, cells: 32 };

fn on_line(folder: &Path, size: Size) -> Found<Vec<f64>> {
    let mut settings = reference::settings(folder)?;
    settings.set("run.scheme", "second-order")?.set("grid.cells", size.cells)?;
    settings.set("run.steps", size.periods * STEPS_PER_PERIOD)?;
    let profiles =
        finished(settings.set("average.periods", size.averaged_periods)?)?.0.profiles()?;
    Ok(profiles.into_iter().find(|(name, _)| name == "ion_density").ok_or("no ions")?.1)
}

fn in_plane(folder: &Path, size: Size) -> Found<Settings> {
    let table = |file: &str, rest: &str| format!("{{file={:?},{rest}}}", folder.join(file));
    let [elastic, first, second, ionization] = reference::ELECTRON_TABLES;
    let of_electrons = [
        table(elastic, "kind='elastic'"),
        table(first, "kind='excitation',energy_loss=19.82,recoil=false"),
        table(second, "kind='excitation',energy_loss=20.61,recoil=false"),
        table(ionization, "kind='ionization',energy_loss=24.587,recoil=false"),
    ];
    let [isotropic, backscatter] = reference::ION_TABLES;
    let of_ions = [table(isotropic, "kind='isotropic'"), table(backscatter, "kind='backscatter'")];
    let keys = format!(
        "geometry={{upper=[{GAP},{}],faces=[['earth','driven'],'periodic']}}
         grid.cells=[{},{ROWS}]
         particles.per_cell={}
         gas={{name='He',mass=4.016768}}
         species.0.collisions.tables=[{}]
         species.1.mass=4.016768
         species.1.collisions.tables=[{}]
         run.steps={}
         average.periods={}
         output.history_every=3200",
        0.0021 * (FULL.cells / size.cells) as f64,
        size.cells,
        PER_CELL / ROWS,
        of_electrons.join(","),
        of_ions.join(","),
        size.periods * STEPS_PER_PERIOD,
        size.averaged_periods,
    );
    Ok(settings("discharge-2d", &keys)?)
}

/// Checks the plane's ions against the line's, and returns their sum over the nodes.
fn compare<R: Real>(
    report: &mut Report,
    name: &str,
    run: &Simulation<R>,
    on_line: &[f64],
) -> Found<f64> {
    let nodes = on_line.len();
    let meshes = run.meshes()?.ok_or("no meshes")?;
    let plane = &meshes.get("mean_He+_density").ok_or("no ions")?.components()[0];
    let across = |node: usize| plane.iter().skip(node).step_by(nodes).sum::<f64>() / ROWS as f64;
    let in_plane: Vec<f64> = (0..nodes).map(across).collect();
    let total: f64 = in_plane.iter().sum();
    let ratio = total / on_line.iter().sum::<f64>();
    // One run scatters by 0.8%, so this is three standard errors of the difference.
    report.relative(&format!("{name}ions, over those on a line"), ratio, 1.0, 0.034);
    let differences = in_plane.iter().zip(on_line).map(|(a, b)| (a - b).abs());
    let largest = differences.fold(0.0, f64::max) / on_line[nodes / 2];
    // A single node scatters by 1% of the peak in each run.
    report.at_most(&format!("{name}largest difference, over the peak"), largest, 0.05);
    Ok(total)
}

pub(crate) fn on_cpu(report: &mut Report) -> Outcome {
    let Some(folder) = report.data("turner") else { return Ok(()) };
    let (run, summary) = finished(&in_plane(&folder, FULL)?)?;
    let total = compare(report, "", &run, &on_line(&folder, FULL)?)?;
    let published: f64 =
        reference::ion_density(&folder, FULL.cells + 1)?.iter().map(|node| node.mean).sum();
    report.rate("ions, over the published", total / published, "");
    report.rate("energy_error", metric(&summary, "energy_error"), "");
    report.equal("warnings", summary.warnings.join("; ").as_str(), "");
    Ok(())
}

/// A real GPU takes the published run.
pub(crate) fn on_gpu(report: &mut Report) -> Outcome {
    let Some(folder) = report.data("turner") else { return Ok(()) };
    let gpu = match Backend::gpu() {
        Ok(gpu) => gpu,
        Err(error) => {
            report.skip("every check", &error.to_string());
            return Ok(());
        }
    };
    let size = if gpu.warning().is_some() { SHORT } else { FULL };
    let on_line = on_line(&folder, size)?;
    let settings = in_plane(&folder, size)?;
    compare(report, "CPU: ", &finished(&settings)?.0, &on_line)?;

    // The last hundred steps are taken three times: as they come, and resumed on each back end.
    let mut run = Simulation::<f32>::new(&settings)?;
    let scratch = tempfile::tempdir()?;
    let checkpoint = scratch.path().join("checkpoint");
    run.use_backend(&gpu)?;
    run.advance(size.periods * STEPS_PER_PERIOD - 100)?;
    run.save(&checkpoint)?;
    run.advance(100)?;
    compare(report, "GPU, f32: ", &run, &on_line)?;
    let summary = run.summary()?;
    report.rate("energy_error", metric(&summary, "energy_error"), "");
    report.rate("device_bytes_per_step", summary.device_bytes_per_step.unwrap_or(f64::NAN), "");
    let resumed = |backend: &Backend| -> Found<_> {
        let mut run = Simulation::<f32>::resume(&settings, &checkpoint)?;
        run.use_backend(backend)?;
        run.advance(100)?;
        Ok(run)
    };
    let digest = resumed(&gpu)?.summary()?.state_digest;
    report.equal("resumed on the GPU: state_digest", digest, summary.state_digest);
    compare(report, "resumed on the CPU: ", &resumed(&Backend::default())?, &on_line).map(drop)
}
