//! Discharges of the model `plasma`, and its presets. Turner's case needs `--data DIR` with `turner/`.

#[path = "../../tests/plasma/discharges.rs"]
mod discharges;
#[allow(dead_code, reason = "`validate-turner` uses the rest")]
#[path = "../turner/reference.rs"]
mod reference;
mod two_dimensions;

use std::error::Error;
use std::process::ExitCode;

use discharges::{blocked, finished, metric, oxygen, settings};
use measure::{Report, on_threads};

type Outcome = Result<(), Box<dyn Error + Send + Sync>>;

fn diodes(report: &mut Report) -> Outcome {
    let (_, planar) = finished(&settings("diode", "")?)?;
    report.relative("planar: current (A/m^2)", metric(&planar, "current"), 23.340, 0.02);
    report.equal("planar: warnings", planar.warnings.join("; ").as_str(), "");
    // β² is 0.7666 at a ratio of 5.
    let (_, coaxial) = finished(&settings("diode", "diode.geometry=coaxial\ndiode.anode=0.01")?)?;
    let expected = 1.4665e-5 * 1000.0 / (0.01 * 0.7666);
    report.relative("coaxial: current (A/m)", metric(&coaxial, "current"), expected, 0.02);
    Ok(())
}

fn self_bias(report: &mut Report) -> Outcome {
    let drives = [
        ("one harmonic", None, -0.01..=0.01),
        ("two, in phase", Some(0.0), -0.3..=-0.1),
        ("two, opposed", Some(180.0), 0.1..=0.3),
    ];
    for (name, phase, range) in drives {
        let run = blocked(phase, 600, 100)?;
        // Equal sheaths of fixed density would give 0.22, and one run scatters by 0.002.
        report.within(&format!("{name}: self-bias over the voltage"), run.self_bias, range);
        // The capacitor's voltage wanders by a few volts, for some 4 kV that the ions bring.
        report.absolute(
            &format!("{name}: mean current over the ions'"),
            run.mean_current,
            0.0,
            0.005,
        );
    }
    Ok(())
}

fn electronegative(report: &mut Report) -> Outcome {
    let ([net, negative], summary) = oxygen("")?;
    report.absolute("net charge over the positive ions', in the bulk", net, 0.0, 0.005);
    report.at_least("negative ions over electrons", negative, 3.0);
    let residuals = summary.residuals.iter().map(|(_, residual)| residual);
    report.at_most("largest residual", residuals.fold(0.0, f64::max), 1e-9);
    Ok(())
}

fn glow(report: &mut Report) -> Outcome {
    let (_, summary) = finished(&settings("glow.toml", "")?)?;
    let voltage = metric(&summary, "mean_voltage.cathode");
    let current = metric(&summary, "mean_current.cathode");
    report.within("the cathode's voltage", voltage, -500.0..=-100.0);
    report.relative("its current, by Ohm's law (A)", current, (-600.0 - voltage) / 1e5, 1e-3);
    let arrived =
        metric(&summary, "flux.He+ at cathode") - metric(&summary, "flux.electron at cathode");
    let carried =
        -1.602e-19 * 0.01 * (arrived + metric(&summary, "emitted_flux.electron at cathode"));
    // The rest charges the sheath, as the discharge's last 2% settle.
    report.relative("the same, as the particles carry it", carried, current, 0.03);
    Ok(())
}

fn presets(report: &mut Report) -> Outcome {
    for case in ["plasma", "reactor"] {
        let (_, summary) = finished(&settings(case, "")?)?;
        report.equal(&format!("{case}: warnings"), summary.warnings.join("; ").as_str(), "");
        if case == "reactor" {
            // The smaller electrode takes the larger sheath.
            report.within("reactor: self-bias (V)", metric(&summary, "self_bias"), -300.0..=-30.0);
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    let mut report = Report::from_args();
    type Check = fn(&mut Report) -> Outcome;
    let sections: [(&str, Check); 7] = [
        ("The preset diode", diodes),
        ("Self-bias between equal planes", self_bias),
        ("An oxygen discharge", electronegative),
        ("A glow behind a resistor", glow),
        ("Turner's case 1 with periodic sides", two_dimensions::on_cpu),
        ("Its first periods on the GPU", two_dimensions::on_gpu),
        ("The defaults draw no warning", presets),
    ];
    for (title, check) in sections {
        if report.section(title)
            && let Err(error) = on_threads(0, || check(&mut report))
        {
            report.fail(title, error);
        }
    }
    report.finish()
}
