//! The header and the Fortran module are what the source gives. `cargo xtask api` rewrites them.

mod fortran;

use std::fs;
use std::path::Path;

#[test]
fn the_header_and_the_fortran_module_follow_the_source() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"));
    let builder = cbindgen::Builder::new()
        .with_config(cbindgen::Config::from_file(folder.join("cbindgen.toml")).unwrap())
        .with_src(folder.join("src/lib.rs"));
    let mut header = Vec::new();
    builder.generate().unwrap().write(&mut header);
    let header = String::from_utf8(header).unwrap();
    for (name, text) in [("particle_c.f90", fortran::module(&header)), ("particle.h", header)] {
        let path = folder.join("include").join(name);
        if std::env::var_os("PARTICLE_WRITE_BINDINGS").is_some() {
            fs::write(&path, &text).unwrap();
        }
        let is_current = fs::read_to_string(&path).unwrap() == text;
        assert!(is_current, "{name} is out of date; if that is meant, run `cargo xtask api`");
    }
}
