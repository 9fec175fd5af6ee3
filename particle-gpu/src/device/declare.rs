//! The WGSL declarations that are generated from Rust structs, enums and constants.

/// A Rust type that has a declaration in WGSL.
pub(crate) trait Declare {
    fn declaration() -> String;
}

/// A value that can be a WGSL constant.
pub(crate) trait Constant {
    /// `const NAME: type = value;`
    fn declared_as(&self, name: &str) -> String;
}

macro_rules! constant {
    ($($type:ty => $wgsl:literal),*) => {$(
        impl Constant for $type {
            fn declared_as(&self, name: &str) -> String {
                format!("const {name}: {} = {self:?};\n", $wgsl)
            }
        }
    )*};
}

constant!(usize => "u32", u32 => "u32", i32 => "i32", bool => "bool", f64 => "real");

/// `TOO_FAST` for `TooFast`.
pub(crate) fn constant_name(variant: &str) -> String {
    let mut name = String::new();
    for letter in variant.chars() {
        if letter.is_uppercase() && !name.is_empty() {
            name.push('_');
        }
        name.push(letter.to_ascii_uppercase());
    }
    name
}

/// Defines a struct for both sides. Its members are of types that implement `Wgsl`.
macro_rules! wgsl_struct {
    (
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident {
            $($(#[$about:meta])* $member_visibility:vis $member:ident: $type:ty,)*
        }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug)]
        $visibility struct $name {
            $($(#[$about])* $member_visibility $member: $type,)*
        }

        const _: () = {
            use $crate::device::{Declare, Precision, Wgsl, next_offset};

            impl Declare for $name {
                fn declaration() -> String {
                    let members = [$(format!("{}: {}", stringify!($member), <$type>::name())),*];
                    format!("struct {} {{ {} }}\n", stringify!($name), members.join(", "))
                }
            }

            impl Wgsl for $name {
                fn name() -> String {
                    stringify!($name).into()
                }

                fn alignment(precision: Precision) -> usize {
                    4$(.max(<$type>::alignment(precision)))*
                }

                fn size(precision: Precision) -> usize {
                    let mut end = 0;
                    $(next_offset::<$type>(precision, &mut end);)*
                    end.next_multiple_of(Self::alignment(precision))
                }

                fn write(&self, precision: Precision, bytes: &mut [u8]) {
                    let mut end = 0;
                    $(
                        let offset = next_offset::<$type>(precision, &mut end);
                        Wgsl::write(&self.$member, precision, &mut bytes[offset..]);
                    )*
                }

                fn read(precision: Precision, bytes: &[u8]) -> Self {
                    let mut end = 0;
                    Self {$(
                        $member: {
                            let offset = next_offset::<$type>(precision, &mut end);
                            Wgsl::read(precision, &bytes[offset..])
                        },
                    )*}
                }
            }
        };
    };
}
pub(crate) use wgsl_struct;

/// Defines an enum for both sides. In WGSL it is a `u32`, and its variant `TooFast` is the constant
/// `TOO_FAST`. The variants count from zero, and the first is the default.
macro_rules! wgsl_enum {
    (
        $(#[$attribute:meta])*
        $visibility:vis enum $name:ident { $($(#[$about:meta])* $variant:ident,)* }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        $visibility enum $name {
            $($(#[$about])* $variant,)*
        }

        impl $name {
            $visibility const ALL: &[Self] = &[$(Self::$variant),*];
        }

        impl Default for $name {
            fn default() -> Self {
                Self::ALL[0]
            }
        }

        const _: () = {
            use $crate::device::{Constant, Declare, Precision, Wgsl, constant_name};

            impl Declare for $name {
                fn declaration() -> String {
                    let declared = |own: &Self| own.declared_as(&constant_name(&format!("{own:?}")));
                    Self::ALL.iter().map(declared).collect()
                }
            }

            impl Constant for $name {
                fn declared_as(&self, name: &str) -> String {
                    (*self as u32).declared_as(name)
                }
            }

            impl Wgsl for $name {
                fn name() -> String {
                    u32::name()
                }

                fn alignment(precision: Precision) -> usize {
                    u32::alignment(precision)
                }

                fn size(precision: Precision) -> usize {
                    u32::size(precision)
                }

                fn write(&self, precision: Precision, bytes: &mut [u8]) {
                    (*self as u32).write(precision, bytes);
                }

                fn read(precision: Precision, bytes: &[u8]) -> Self {
                    Self::ALL[usize::read(precision, bytes)]
                }
            }
        };
    };
}
pub(crate) use wgsl_enum;
