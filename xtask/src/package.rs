//! `cargo xtask package`: builds the packages, and uses them outside the checkout.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::steps::{Steps, run};
use crate::workspace::{Package, Workspace};
use crate::{Arguments, Result, install_c};

const STEPS: [&str; 7] = ["crates", "git", "no-alloc", "own-case", "install", "pip", "c"];

pub(crate) fn prove(workspace: &Workspace, arguments: &Arguments) -> Result {
    let wanted = crate::steps::chosen(&STEPS, &arguments.words)?;
    let outside = Outside::unpack(workspace)?;
    let mut steps = Steps::default();
    for package in workspace.libraries() {
        let name = &package.name;
        if wanted("crates") {
            let source = format!("path = {:?}", outside.unpacked(package));
            steps.step(&format!("{name} from its package"), || outside.example(package, &source));
        }
        if wanted("git") {
            let source = format!("git = \"file://{}\"", workspace.root.display());
            steps.step(&format!("{name} from git"), || outside.example(package, &source));
        }
    }
    if wanted("no-alloc") {
        steps.step("no std and no allocator", || outside.without_allocator());
    }
    if wanted("own-case") {
        steps.step("a case of one's own", || outside.own_case());
    }
    if wanted("install") {
        steps.step("cargo install", || outside.install());
    }
    if wanted("pip") {
        steps.step("pip install", || outside.pip());
    }
    if wanted("c") {
        steps.step("the C library", || outside.c_library());
    }
    steps.finish()?;
    Ok(fs::remove_dir_all(outside.folder)?)
}

/// A temporary folder with every package unpacked in it.
struct Outside<'a> {
    workspace: &'a Workspace,
    folder: PathBuf,
}

impl<'a> Outside<'a> {
    fn unpack(workspace: &'a Workspace) -> Result<Self> {
        let ours = || workspace.packages.iter().filter(|p| p.name.starts_with("particle-"));
        let selection: String = ours().map(|package| format!(" -p {}", package.name)).collect();
        // The steps that follow build them.
        run(&mut workspace.cargo(&format!("package --quiet --no-verify{selection}")))?;
        let folder = std::env::temp_dir().join(format!("particle-package-{}", std::process::id()));
        fs::create_dir(&folder)?;
        let outside = Self { workspace, folder };
        for package in ours() {
            let archive = workspace.target.join(format!("package/{}.crate", stem(package)));
            run(outside.command("tar", "-xzf").arg(archive))?;
        }
        Ok(outside)
    }

    fn unpacked(&self, package: &Package) -> PathBuf {
        self.folder.join(stem(package))
    }

    fn package(&self, name: &str) -> Result<&Package> {
        Ok(self
            .workspace
            .libraries()
            .find(|package| package.name == name)
            .ok_or("no such crate")?)
    }

    fn command(&self, program: impl AsRef<Path>, args: &str) -> Command {
        let mut command = self.workspace.command(program.as_ref());
        command.args(args.split_whitespace()).current_dir(&self.folder);
        command.env("CARGO_TARGET_DIR", self.folder.join("target"));
        command
    }

    /// Cargo, with the unpacked packages standing in for published ones.
    fn cargo(&self, args: &str) -> Command {
        let mut command = self.command(std::env::var_os("CARGO").unwrap_or("cargo".into()), args);
        for package in self.workspace.libraries() {
            let patch =
                format!("patch.crates-io.{}.path={:?}", package.name, self.unpacked(package));
            command.arg("--config").arg(patch);
        }
        command
    }

    /// Writes a new project with one dependency, and builds or runs it.
    fn project(
        &self,
        dependency: &str,
        (file, code): (&str, &str),
        rest: &str,
        action: &str,
    ) -> Result {
        let project = self.folder.join("user");
        let _ = fs::remove_dir_all(&project);
        fs::create_dir_all(project.join("src"))?;
        fs::write(project.join("src").join(file), code)?;
        let package = "[package]\nname = \"user\"\nedition = \"2024\"";
        let profile = "[profile.dev]\ndebug = false";
        let manifest =
            format!("{package}\n[workspace]\n[dependencies]\n{dependency}\n{profile}\n{rest}");
        fs::write(project.join("Cargo.toml"), manifest)?;
        run(self.cargo(&format!("{action} --quiet")).current_dir(project))
    }

    /// Runs the first example of the crate's front page.
    fn example(&self, package: &Package, source: &str) -> Result {
        let page = fs::read_to_string(self.unpacked(package).join("src/lib.rs"))?;
        let code = first_example(&page).ok_or("the front page has no example")?;
        // An example that is written for a feature would be empty without it.
        let name = &package.name;
        let features = (package.features.keys())
            .filter(|feature| code.contains(&format!("cfg(feature = \"{feature}\")")))
            .map(|feature| format!("{feature} = [\"{name}/{feature}\"]\n"));
        let features = format!("[features]\n{}", features.collect::<String>());
        let dependency = format!("{name} = {{ {source} }}");
        self.project(&dependency, ("main.rs", &code), &features, "run --all-features")
    }

