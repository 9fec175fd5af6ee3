//! The C interface, from hosts in C and Fortran and from calls of its own.

mod bindings;
mod calls;
mod hosts;
