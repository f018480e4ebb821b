//! `dargon fmt`

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use dargon_compiler::format::format;
use dargon_compiler::source::FileId;
use dargon_project::{Error, Members, Project, dargon_files_below, read, read_standard_input, shown, write};

use super::selection::Selection;
use super::{Outcome, output, print};
use crate::report;

/// Put source files in the standard layout
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  dargon fmt\n  dargon fmt --check src tests\n  dargon fmt - < report.dg")]
pub struct Fmt {
    /// Files, folders, or - for standard input [default: the project around the current folder, or else that folder]
    paths: Vec<PathBuf>,
    /// Change nothing: list the files that would change, and exit with 1 if there are any
    #[arg(long)]
    check: bool,
    #[command(flatten)]
    selection: Selection,
}

impl Fmt {
    /// One bad file does not keep the others from being formatted.
    pub fn execute(mut self) -> Outcome {
        self.paths.extend(self.selection.folders()?);
        if self.paths.is_empty() {
            let here = Path::new(".");
            let workspace = || Members::around(None).map(|found| found.map_or(here.into(), |it| it.folder));
            self.paths.push(Project::around(here)?.map_or_else(workspace, |project| Ok(project.folder))?);
        }
        let (mut status, mut is_refused) = (ExitCode::SUCCESS, false);
        let mut note = |outcome: Outcome| match outcome {
            Ok(ExitCode::SUCCESS) => {}
            Ok(other) => status = other,
            Err(error) => {
                report::diagnostics(&error.diagnostics, &error.sources);
                is_refused = true;
            }
        };
        for path in &self.paths {
            if path == "-" {
                note(self.format_standard_input());
                continue;
            }
            match dargon_files_below(path) {
                Ok(files) => files.iter().for_each(|file| note(self.format_file(file))),
                Err(error) => note(Err(error)),
            }
        }
        Ok(if is_refused { report::REFUSED.into() } else { status })
    }

    fn format_standard_input(&self) -> Outcome {
        let (name, bytes) = read_standard_input()?;
        let text = formatted(name, &bytes)?;
        if self.check { checked(name, &bytes, &text) } else { output(&text) }
    }

    fn format_file(&self, file: &Path) -> Outcome {
        let bytes = read(file)?;
        let text = formatted(file, &bytes)?;
        if self.check {
            return checked(file, &bytes, &text);
        }
        if text.as_bytes() != bytes {
            write(file, text.as_bytes())?;
            report::say(&format!("Formatted {}", shown(file)));
        }
        Ok(ExitCode::SUCCESS)
    }
}

fn formatted(path: &Path, bytes: &[u8]) -> Result<String, Error> {
    let (source, undecodable) = dargon_project::decode_source(FileId::default(), shown(path), bytes);
    let text = undecodable.map_or_else(|| format(&source), |error| Err(vec![error]));
    text.map_err(|diagnostics| Error { diagnostics, sources: vec![source] })
}

fn checked(path: &Path, bytes: &[u8], formatted: &str) -> Outcome {
    if formatted.as_bytes() == bytes {
        return Ok(ExitCode::SUCCESS);
    }
    print(&[shown(path)])?;
    Ok(report::FAILED.into())
}
