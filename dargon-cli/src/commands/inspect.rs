//! `dargon inspect`

use std::path::PathBuf;

use dargon_project::{Api, Error, read_modules};
use dgm_format::{Dependency, GitPin, Module};

use super::{Outcome, print};

/// Show a module file's version, dependencies and API
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dargon inspect dist/shapes-1.2.0.dgm")]
pub struct Inspect {
    /// A .dgm file
    file: PathBuf,
}

impl Inspect {
    pub fn execute(self) -> Outcome {
        let mut modules = read_modules(&self.file)?;
        let module = modules.pop().unwrap_or_default();
        let api = Api::of(&module).map_err(|why| Error::cannot("use", &self.file, why))?;

        let mut lines = vec![title(&module)];
        lines.extend(module.package.dependencies.iter().map(|it| format!("needs {}", requirement(it))));
        lines.extend(modules.iter().map(|included| format!("holds {}", title(included))));
        let mut current = "";
        for ((module, _), export) in api.exports() {
            if std::mem::replace(&mut current, module) != module {
                lines.push(format!("\nmodule {module};"));
            }
            lines.push(String::new());
            let doc = export.header().doc.trim().lines();
            lines.extend(doc.map(|line| format!("# {}", line.trim()).trim_end().to_owned()));
            lines.push(api.text(export));
        }
        print(&lines)
    }
}

fn title(module: &Module) -> String {
    let (name, version) = (&module.package.name, &module.package.version);
    match (name.is_empty(), module.has_entry()) {
        (true, _) => "a program".into(),
        (false, true) => format!("{name} {version}, a program"),
        (false, false) => format!("{name} {version}"),
    }
}

fn requirement(Dependency { name, requirement, git }: &Dependency) -> String {
    match git {
        None => format!("{name} {requirement}"),
        Some((url, GitPin::Versions)) => format!("{name} {requirement} from {url}"),
        Some((url, GitPin::Tag(pin) | GitPin::Rev(pin))) => {
            format!("{name} {requirement} from {url} at {pin}")
        }
    }
}
