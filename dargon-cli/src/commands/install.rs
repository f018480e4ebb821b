//! `dargon install`

use std::path::PathBuf;

use clap::ValueHint;
use dargon_compiler::Purpose;
use dargon_project::{
    Commands, Error, GitName, Installable, Options, Pin, ProjectName, Receipt, Request, Requirement, shown,
};
use dgm_format::Module;

use super::{Outcome, compile, done, print, printable};
use crate::{c_access, report};

/// Install a project's programs, or a script, as commands
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dargon install .
  dargon install tidy.dg --to ~/bin
  dargon install https://example.com/planner.git --version 1.2
  dargon install --list")]
pub struct Install {
    /// A project's folder, a script, or the address of a git repository
    #[arg(required_unless_present = "list", value_hint = ValueHint::AnyPath)]
    source: Option<String>,
    /// The folder for the commands [default: DARGON_BIN, or else ~/.local/bin]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    to: Option<PathBuf>,
    /// Which project, in a repository or a workspace that has several with programs
    #[arg(short = 'p', long = "package", value_name = "NAME")]
    project: Option<ProjectName>,
    /// Install only this program
    #[arg(long, value_name = "NAME")]
    program: Option<String>,
    /// Take the repository's highest release in this range [default: its highest]
    #[arg(long, value_name = "RANGE", conflicts_with_all = ["tag", "rev"])]
    version: Option<Requirement>,
    /// Take this tag of the repository
    #[arg(long, conflicts_with = "rev")]
    tag: Option<GitName>,
    /// Take this commit or branch of the repository
    #[arg(long)]
    rev: Option<GitName>,
    /// Show the commands that are installed
    #[arg(long, conflicts_with_all = ["source", "project", "program", "version", "tag", "rev"])]
    list: bool,
}

impl Install {
    pub fn execute(self, options: &Options) -> Outcome {
        let commands = Commands::at(self.to)?;
        let Some(source) = self.source else { return list(&commands) };
        let is_all = self.program.is_none() && !source.ends_with(".dg");
        let request = Request {
            source,
            pin: self.tag.map(Pin::Tag).or(self.rev.map(Pin::Rev)),
            range: self.version,
            project: self.project,
            program: self.program,
        };
        let built = request.load(options)?.into_iter().map(|it| build(it, options));
        let lines = commands.install(&built.collect::<Result<Vec<_>, _>>()?, is_all)?;
        let outcome = done(&printable(&lines.join("\n")));
        if !commands.is_on_path() {
            // A path from the current folder would be of no use in `PATH`.
            let folder = commands.folder.display();
            report::say(&format!("note: `{folder}` is not on your PATH; add it, to run commands by name"));
        }
        outcome
    }
}

fn build(program: Installable, options: &Options) -> Result<(Receipt, Vec<Module>), Error> {
    let build = compile::linked(&program.input, |unit| {
        let mut build = unit.compile(Purpose::Run, options)?;
        // They are for its authors.
        build.warnings.retain(|_| !program.is_fetched);
        Ok(build)
    })?;
    if program.is_fetched {
        let help = "C can do anything on this computer; if you trust the code, pass `--allow-c`";
        c_access::require(&build.modules, options.allow_c).map_err(|error| error.help(help))?;
    } else {
        c_access::require(&build.modules, c_access::is_allowed(&program.input, options))?;
    }
    Ok((program.receipt, build.modules))
}

fn list(commands: &Commands) -> Outcome {
    let line = |it: &Receipt| format!("{}: {} from {}", it.command, it.title(), it.source);
    match &commands.installed()[..] {
        [] => done(&format!("Nothing is installed in {}", shown(&commands.folder))),
        all => print(&Vec::from_iter(all.iter().map(line))),
    }
}
