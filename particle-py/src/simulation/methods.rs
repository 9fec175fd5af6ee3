//! The methods that Python sees. Each hands its work to a file beside this one.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Mutex;

use particle_sim::Earlier;
use particle_sim::particle_io::Format;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

use super::edits::{self, store};
use super::functions::Role;
use super::{Options, Simulation, pickling, recipe, results};
use crate::errors::{self, raised};
use crate::progress::Progress;
use crate::stores::{self, Newcomers};
use crate::values::{Entries, plain};
use crate::{array, columns, files, meshes};

#[pymethods]
impl Simulation {
    #[new]
    #[pyo3(signature = (
        case, overrides=None, *, particles=None, out=None, backend="cpu", threads=None,
    ))]
    fn new(
        case: &Bound<'_, PyAny>,
        overrides: Option<&Bound<'_, PyAny>>,
        particles: Option<&Bound<'_, PyAny>>,
        out: Option<PathBuf>,
        backend: &str,
        threads: Option<NonZeroUsize>,
    ) -> PyResult<Self> {
        Self::make(case, overrides, None, Options { particles, out, backend, threads })
    }

    /// Goes on from a checkpoint, with the steps of a run that was never stopped.
    #[staticmethod]
    #[pyo3(signature = (
        case, overrides, path, *, particles=None, out=None, backend="cpu", threads=None,
    ))]
    fn resume(
        case: &Bound<'_, PyAny>,
        overrides: Option<&Bound<'_, PyAny>>,
        path: PathBuf,
        particles: Option<&Bound<'_, PyAny>>,
        out: Option<PathBuf>,
        backend: &str,
        threads: Option<NonZeroUsize>,
    ) -> PyResult<Self> {
        Self::make(case, overrides, Some(&path), Options { particles, out, backend, threads })
    }

    /// Writes a checkpoint.
    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        self.work(py, |state| either!(state.unshared(), s => s.save(path)))
    }

    fn __reduce__<'py>(
        this: &Bound<'py, Self>,
    ) -> PyResult<(Bound<'py, PyAny>, (Bound<'py, PyDict>,))> {
        let plain = pickling::dump(this.py(), &mut *this.get().state()?, &this.get().workers)?;
        Ok((this.get_type().getattr("_unpickle")?, (plain,)))
    }

    #[staticmethod]
    fn _unpickle(plain: &Bound<'_, PyAny>) -> PyResult<Self> {
        let (state, workers) = pickling::load(plain)?;
        Ok(Self { state: Some(Mutex::new(state)), workers })
    }

    /// The steps taken.
    #[getter]
    fn steps(&self) -> PyResult<u64> {
        Ok(either!(&self.state()?.simulation, s => s.steps()))
    }

    /// The simulated time.
    #[getter]
    fn time(&self) -> PyResult<f64> {
        Ok(either!(&self.state()?.simulation, s => s.time()))
    }

    /// For each species, the names of its columns.
    #[getter]
    fn species<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        either!(&self.state()?.simulation, s => {
            let stores = s.stores().into_iter();
            stores.map(|store| (store.species().name(), columns::names(store))).into_py_dict(py)
        })
    }

    /// Takes steps, whatever `run.steps` and `run.end_time` say.
    #[pyo3(signature = (count=1, *, progress=None))]
    fn step(
        &self,
        py: Python<'_>,
        count: i128,
        progress: Option<&Bound<'_, PyAny>>,
    ) -> PyResult<()> {
        let refuse = |_| errors::input(format!("cannot take {count} steps; give 0 or more"));
        let count = u64::try_from(count).map_err(refuse)?;
        self.state()?.advance(py, &self.workers, Some(count), Progress::new(progress)?)
    }

    /// Steps to the end of the run. With `out`, it writes the files of `particle run`.
    #[pyo3(signature = (*, resume=false, overwrite=false, progress=None))]
    fn run(
        &self,
        py: Python<'_>,
        resume: bool,
        overwrite: bool,
        progress: Option<&Bound<'_, PyAny>>,
    ) -> PyResult<()> {
        let progress = Progress::new(progress)?;
        let earlier = match (resume, overwrite) {
            (true, true) => {
                return Err(errors::input("give `resume` or `overwrite`, and not both"));
            }
            (true, false) => Earlier::Resume,
            (false, true) => Earlier::Overwrite,
            (false, false) => Earlier::Keep,
        };
        let mut state = self.state()?;
        match state.recipe.out.clone() {
            Some(folder) => state.run_into(py, &self.workers, &folder, earlier, progress),
            None if earlier == Earlier::Keep => state.advance(py, &self.workers, None, progress),
            None => Err(errors::input("`resume` and `overwrite` need a Simulation with `out`")),
        }
    }

    /// A column, without a copy: a read-only array, or one for each component.
    fn get<'py>(
        &self,
        py: Python<'py>,
        species: &str,
        column: &str,
    ) -> PyResult<Bound<'py, PyAny>> {
        let state = self.state()?;
        let found = either!(&state.simulation, s => columns::read(store(s, species)?, column))?;
        // SAFETY: every change goes through `State::unshared` or hands the keeper the simulation.
        found.to_python(py, |bytes, element| unsafe { state.keeper.lend(py, bytes, element) })
    }

    /// Overwrites a column, or some of its components, and opens the case's books anew.
    fn set(&self, species: &str, column: &str, values: &Bound<'_, PyAny>) -> PyResult<()> {
        if column == "id" {
            return Err(errors::input("ids cannot be changed"));
        }
        let py = values.py();
        let mut state = self.state()?;
        let given = either!(&state.simulation, s => {
            let store = store(s, species)?;
            stores::converted(store, column, values, store.len())?
        });
        let simulation = state.unshared();
        let is_kept = self.workers.run(
            py,
            || either!(simulation, s => edits::overwrite(s, [species, column], &given)),
        )??;
        let changed = format!(
            "the case has changed the `{column}` of `{species}` that you set, since it derives or \
             bounds that column"
        );
        errors::warn(py, (!is_kept).then_some(changed))
    }

    /// Adds particles, and returns their ids.
    fn add<'py>(&self, species: &str, columns: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let py = columns.py();
        let ids = either!(self.state()?.unshared(), s => {
            let added = Newcomers::new(store(s, species)?, columns)?;
            let join = |store: &mut _| added.join(store).map_err(errors::input);
            self.workers.run(py, || edits::replace(s, species, join))
        });
        array::owning(py, ids??)
    }

    /// Removes the particles that a mask or a list of places picks.
    fn remove(&self, species: &str, which: &Bound<'_, PyAny>) -> PyResult<()> {
        either!(self.state()?.unshared(), s => {
            let places = stores::places(which, store(s, species)?.len())?;
            self.workers.run(which.py(), || edits::replace(s, species, |store| {
                places.iter().for_each(|&place| store.remove_later(place));
                Ok(())
            }))?
        })
    }

    /// Adds a column, which moves with the particles and is written to their files.
    fn add_column(&self, species: &str, column: &str, values: &Bound<'_, PyAny>) -> PyResult<()> {
        either!(self.state()?.unshared(), s => {
            let wider = edits::with_column(store(s, species)?, column, values)?;
            self.workers.run(values.py(), || edits::put(s, species, wider))?
        })
    }

    /// Removes a column that was added.
    fn remove_column(&self, py: Python<'_>, species: &str, column: &str) -> PyResult<()> {
        either!(self.state()?.unshared(), s => {
            if s.is_column_of_case(species, column) || columns::BASIC.contains(&column) {
                return Err(errors::input(format!("the case needs the column `{column}`")));
            }
            let narrower = stores::without_column(store(s, species)?, column)?;
            self.workers.run(py, || edits::put(s, species, narrower))?
        })
    }

    /// Changes the keys of drives and forces, and goes on from the present state.
    fn change(&self, overrides: &Bound<'_, PyAny>) -> PyResult<()> {
        let keys = recipe::overrides(Some(overrides))?;
        self.state()?.change(overrides.py(), &self.workers, keys)
    }

    /// Adds `function(particles, time)`, which gives an acceleration, to every step.
    #[pyo3(signature = (species, function, *, account="force"))]
    fn add_force(
        &self,
        species: String,
        function: Bound<'_, PyAny>,
        account: &str,
    ) -> PyResult<()> {
        self.add_function(Role::Force, species, account.to_owned(), function)
    }

    /// Adds `function(particles, time, step)`, which gives new columns, to the end of every step.
    #[pyo3(signature = (species, function, *, account="operator"))]
    fn add_operator(
        &self,
        species: String,
        function: Bound<'_, PyAny>,
        account: &str,
    ) -> PyResult<()> {
        self.add_function(Role::Operator, species, account.to_owned(), function)
    }

    /// Adds `function(particles, time)`, which gives a number, to the history.
    fn add_diagnostic(
        &self,
        species: String,
        function: Bound<'_, PyAny>,
        name: String,
    ) -> PyResult<()> {
        self.add_function(Role::Diagnostic, species, name, function)
    }

    /// What has been gained under each account since the books were opened.
    fn books<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        either!(&self.state()?.simulation, s => results::accounts(py, s.ledger().map_err(raised)?))
    }

    /// The cells of a case with walls: their node flags and groups.
    fn cells<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (grid, groups) =
            self.work(py, |state| either!(&state.simulation, s => s.cell_groups()))?;
        results::cells(py, &grid, &groups)
    }

    /// What `summary.json` would hold now.
    fn summary<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let summary = self.work(py, |state| either!(&state.simulation, s => s.summary()))?;
        self.state()?.warn(py, summary.warnings.clone())?;
        plain(py, &summary)
    }

    /// The columns of `history.csv`.
    fn history<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let history = self.work(py, |state| either!(&state.simulation, s => s.history()))?;
        results::table(py, history.names().iter().map(|name| (name.clone(), history.column(name))))
    }

    /// The columns of `profiles.csv`.
    fn profiles<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        results::table(py, self.work(py, |state| either!(&state.simulation, s => s.profiles()))?)
    }

    /// The case's tables of results, each with the columns of its CSV file.
    fn tables<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let all = PyDict::new(py);
        for table in self.work(py, |state| either!(&state.simulation, s => s.tables()))? {
            all.set_item(table.name(), results::table(py, table.columns().to_vec())?)?;
        }
        Ok(all)
    }

    /// The page of `report.html`.
    fn report(&self, py: Python<'_>) -> PyResult<String> {
        self.work(py, |state| either!(&state.simulation, s => s.report()))
    }

    fn _repr_html_(&self, py: Python<'_>) -> PyResult<String> {
        self.report(py).map(|page| results::framed(&page))
    }

    fn __repr__(&self) -> PyResult<String> {
        Ok(either!(&self.state()?.simulation, s => format!("<{s:?}>")))
    }

    /// The grid of the case's meshes, and their names.
    fn meshes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        meshes::describe(py, &self.current_meshes(py)?)
    }

    /// A copy of one mesh: an array, or one for each component.
    fn field<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        meshes::values(py, &self.current_meshes(py)?, name)
    }

    /// Overwrites one mesh, or some of its components, and opens the case's books anew.
    fn set_field(&self, name: &str, array: &Bound<'_, PyAny>) -> PyResult<()> {
        let components = meshes::replaced(&self.current_meshes(array.py())?, name, array)?;
        self.work(array.py(), |state| either!(state.unshared(), s => s.set_mesh(name, &components)))
    }

    /// Writes the particles, the meshes or both, as the file's format allows.
    #[pyo3(signature = (file, **options))]
    fn write(
        &self,
        py: Python<'_>,
        file: PathBuf,
        options: Option<Bound<'_, PyDict>>,
    ) -> PyResult<()> {
        let given = options.unwrap_or_else(|| PyDict::new(py));
        let is_openpmd = given.get_item("openpmd")?.map_or(Ok(false), |own| own.is_truthy())?;
        let is_grid = Format::from_extension(&file) == Some(Format::VtkGrid);
        let mut given = Entries::new("write", &given)?;
        let options = files::write::options(&mut given)?;
        given.finish()?;
        let mut grids = Vec::new();
        if is_grid || is_openpmd {
            grids.extend(self.work(py, |state| either!(&state.simulation, s => s.meshes()))?);
        }
        either!(&self.state()?.simulation, s => {
            let stores = if is_grid { Vec::new() } else { s.stores() };
            files::write::save(py, &file, &s.header(), &stores, &grids, &options)
        })
    }
}
