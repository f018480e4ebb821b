//! `dargon doc`

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use dargon_compiler::Purpose;
use dargon_compiler::query::built_in_functions;
use dargon_doc::{SiteFile, Subject, is_site_file, site};
use dargon_project::{Error, Input, Options, Project, read, shown, write};
use dgm_format::Catalog;

use super::selection::Selection;
use super::{Outcome, build, done};

/// Write a website from doc comments
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  dargon doc\n  dargon doc shapes-1.2.0.dgm -o site\n  dargon doc std")]
pub struct Doc {
    /// A project, a .dgm or .dg file, or `std` for the standard library [default: the project around the current folder]
    input: Option<PathBuf>,
    /// The folder to write [default: a project's dist/doc, or else NAME-doc]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    #[command(flatten)]
    selection: Selection,
}

impl Doc {
    pub fn execute(self, options: &Options) -> Outcome {
        let inputs = self.selection.inputs(self.input.as_deref())?;
        for input in &inputs {
            let (files, default_folder) = match input.as_deref() {
                Some(path) if path.as_os_str() == dargon_std::PACKAGE => (standard_site()?, "std-doc".into()),
                path => site_of(path, options)?,
            };
            let folder = match &self.output {
                Some(shared) if inputs.len() > 1 => {
                    shared.join(&*Project::find(input.as_deref())?.manifest.name)
                }
                chosen => chosen.clone().unwrap_or(default_folder),
            };
            publish(&files, &folder)?;
            done(&format!("Wrote {}", shown(&folder.join(&files[0].name))))?;
        }
        Ok(ExitCode::SUCCESS)
    }
}

fn standard_site() -> Result<Vec<SiteFile>, Error> {
    let mut catalog = Catalog::default();
    dargon_std::all_modules().iter().try_for_each(|module| catalog.link_declarations(module).map(drop))?;
    let subject = Subject {
        package: dargon_std::PACKAGE,
        title: dargon_std::PACKAGE,
        version: env!("CARGO_PKG_VERSION"),
        description: "The standard library of the Dargon programming language.",
        built_ins: &built_in_functions(),
    };
    Ok(site(&catalog, &subject))
}

/// The site, and where it goes by default.
fn site_of(path: Option<&Path>, options: &Options) -> Result<(Vec<SiteFile>, PathBuf), Error> {
    let (mut modules, project) = match Input::load(path, options)? {
        Input::Sources(unit) => (build(&unit, Purpose::Library, options)?.modules, unit.sources.project),
        Input::Compiled { modules, .. } => (modules, None),
    };
    let module = modules.pop().unwrap_or_default();
    let stem = path.and_then(Path::file_stem).filter(|stem| *stem != "-");
    let stem = stem.map_or("main".into(), |stem| stem.to_string_lossy());
    let subject = Subject {
        package: &module.package.name,
        title: if module.package.name.is_empty() { &stem } else { &module.package.name },
        version: &module.package.version,
        description: project.as_ref().map_or("", |project| &project.manifest.description),
        built_ins: &[],
    };
    let files = site(&module.outline()?.0, &subject);
    Ok((files, project.map_or_else(|| format!("{stem}-doc").into(), |it| it.folder.join("dist").join("doc"))))
}

/// Replaces an earlier site in the folder, and nothing else.
fn publish(files: &[SiteFile], folder: &Path) -> Result<(), Error> {
    let is_ours = |path: &Path| path.is_file() && read(path).is_ok_and(|bytes| is_site_file(&bytes));
    let paths: Vec<_> = files.iter().map(|file| folder.join(&file.name)).collect();
    if let Some(other) = paths.iter().find(|path| path.exists() && !is_ours(path)) {
        return Err(Error::cannot("write", other, "it would replace a file that `dargon doc` did not write")
            .help("choose another folder with `-o`"));
    }
    files.iter().zip(&paths).try_for_each(|(file, path)| write(path, file.content.as_bytes()))?;

    let entries = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let pages = entries.filter(|path| path.extension().is_some_and(|extension| extension == "html"));
    pages
        .filter(|page| !paths.contains(page) && is_ours(page))
        .try_for_each(|stale| fs::remove_file(&stale).map_err(|error| Error::cannot("remove", &stale, error)))
}
