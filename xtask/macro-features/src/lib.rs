//! This crate has no code. `cargo xtask test features` selects it beside each crate that it checks.
//!
//! Cargo builds a macro anew for each set of syn's features, and then checks every crate that uses
//! the macro anew. With this crate there is one set. Cargo keeps the features of build dependencies
//! apart from those of the checked code, so it cannot hide one that is missing.
