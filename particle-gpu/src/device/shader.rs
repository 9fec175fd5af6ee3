//! A WGSL file, with the files that it uses and the declarations that Rust generates for it.

use super::{GROUP, Precision, TILE};

/// A file of the `shaders` folder. [`shader!`] defines one.
#[derive(Debug)]
pub(crate) struct Shader {
    pub(crate) name: &'static str,
    pub(crate) text: &'static str,
    pub(crate) uses: &'static [&'static Shader],
    /// Its structs and constants.
    pub(crate) declarations: fn() -> String,
    /// A value for each constant that a program must choose, to translate it with.
    #[cfg(test)]
    pub(crate) sample_options: fn() -> String,
}

#[cfg(test)]
inventory::collect!(&'static Shader);

/// Defines the [`Shader`] of a file. Each list may be left out.
///
/// - `uses`: the shaders whose functions it calls.
/// - `types`: the structs and enums to declare in it.
/// - `constants`: the Rust constants to declare in it, under their own names.
/// - `options`: the constants that each program chooses, with a value for the test that translates
///   every shader.
macro_rules! shader {
    (
        $(#[$attribute:meta])*
        $visibility:vis static $name:ident = $file:literal {
            $(uses: [$($used:path),* $(,)?],)?
            $(types: [$($type:ty),* $(,)?],)?
            $(constants: [$($constant:ident),* $(,)?],)?
            $(options: [$($option:ident = $sample:expr),* $(,)?],)?
        }
    ) => {
        $(#[$attribute])*
        $visibility static $name: $crate::device::Shader = $crate::device::Shader {
            name: $file,
            text: include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/shaders/", $file, ".wgsl")),
            uses: &[$($(&$used),*)?],
            declarations: || {
                <[String]>::concat(&[
                    $($(<$type as $crate::device::Declare>::declaration(),)*)?
                    $($($crate::device::Constant::declared_as(&$constant, stringify!($constant)),)*)?
                ])
            },
            #[cfg(test)]
            sample_options: || {
                <[String]>::concat(&[
                    $($($crate::device::Constant::declared_as(&$sample, stringify!($option)),)*)?
                ])
            },
        };

        #[cfg(test)]
        inventory::submit!(&$name);
    };
}
pub(crate) use shader;

shader!(static SINGLE = "f32" {});
shader!(static DOUBLE = "f64" {});
shader!(static BASE = "base" { constants: [GROUP, TILE], });
shader!(pub(crate) static ELEMENTARY = "elementary" {});
shader!(pub(crate) static RANDOM = "random" { uses: [ELEMENTARY], });
shader!(pub(crate) static LAW = "law" {});

impl Shader {
    /// This file and all that it needs, each once.
    pub(super) fn files(&'static self, precision: Precision) -> Vec<&'static Self> {
        let numbers = match precision {
            Precision::Single => &SINGLE,
            Precision::Double => &DOUBLE,
        };
        let mut files = vec![numbers, &BASE];
        self.add_to(&mut files);
        files
    }

    fn add_to(&'static self, files: &mut Vec<&'static Self>) {
        if files.iter().all(|file| file.name != self.name) {
            self.uses.iter().for_each(|used| used.add_to(files));
            files.push(self);
        }
    }

    /// A whole WGSL module, with the declarations of the `options`.
    pub(super) fn source(&'static self, precision: Precision, options: &str) -> String {
        let whole = |file: &Self| format!("{}\n{}\n", file.text, (file.declarations)());
        self.files(precision).into_iter().map(whole).collect::<String>() + options
    }
}
