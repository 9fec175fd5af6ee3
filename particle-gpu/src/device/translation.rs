//! Translates every shader to SPIR-V, HLSL and Metal, and has other programs check the first two.
//!
//! Each `shader!` registers itself, so a new one is covered without a word here.

use std::path::Path;
use std::process::Command;

use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use naga::{Block, Expression, Module, Statement, TypeInner};

use super::{Precision, Shader};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// One entry point, with only what it uses.
struct Kernel {
    entry: String,
    module: Module,
    info: ModuleInfo,
}

/// The shaders that have entry points. The others are translated as parts of these.
fn programs() -> impl Iterator<Item = &'static Shader> {
    let all = inventory::iter::<&'static Shader>.into_iter().copied();
    all.filter(|shader| shader.text.contains("@compute"))
}

fn kernels(shader: &'static Shader, precision: Precision) -> Outcome<Vec<Kernel>> {
    let options: String =
        shader.files(precision).iter().map(|file| (file.sample_options)()).collect();
    let source = shader.source(precision, &options);
    let whole = naga::front::wgsl::parse_str(&source).map_err(|e| e.emit_to_string(&source))?;
    let validate = |module: &Module| {
        let mut validator = Validator::new(ValidationFlags::all(), Capabilities::FLOAT64);
        validator.validate(module).map_err(|error| error.emit_to_string(&source))
    };
    validate(&whole)?;
    let mut kernels = Vec::new();
    for entry in &whole.entry_points {
        let mut module = whole.clone();
        module.entry_points.retain(|other| other.name == entry.name);
        naga::compact::compact(&mut module, naga::compact::KeepUnused::No);
        kernels.push(Kernel { entry: entry.name.clone(), info: validate(&module)?, module });
    }
    Ok(kernels)
}

/// Runs a checker on a file. Without it a test fails in CI, and elsewhere says that it is skipped.
fn check(command: &mut Command, file: &Path) -> Outcome {
    let name = command.get_program().to_string_lossy().into_owned();
    let output =
        command.arg(file).output().map_err(|error| format!("{name} does not run: {error}"));
    match measure::needs_gpu(output) {
        Some(output) if !output.status.success() => {
            Err(String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into())
        }
        _ => Ok(()),
    }
}

impl Kernel {
    fn to_spirv(&self, folder: &Path) -> Outcome {
        let words = spv::write_vec(&self.module, &self.info, &spv::Options::default(), None)?;
        let file = folder.join("kernel.spv");
        std::fs::write(&file, bytemuck::cast_slice(&words))?;
        check(Command::new("spirv-val").args(["--target-env", "vulkan1.1"]), &file)
    }

    fn to_hlsl(&self, folder: &Path) -> Outcome {
        let mut text = String::new();
        let options =
            hlsl::Options { zero_initialize_workgroup_memory: false, ..Default::default() };
        let pipeline = hlsl::PipelineOptions::default();
        let written = hlsl::Writer::new(&mut text, &options, &pipeline).write(
            &self.module,
            &self.info,
            None,
        )?;
        let entry = written.entry_point_names.into_iter().next().ok_or("no entry point")??;
        let file = folder.join("kernel.hlsl");
        // glslang cannot parse the cast with which HLSL fills an array with zeros.
        let plain = |line: &str| match line.split_once(" = (").filter(|_| line.ends_with("])0;")) {
            Some((declaration, _)) => format!("{declaration};\n"),
            None => format!("{line}\n"),
        };
        std::fs::write(&file, text.lines().map(plain).collect::<String>())?;
        let mut glslang = Command::new("glslangValidator");
        glslang
            .args(["-D", "-V", "-Od", "-S", "comp", "-e", &entry, "-o"])
            .arg(folder.join("out.spv"));
        check(&mut glslang, &file)
    }

    fn to_metal(&self) -> Outcome {
        let options = msl::Options { lang_version: (2, 3), ..Default::default() };
        let (_, written) =
            msl::write_string(&self.module, &self.info, &options, &Default::default())?;
        Ok(written.entry_point_names.into_iter().try_for_each(|name| name.map(drop))?)
    }

