//! `dargon check`

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use dargon_compiler::diagnostic::{Diagnostic, Kind, Label};
use dargon_compiler::render::{Style, render};
use dargon_compiler::source::{Source, Span};
use dargon_project::{Error, Input, Options, Suite};
use serde_json::{Value, json};

use super::selection::Selection;
use super::{Outcome, fix, print};
use crate::report;

/// Report errors and warnings, and run nothing
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  dargon check\n  dargon check --fix\n  dargon check report.dg --deny-warnings"
)]
pub struct Check {
    /// A .dg file, a project, a .dgm, or - for standard input [default: the project around the current folder]
    input: Option<PathBuf>,
    /// Write the diagnostics to standard output, as a JSON array
    #[arg(long)]
    json: bool,
    /// First mend, in the files themselves, whatever can be mended without a guess
    #[arg(long)]
    fix: bool,
    /// Exit with status 3 if there is a warning
    #[arg(long)]
    deny_warnings: bool,
    /// Leave out the warnings of this kind, such as unused-variable
    #[arg(long, value_name = "KIND", value_delimiter = ',', value_parser = warning_kind)]
    allow: Vec<Kind>,
    /// Check again whenever a source changes
    #[arg(long)]
    pub watch: bool,
    #[command(flatten)]
    selection: Selection,
}

fn warning_kind(name: &str) -> Result<Kind, String> {
    Kind::warning_named(name).ok_or_else(|| {
        format!("the kinds of warning are {}", Vec::from_iter(Kind::warnings().map(Kind::name)).join(", "))
    })
}

impl Check {
    pub fn execute(self, options: &Options) -> Outcome {
        let mut findings = match self.selection.inputs(self.input.as_deref()) {
            Ok(inputs) if self.fix => {
                let outcomes = fix::mend_all(&inputs, &self.allow, options).into_iter().zip(&inputs);
                outcomes
                    .map(|(outcome, input)| {
                        outcome.err().unwrap_or_else(|| diagnose(input.as_deref(), options))
                    })
                    .collect()
            }
            Ok(inputs) => Vec::from_iter(inputs.iter().map(|input| diagnose(input.as_deref(), options))),
            Err(error) => vec![error],
        };
        // Members that share a broken dependency all report it.
        let mut seen = HashSet::new();
        for Error { diagnostics, sources } in &mut findings {
            let path = |found: &Diagnostic| {
                sources.iter().find(|it| it.id() == found.span().file).map(|it| it.path().to_owned())
            };
            let key = |found: &Diagnostic| (path(found), found.span().range(), found.message.clone());
            diagnostics.retain(|found| !self.allow.contains(&found.kind) && !seen.contains(&key(found)));
            seen.extend(diagnostics.iter().map(key));
        }
        let all = || findings.iter().flat_map(|it| it.diagnostics.iter().map(|found| (found, &it.sources)));
        let has_errors = all().any(|(found, _)| found.is_error());
        let is_denied = self.deny_warnings && all().next().is_some();
        let status = if self.json {
            print(&[Value::from_iter(all().map(|(found, sources)| to_json(found, sources))).to_string()])?
        } else {
            findings.iter().for_each(|it| report::diagnostics(&it.diagnostics, &it.sources));
            if is_denied && !has_errors {
                report::say("error: there are warnings, and `--deny-warnings` refuses them");
            }
            0.into()
        };
        Ok(if has_errors || is_denied { report::REFUSED.into() } else { status })
    }
}

/// The errors and the warnings, with the files that they point into.
fn diagnose(input: Option<&Path>, options: &Options) -> Error {
    let found = Suite::load(input, options).and_then(|suite| match suite.input {
        Input::Sources(unit) => Ok((unit.check(options)?, unit.sources.shown().collect())),
        Input::Compiled { path, modules } => {
            Input::verify(&path, modules, options).map(|()| Default::default())
        }
    });
    found.map_or_else(|error| error, |(diagnostics, sources)| Error { diagnostics, sources })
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
        "suggestion": suggestion.as_ref().map(|it| at(it.span, json!({"replacement": it.replacement, "safe": it.is_safe}))),
        "rendered": render(diagnostic, source_of, Style::Plain),
    });
    at(primary.span, fields)
}
