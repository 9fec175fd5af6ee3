//! Kernels: WGSL files put together, compiled once for each precision and set of constants.

use std::sync::Arc;

use particle_core::Real;

use super::layout::bytes_of;
use super::{Buffer, Constant, Gpu, Precision, Shader, Wgsl, Work, lock};
use crate::Error;

/// The uniform of `base.wgsl` that tells a part of a dispatch where it starts.
const ORIGIN: &str = "first_group";
/// The most uniforms of a kernel, with its origin. Lavapipe 22.3 notes which of their members decide a
/// branch, and writes its note of a sixth uniform past the end of its memory.
const MOST_UNIFORMS: usize = 5;

/// A shader in one precision, and the options that it is specialised with.
#[derive(Clone, Debug)]
#[must_use]
pub(crate) struct Program {
    shader: &'static Shader,
    precision: Precision,
    options: String,
}

/// What tells pipelines apart.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Name {
    shader: &'static str,
    entry: &'static str,
    precision: Precision,
    options: String,
}

pub(super) struct Pipeline {
    pub(super) raw: wgpu::ComputePipeline,
    pub(super) layout: wgpu::BindGroupLayout,
    /// The binding of each argument of a [`Call`], and last that of the first workgroup's number.
    pub(super) bindings: Vec<u32>,
}

#[derive(Clone)]
pub(super) enum Argument<'a> {
    Storage(&'a Buffer),
    Uniform {
        bytes: Vec<u8>,
        type_name: fn() -> String,
    },
    #[cfg_attr(not(feature = "fields"), expect(dead_code, reason = "only a vessel keeps any"))]
    Kept {
        buffer: &'a Buffer,
        type_name: fn() -> String,
    },
}

/// An entry point with its arguments, which go by the names of the WGSL variables. An entry point
/// always takes its arguments in the same order.
#[derive(Clone)]
#[must_use]
pub(crate) struct Call<'a> {
    program: &'a Program,
    entry: &'static str,
    pub(super) work: Work,
    pub(super) arguments: Vec<(&'static str, Argument<'a>)>,
}

impl Program {
    pub(crate) fn new<R: Real>(shader: &'static Shader) -> Self {
        Self { shader, precision: Precision::of::<R>(), options: String::new() }
    }

    /// With the value of one of the shader's options.
    pub(crate) fn option(mut self, name: &str, value: impl Constant) -> Self {
        self.options += &value.declared_as(name);
        self
    }

    pub(crate) fn call(&self, entry: &'static str, work: Work) -> Call<'_> {
        Call { program: self, entry, work, arguments: Vec::new() }
    }
}

impl<'a> Call<'a> {
    pub(crate) fn storage(mut self, name: &'static str, buffer: &'a Buffer) -> Self {
        self.arguments.push((name, Argument::Storage(buffer)));
        self
    }

    pub(crate) fn uniform<T: Wgsl>(mut self, name: &'static str, value: &T) -> Self {
        let bytes = bytes_of(self.program.precision, std::slice::from_ref(value));
        self.arguments.push((name, Argument::Uniform { bytes, type_name: T::name }));
        self
    }
}

impl Gpu {
    pub(super) fn pipeline(&self, call: &Call<'_>) -> Result<Arc<Pipeline>, Error> {
        let name = Name {
            shader: call.program.shader.name,
            entry: call.entry,
            precision: call.program.precision,
            options: call.program.options.clone(),
        };
        if let Some(pipeline) = lock(&self.0.pipelines).get(&name) {
            return Ok(Arc::clone(pipeline));
        }
        let pipeline = Arc::new(self.compile(call)?);
        lock(&self.0.pipelines).insert(name, Arc::clone(&pipeline));
        Ok(pipeline)
    }

    fn compile(&self, call: &Call<'_>) -> Result<Pipeline, Error> {
        let device = &self.0.device;
        let source = call.program.shader.source(call.program.precision, &call.program.options);
        let label = Some(call.entry);
        let entry = |(name, argument): &(&str, Argument<'_>)| {
            let (ty, declared) = match argument {
                Argument::Storage(_) => {
                    (wgpu::BufferBindingType::Storage { read_only: false }, format!("> {name}:"))
                }
                Argument::Uniform { type_name, .. } | Argument::Kept { type_name, .. } => {
                    (wgpu::BufferBindingType::Uniform, format!("> {name}: {}", type_name()))
                }
            };
            let undeclared = || Error::Refused { message: format!("no binding is `{declared}`") };
            Ok(wgpu::BindGroupLayoutEntry {
                binding: binding_of(&source, &declared).ok_or_else(undeclared)?,
                visibility: wgpu::ShaderStages::COMPUTE,
                ty: wgpu::BindingType::Buffer {
                    ty,
                    has_dynamic_offset: false,
                    min_binding_size: None,
                },
                count: None,
            })
        };
        let call = call.clone().uniform(ORIGIN, &[0_u32; 2]);
        let uniforms = call.arguments.iter().filter(|(_, it)| !matches!(it, Argument::Storage(_)));
        debug_assert!(uniforms.count() <= MOST_UNIFORMS, "`{}` has too many uniforms", call.entry);
        let entries = &call.arguments.iter().map(entry).collect::<Result<Vec<_>, Error>>()?;
        let source = wgpu::ShaderSource::Wgsl(source.as_str().into());
        let mut remarks = Vec::new();
        let module = self.guarded(0, || {
            let module =
                device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source });
            remarks = pollster::block_on(module.get_compilation_info()).messages;
            module
        });
        let module = module.map_err(|error| match remarks.pop() {
            Some(remark) => Error::Refused { message: remark.message },
            None => error,
        })?;
        self.guarded(0, || {
            let layout = device
                .create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label, entries });
            let whole = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                label,
                bind_group_layouts: &[Some(&layout)],
                immediate_size: 0,
            });
            let raw = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label,
                layout: Some(&whole),
                module: &module,
                entry_point: label,
                // Every kernel writes its workgroup memory before it reads it.
                compilation_options: wgpu::PipelineCompilationOptions {
                    zero_initialize_workgroup_memory: false,
                    ..Default::default()
                },
                cache: None,
            });
            Pipeline { raw, layout, bindings: entries.iter().map(|entry| entry.binding).collect() }
        })
    }
}

/// The number in `@group(0) @binding(3) var<uniform> name: Type;`, given a part of that line.
fn binding_of(source: &str, declared: &str) -> Option<u32> {
    let mut bindings = source.lines().filter_map(|line| line.strip_prefix("@group(0) @binding("));
    bindings.find(|line| line.contains(declared))?.split(')').next()?.parse().ok()
}
