//! `dargon compile`

use std::env::consts::EXE_SUFFIX;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use dargon_compiler::Purpose;
use dargon_project::{
    Build, Error, Input, Options, Unit, output_file, shown, write_executable, write_modules,
};
use dgm_format::Module;

use super::selection::Member;
use super::{Outcome, program};
use crate::restrictions::Restrictions;
use crate::{c_access, execute, report};

/// Write a program and its dependencies as one file: a .dgm for `dargon run`, or an executable
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  dargon compile\n  dargon compile report.dg -o report.dgm\n  dargon compile --exe"
)]
pub struct Compile {
    /// A .dg file, a project, or - for standard input [default: the project around the current folder]
    input: Option<PathBuf>,
    /// The file to write, or a folder for it [default: a project's dist/NAME.dgm, or FILE.dgm for FILE.dg]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    /// Write an executable for this kind of machine, which runs where Dargon is not installed
    #[arg(long)]
    exe: bool,
    /// Only this one of the project's programs [default: all]
    #[arg(long, value_name = "NAME")]
    program: Option<String>,
    #[command(flatten)]
    member: Member,
}

impl Compile {
    pub fn execute(mut self, options: &Options) -> Outcome {
        self.input = self.member.program(self.input)?;
        let inputs = Input::load_programs(self.input.as_deref(), self.program.as_deref(), options)?;
        let names_file = |path: &PathBuf| output_file(Some(path), path, "name") == *path;
        if inputs.len() > 1 && self.output.as_ref().is_some_and(names_file) {
            return Err(Error::new("the project has several programs, and `-o` names one file")
                .help("end it with `/` for a folder, or choose a program with `--program NAME`"));
        }
        let build = |input| -> Result<_, Error> {
            let program = linked(input, |unit| unit.compile(Purpose::Run, options))?;
            c_access::require(&program.modules, !self.exe || c_access::is_allowed(input, options))?;
            Ok(program)
        };
        let programs = inputs.iter().map(build).collect::<Result<Vec<_>, _>>()?;
        for (input, program) in inputs.iter().zip(programs) {
            let (folder, name) = self.default_output(input);
            let suffix = if self.exe { EXE_SUFFIX } else { ".dgm" };
            let file = output_file(self.output.as_deref(), &folder, &(name + suffix));
            let write = if self.exe { write_executable } else { write_modules };
            write(&file, &program.modules)?;
            report::say(&format!("Compiled {}", shown(&file)));
        }
        Ok(ExitCode::SUCCESS)
    }

    /// A file that is named gives its name to the output, also within a project.
    fn default_output(&self, input: &Input) -> (PathBuf, String) {
        let project = match input {
            Input::Sources(unit) => unit.sources.project.as_ref(),
            Input::Compiled { .. } => None,
        };
        let is_project_file = |path: &Path| project.is_some_and(|it| it.file.file_name() == path.file_name());
        let file = self.input.as_deref().filter(|path| path.is_file() && !is_project_file(path));
        let stem = file.and_then(Path::file_stem).map(|stem| stem.to_string_lossy().into_owned());
        match project {
            Some(project) => {
                (project.folder.join("dist"), stem.or_else(|| input.program_name()).unwrap_or_default())
            }
            None => (
                file.and_then(Path::parent).unwrap_or(Path::new("")).into(),
                stem.unwrap_or_else(|| "main".into()),
            ),
        }
    }
}

/// A program that is known to link, and so can be written to a file.
pub(super) fn linked(
    input: &Input,
    compile: impl FnOnce(&Unit) -> Result<Build, Error>,
) -> Result<Build, Error> {
    let program = program(input, compile)?;
    match input {
        Input::Sources(_) => program.link_dependencies()?,
        Input::Compiled { .. } => program.link()?,
    };
    Ok(program)
}

/// What an executable that `--exe` wrote does instead of being `dargon`. All its arguments are the program's.
pub fn run_carried(modules: Vec<Module>) -> Outcome {
    let input = Input::Compiled { path: PathBuf::new(), modules: Vec::new() };
    if let Some(name) = std::env::args_os().next().as_deref().map(Path::new).and_then(Path::file_name) {
        dargon_system::program_name::set(name.to_string_lossy().into());
    }
    // No executable is written for a program that uses C without being allowed to.
    let restrictions = Restrictions::default();
    if modules.iter().any(|module| module.c_use().is_some()) {
        let folder = std::env::current_exe().ok().and_then(|own| c_access::folder_of(&own));
        restrictions.set_c_libraries(Some(c_access::in_folder(folder)));
    }
    match std::env::args_os().skip(1).map(OsString::into_string).collect() {
        Ok(arguments) => execute::program(&modules, arguments, &input, &restrictions),
        Err(argument) => {
            report::say(&format!("error: the argument {argument:?} is not UTF-8"));
            Ok(report::MISUSED.into())
        }
    }
}
