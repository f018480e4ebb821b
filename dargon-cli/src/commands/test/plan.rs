//! Compiles a suite, and chooses its tests.

use dargon_compiler::examples::Example;
use dargon_project::{Error, Input, Options, Suite, Unit, shown};
use dgm_format::Module;

use super::examples::{self, Broken};
use crate::commands::{printable, warn};

pub struct Plan<'s> {
    pub input: &'s Input,
    pub unit: &'s Unit,
    /// The last is the one with the tests.
    pub modules: Vec<Module>,
    /// By file and line.
    pub cases: Vec<Case>,
    pub filtered_out: usize,
}

/// A test or an example that was chosen.
pub struct Case {
    pub name: String,
    /// As messages show it.
    pub path: String,
    pub line: u32,
    pub body: Body,
}

pub enum Body {
    /// Its position among all the module's tests.
    Test(usize),
    Example(usize, Example),
    Broken(Broken),
}

impl Case {
    /// Its name, safe to show as part of one line.
    pub fn title(&self) -> String {
        printable(&self.name).replace('\n', " ")
    }
}

impl<'s> Plan<'s> {
    pub fn of(suite: &'s Suite, filter: &str, options: &Options) -> Result<Self, Error> {
        let unit = match &suite.input {
            Input::Sources(unit) => unit,
            Input::Compiled { path, .. } => {
                return Err(Error::new(format!("`{}` is compiled, so it has no tests", shown(path)))
                    .help("test the project that it was made from"));
            }
        };
        let sources = &unit.sources;
        let covered = sources.files.iter().filter(|file| suite.covers(file.path()));
        let mut sound = Vec::from_iter(covered.flat_map(dargon_compiler::examples::find));
        let (build, broken) = examples::compile(unit, &mut sound, options)?;
        warn(&build, unit);

        let place_of = |example: &Example| {
            let file = &sources.files[example.fence.file.0 as usize];
            (file.path(), file.line_of(example.fence.start))
        };
        let case = |name: &str, (path, line), body| Case {
            name: name.into(),
            path: sources.shown_path(path),
            line,
            body,
        };
        let mut cases = Vec::new();
        for (position, (header, file)) in build.modules.last().into_iter().flat_map(Module::tests).enumerate()
        {
            let (name, place) = (header.symbol.name.as_str(), (file.path.as_str(), header.position.line));
            let example = sound.iter().find(|example| example.name == name && place_of(example) == place);
            let body = example.map_or(Body::Test(position), |it| Body::Example(position, it.clone()));
            cases.extend(suite.covers(&file.path).then(|| case(name, place, body)));
        }
        cases.extend(broken.into_iter().map(|(it, why)| case(&it.name, place_of(&it), Body::Broken(why))));
        cases.sort_by(|a, b| (&a.path, a.line).cmp(&(&b.path, b.line)));
        let all = cases.len();
        cases.retain(|case| case.name.contains(filter));
        Ok(Self { input: &suite.input, unit, modules: build.modules, filtered_out: all - cases.len(), cases })
    }
}
