//! `dargon disasm`

use std::path::PathBuf;

use dargon_compiler::Purpose;
use dargon_compiler::diagnostic::nearest;
use dargon_project::{Error, Input, Options};
use dgm_format::{Catalog, FunctionId, Role};

use super::selection::Member;
use super::{Outcome, build, print};

/// Show bytecode in the syntax of `vm` blocks
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  dargon disasm report.dg\n  dargon disasm dist/shapes-1.2.0.dgm --function area"
)]
pub struct Disasm {
    /// A .dg file, a project, a .dgm, or - for standard input [default: the project around the current folder]
    input: Option<PathBuf>,
    /// Show only the functions of this name
    #[arg(long, value_name = "NAME")]
    function: Option<String>,
    #[command(flatten)]
    member: Member,
}

impl Disasm {
    pub fn execute(self, options: &Options) -> Outcome {
        let input = Input::load(self.member.program(self.input)?.as_deref(), options)?;
        let (catalog, mut functions) = own_functions(&input, options)?;
        if let Some(name) = &self.function {
            functions = named(name, &catalog, &functions)?;
        }
        let sources = match &input {
            Input::Sources(unit) => &unit.sources.files[..],
            Input::Compiled { .. } => &[],
        };
        let line = |file, number| {
            let source = sources.iter().find(|source| source.path() == catalog.files[file].path)?;
            Some(source.slice(source.line_span(number)).to_owned())
        };
        print(&[catalog.disassemble_all(functions).with_lines(&line).to_string().trim_end().into()])
    }
}

/// Those of the input itself. A module file's dependencies need not be at hand.
fn own_functions(input: &Input, options: &Options) -> Result<(Catalog, Vec<FunctionId>), Error> {
    let own = match input {
        Input::Sources(unit) => {
            let purpose = if unit.sources.entry.is_some() { Purpose::Run } else { Purpose::Library };
            build(unit, purpose, options)?.modules.pop()
        }
        Input::Compiled { modules, .. } => modules.last().cloned(),
    };
    let (catalog, declared) = own.unwrap_or_default().outline()?;
    Ok((catalog, declared.functions))
}

fn named(name: &str, catalog: &Catalog, all: &[FunctionId]) -> Result<Vec<FunctionId>, Error> {
    let symbol = |id: &FunctionId| &catalog.functions[*id].header.symbol;
    let all = all.iter().filter(|&&id| catalog.functions[id].role == Role::Named);
    let found: Vec<_> =
        all.clone().filter(|id| symbol(id).name == name || symbol(id).to_string() == name).copied().collect();
    if !found.is_empty() {
        return Ok(found);
    }
    let error = Error::new(format!("there is no function `{name}`"));
    Err(match nearest(name, all.map(|id| symbol(id).name.as_str())) {
        Some(near) => error.help(format!("did you mean `{near}`?")),
        None => error,
    })
}