    /// DirectX's FXC refuses a store into a vector or a matrix at an index that is not constant.
    fn suits_fxc(&self) -> Outcome {
        let Self { module, info, .. } = self;
        let functions = module.functions.iter().map(|(handle, function)| (function, &info[handle]));
        let entry = (&module.entry_points[0].function, info.get_entry_point(0));
        for (function, info) in functions.chain([entry]) {
            for mut pointer in stores_of(&function.body) {
                while let Expression::Access { base, .. } | Expression::AccessIndex { base, .. } =
                    function.expressions[pointer]
                {
                    let base_type = info[base].ty.inner_with(&module.types);
                    let is_in_storage = matches!(
                        base_type.pointer_space(),
                        Some(naga::AddressSpace::Storage { .. })
                    );
                    let pointee = base_type.pointer_base_type();
                    let is_small = pointee.is_some_and(|pointee| {
                        let inner = pointee.inner_with(&module.types);
                        matches!(inner, TypeInner::Vector { .. } | TypeInner::Matrix { .. })
                    });
                    let is_computed =
                        matches!(function.expressions[pointer], Expression::Access { .. });
                    if is_computed && is_small && !is_in_storage {
                        let name = function.name.as_deref().unwrap_or_default();
                        return Err(format!("`{name}` stores at an index that FXC refuses").into());
                    }
                    pointer = base;
                }
            }
        }
        Ok(())
    }
}

/// The pointers that a block stores through.
fn stores_of(block: &Block) -> Vec<naga::Handle<Expression>> {
    let of_statement = |statement: &Statement| match statement {
        Statement::Store { pointer, .. } => vec![*pointer],
        Statement::Block(block) => stores_of(block),
        Statement::If { accept, reject, .. } => [stores_of(accept), stores_of(reject)].concat(),
        Statement::Loop { body, continuing, .. } => {
            [stores_of(body), stores_of(continuing)].concat()
        }
        Statement::Switch { cases, .. } => {
            cases.iter().flat_map(|case| stores_of(&case.body)).collect()
        }
        _ => Vec::new(),
    };
    block.iter().flat_map(of_statement).collect()
}

/// Fails with every kernel's complaint.
fn for_each_kernel(precision: Precision, test: impl Fn(&Kernel, &Path) -> Outcome) -> Outcome {
    let folder = tempfile::tempdir()?;
    let mut faults = Vec::new();
    for shader in programs() {
        match kernels(shader, precision) {
            Ok(kernels) => faults.extend(kernels.iter().filter_map(|kernel| {
                let error = test(kernel, folder.path()).err()?;
                Some(format!("{}.wgsl, {}: {error}", shader.name, kernel.entry))
            })),
            Err(error) => faults.push(format!("{}.wgsl: {error}", shader.name)),
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    Ok(())
}

/// Metal has no `f64`, and wgpu offers none on DirectX.
#[test]
fn every_kernel_translates_in_single_precision() -> Outcome {
    for_each_kernel(Precision::Single, |kernel, folder| {
        kernel.to_spirv(folder)?;
        kernel.to_metal()?;
        kernel.to_hlsl(folder)?;
        kernel.suits_fxc()
    })
}

#[test]
fn every_kernel_translates_in_double_precision() -> Outcome {
    for_each_kernel(Precision::Double, Kernel::to_spirv)
}

#[test]
#[cfg(feature = "fields")]
fn every_file_is_a_part_of_some_kernel() -> Outcome {
    let files =
        |shader: &'static Shader| [Precision::Single, Precision::Double].map(|p| shader.files(p));
    let used = programs().flat_map(files).flatten().map(|file| format!("{}.wgsl", file.name));
    let mut present = std::collections::BTreeSet::new();
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src/shaders"))? {
        present.insert(entry?.file_name().to_string_lossy().into_owned());
    }
    assert_eq!(present, used.collect());
    Ok(())
}
