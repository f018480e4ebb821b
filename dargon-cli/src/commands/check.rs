//! `dargon check`

use std::path::PathBuf;

use dargon_compiler::diagnostic::{Diagnostic, Kind, Label};
use dargon_compiler::render::{Style, render};
use dargon_compiler::source::{Source, Span};
use dargon_project::{Error, Input, Options, Suite};
use serde_json::{Value, json};

use super::{Outcome, print};
use crate::report;

/// Report errors and warnings, and run nothing
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  dargon check\n  dargon check report.dg --deny-warnings")]
pub struct Check {
    /// A .dg file, a project, a .dgm, or - for standard input [default: the project around the current folder]
    input: Option<PathBuf>,
    /// Write the diagnostics to standard output, as a JSON array
    #[arg(long)]
    json: bool,
    /// Exit with status 3 if there is a warning
    #[arg(long)]
    deny_warnings: bool,
    /// Leave out the warnings of this kind, such as unused-variable
    #[arg(long, value_name = "KIND", value_delimiter = ',', value_parser = warning_kind)]
    allow: Vec<Kind>,
}

fn warning_kind(name: &str) -> Result<Kind, String> {
    Kind::warning_named(name).ok_or_else(|| {
        format!("the kinds of warning are {}", Vec::from_iter(Kind::warnings().map(Kind::name)).join(", "))
    })
}

impl Check {
    pub fn execute(self, options: &Options) -> Outcome {
        let (mut diagnostics, sources) =
            self.diagnose(options).unwrap_or_else(|error| (error.diagnostics, error.sources));
        diagnostics.retain(|found| !self.allow.contains(&found.kind));
        let has_errors = diagnostics.iter().any(Diagnostic::is_error);
        let is_denied = self.deny_warnings && !diagnostics.is_empty();
        let status = if self.json {
            print(&[Value::from_iter(diagnostics.iter().map(|it| to_json(it, &sources))).to_string()])?
        } else {
            report::diagnostics(&diagnostics, &sources);
            if is_denied && !has_errors {
                report::say("error: there are warnings, and `--deny-warnings` refuses them");
            }
            0.into()
        };
        Ok(if has_errors || is_denied { report::REFUSED.into() } else { status })
    }

    fn diagnose(&self, options: &Options) -> Result<(Vec<Diagnostic>, Vec<Source>), Error> {
        match Suite::load(self.input.as_deref(), options)?.input {
            Input::Sources(workspace) => Ok((workspace.check(options)?, workspace.sources.shown().collect())),
            Input::Compiled { path, modules } => {
                Input::verify(&path, modules, options).map(|()| Default::default())
            }
        }
    }
}

fn to_json(diagnostic: &Diagnostic, sources: &[Source]) -> Value {
    let source_of = |id| sources.iter().find(|source| source.id() == id);
    // A diagnostic that lies in no file has `null` for each of these.
    let at = |span: Span, mut fields: Value| {
        let source = source_of(span.file);
        let [start, end] = [span.start, span.end].map(|offset| source.map(|source| source.location(offset)));
        fields["file"] = json!(source.map(Source::path));
        (fields["line"], fields["column"]) =
            (json!(start.map(|it| it.line)), json!(start.map(|it| it.column)));
        (fields["endLine"], fields["endColumn"]) =
            (json!(end.map(|it| it.line)), json!(end.map(|it| it.column)));
        fields
    };
    let Diagnostic { message, primary, secondary, notes, help, suggestion, .. } = diagnostic;
    let related = |label: &Label| at(label.span, json!({"message": label.message}));
    let fields = json!({
        "severity": if diagnostic.is_error() { "error" } else { "warning" },
        "kind": diagnostic.kind.name(),
        "message": message,
        "label": (!primary.message.is_empty()).then_some(&primary.message),
        "related": Value::from_iter(secondary.iter().map(related)),
        "notes": notes,
        "help": help,
        "suggestion": suggestion.as_ref().map(|it| at(it.span, json!({"replacement": it.replacement}))),
        "rendered": render(diagnostic, source_of, Style::Plain),
    });
    at(primary.span, fields)
}