    fn without_allocator(&self) -> Result {
        let path = self.unpacked(self.package("particle-integrators")?);
        let dependency =
            format!("particle-integrators = {{ path = {path:?}, default-features = false }}");
        let rest = "panic = \"abort\"\n[lib]\ncrate-type = [\"staticlib\"]";
        self.project(&dependency, ("lib.rs", include_str!("../no-std/push.rs")), rest, "build")
    }

    /// The example, with the frame and the one crate of physics that it uses.
    fn own_case(&self) -> Result {
        let frame = self.unpacked(self.package("particle-run")?);
        let integrators = self.unpacked(self.package("particle-integrators")?);
        let code = fs::read_to_string(frame.join("examples/own_case.rs"))?;
        let dependencies = format!(
            "particle-run = {{ path = {frame:?} }}\n\
             particle-integrators = {{ path = {integrators:?} }}\n\
             serde = {{ version = \"1\", features = [\"derive\"] }}"
        );
        self.project(&dependencies, ("main.rs", &code), "", "run")
    }

    fn install(&self) -> Result {
        let package = self.unpacked(self.package("particle-sim")?);
        run(self.cargo("install --quiet --root installed").arg("--path").arg(package))?;
        let program = self.folder.join("installed/bin/particle");
        run(&mut self.command(program, "swarm --gas reid-ramp --field 12"))
    }

    fn pip(&self) -> Result {
        let python = self.folder.join("venv/bin/python");
        run(&mut self.command("python3", "-m venv venv"))?;
        let source = self.workspace.root.join("particle-py");
        let mut wheel = self.command(&python, "-m pip wheel --quiet --no-deps --wheel-dir wheels");
        run(wheel.arg(&source))?;
        let wheel =
            fs::read_dir(self.folder.join("wheels"))?.next().ok_or("pip made no wheel")??;
        run(self.command(&python, "-m pip install --quiet pandas").arg(wheel.path()))?;
        let script =
            "import pandas, particle_py as p; print(pandas.DataFrame(p.sweep('argon', [1, 10])))";
        run(self.command(&python, "-c").arg(script))?;
        run(self.command(&python, "").arg(source.join("python/example_transport_table.py")))
    }

    /// Installs the library, and builds the packaged examples on it with pkg-config and with CMake.
    fn c_library(&self) -> Result {
        let prefix = self.folder.join("prefix");
        install_c::install(self.workspace, &prefix, false)?;
        let examples =
            self.folder.join(format!("particle-c-{}/examples", env!("CARGO_PKG_VERSION")));
        let compile = "cc \"$0\" $(pkg-config --cflags --libs particle-c) -lm -o gas && ./gas";
        let mut shell = self.command("sh", "-c");
        shell.arg(compile).arg(examples.join("gas.c"));
        shell.env("PKG_CONFIG_PATH", prefix.join("lib/pkgconfig"));
        run(shell.env("LD_LIBRARY_PATH", prefix.join("lib")))?;

        run(self.command("cmake", "-B build -S").arg(examples).env("CMAKE_PREFIX_PATH", &prefix))?;
        run(&mut self.command("cmake", "--build build"))?;
        let hosts =
            ["gas", "plasma", "gas_fortran"].map(|name| self.folder.join("build").join(name));
        hosts.iter().try_for_each(|host| run(self.command(host, "").env_remove("LD_LIBRARY_PATH")))
    }
}

fn stem(package: &Package) -> String {
    format!("{}-{}", package.name, env!("CARGO_PKG_VERSION"))
}

/// The first Rust block of a crate's own documentation, as a program.
fn first_example(source: &str) -> Option<String> {
    let lines = source.lines().filter_map(|line| line.strip_prefix("//!"));
    let page: String =
        lines.map(|line| format!("{}\n", line.strip_prefix(' ').unwrap_or(line))).collect();
    let mut blocks =
        page.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'));
    let code =
        blocks.find(|(language, _)| ["", "no_run", "standalone_crate"].contains(language))?.1;
    let code: String =
        code.lines().map(|line| format!("{}\n", line.strip_prefix("# ").unwrap_or(line))).collect();
    Some(match code {
        _ if code.contains("fn main") => code,
        _ if code.trim_end().ends_with("(())") => {
            format!("fn main() {{ (|| {{ {code} }})().unwrap() }}")
        }
        _ => format!("fn main() {{ {code} }}"),
    })
}
