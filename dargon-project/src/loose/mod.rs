//! A file outside any project: the neighbours that it includes, and the dependencies that its header names.

mod confine;
mod locks;
mod neighbours;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use dargon_compiler::source::{FileId, Source, Span};
use dargon_compiler::syntax::project_header;

pub use self::locks::update_script;
use self::neighbours::{Found, Search};
use crate::lock::Lock;
use crate::manifest::{Dependency, Header};
use crate::resolve::{Reach, Release, Request, resolve};
use crate::{Graph, Options, Origin, Result, Sources, Unit, Wanted, files};

/// What loose files need besides each other.
#[derive(Debug, Default)]
pub(crate) struct Needs {
    modules: BTreeSet<Found>,
    header: Option<Header>,
    /// The file that has the header. Piped text has none.
    script: Option<PathBuf>,
}

/// `folder` holds the entry file, whose name and content are given.
pub(crate) fn load(folder: &Path, name: &str, bytes: &[u8], options: &Options) -> Result<Unit> {
    let (sources, needs) = read(folder, name, bytes)?;
    Ok(Unit { graph: needs.resolve(folder, options)?, sources })
}

fn read(folder: &Path, name: &str, bytes: &[u8]) -> Result<(Sources, Needs)> {
    let mut sources = Sources::empty(folder);
    sources.entry = Some(sources.add(name.into(), bytes));
    let needs = Needs::gather(&mut sources, Sources::read)?;
    Ok((sources, needs))
}

/// Such a file is a project of its own, wherever it lies.
pub(crate) fn has_header(bytes: &[u8]) -> bool {
    project_header(crate::decode_source(FileId::default(), "", bytes).0.text()).is_some()
}

impl Needs {
    /// `sources` hold the entry alone, and gain the source files that are included.
    pub fn gather(
        sources: &mut Sources,
        read: impl Fn(&mut Sources, &Path) -> Result<FileId>,
    ) -> Result<Self> {
        let (entry, mut needs) = (&sources.files[0], Self::default());
        if let Some(toml) = project_header(entry.text()) {
            let shown = Source::new(entry.id(), sources.shown_path(entry.path()), entry.text());
            needs.header = Some(Header::parse(shown, toml)?);
            needs.script = Some(sources.folder.join(entry.path())).filter(|path| path.is_file());
        }
        let search = Search::new(&sources.folder, needs.listed());
        let mut next = 0;
        while let Some(file) = sources.files.get(next) {
            for found in search.neighbours(file) {
                if found.path.extension().is_some_and(|extension| extension == "dgm") {
                    needs.modules.insert(found);
                } else {
                    read(sources, &found.path)?;
                }
            }
            next += 1;
        }
        Ok(needs)
    }

    /// Those of a file that includes just this.
    pub fn of_module(path: &Path) -> Self {
        Self { modules: [Found { path: path.into(), is_any_version: false }].into(), ..Self::default() }
    }

    /// It stays the same while they do.
    pub fn shape(&self) -> String {
        format!("{:?}", (&self.modules, self.header.as_ref().map(Header::text)))
    }

    /// Whether the header, if there is one, is as the file on the disk has it.
    pub fn is_saved(&self) -> bool {
        let Some(header) = &self.header else { return true };
        let saved = self.script.as_deref().and_then(|path| files::read_text(path).ok());
        saved.is_some_and(|it| project_header(it.text()).is_some_and(|at| it.text()[at] == *header.text()))
    }

    pub fn resolve(&self, folder: &Path, options: &Options) -> Result<Graph> {
        match &self.header {
            Some(header) => locks::resolve(self, header, folder, options),
            None if self.modules.is_empty() => Ok(Graph::default()),
            None => Ok(self.choose(folder, &Lock::new(Vec::new()), Reach::WhereNeeded, options)?.0),
        }
    }

    fn listed(&self) -> &[Dependency] {
        self.header.as_ref().map_or(&[], |header| &header.dependencies)
    }

    fn choose(&self, folder: &Path, lock: &Lock, reach: Reach, options: &Options) -> Result<(Graph, Lock)> {
        resolve(self.request(folder)?, lock, reach, options)
    }

    fn request(&self, folder: &Path) -> Result<Request<'static>> {
        let mut dependencies = self.listed().to_vec();
        for Found { path, is_any_version } in &self.modules {
            let name = Release::open(path)?.name;
            let origin =
                if *is_any_version { Origin::Folders } else { Origin::Path(files::canonical(path)?) };
            if self.listed().iter().all(|listed| listed.name != name) {
                let wanted = Wanted::at(origin);
                dependencies.push(Dependency { name, wanted, span: Span::default() });
            }
        }
        let header = self.header.as_ref().map(|header| header.source.clone());
        Ok(Release::of_loose_files(&files::canonical(&folder.join("."))?, dependencies, header).into())
    }
}
