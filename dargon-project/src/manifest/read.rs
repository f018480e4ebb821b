//! Reads a project file key by key, so that one run reports every mistake at its line.

use std::ops::Range;
use std::path::{Component, PathBuf};

use dargon_compiler::diagnostic::{Diagnostic, Kind};
use dargon_compiler::source::Source;
use semver::Version;
use serde::de::{DeserializeOwned, IntoDeserializer};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{Dependency, Manifest, Origin, Pin, Wanted};
use crate::{Error, Result};

const SECTIONS: &[&str] = &["project", "dependencies"];
const PROJECT_KEYS: &[&str] =
    &["name", "version", "description", "authors", "license", "entry", "allow-vm", "allow-c"];
const DEPENDENCY_KEYS: &[&str] = &["version", "path", "git", "tag", "rev"];

type Value<'t> = Spanned<DeValue<'t>>;

impl Manifest {
    pub fn parse(source: Source) -> Result<Self> {
        let document = DeTable::parse(source.text()).map_err(|error| syntax_error(&source, &error))?;
        let mut reader = Reader { source: &source, errors: Vec::new() };
        let manifest = reader.manifest(document.get_ref());
        let mut diagnostics = reader.errors;
        diagnostics.sort_by_key(Diagnostic::span);
        manifest.filter(|_| diagnostics.is_empty()).ok_or_else(|| Error::all_at(&source, diagnostics))
    }
}

fn syntax_error(source: &Source, error: &toml::de::Error) -> Error {
    let span = source.span(error.span().unwrap_or_default());
    let line = source.slice(source.line_span(source.line_of(span.start)));
    let error = Diagnostic::new(
        Kind::Project,
        span,
        format!("the project file is not valid TOML: {}", error.message()),
    );
    let error = if line.contains(['“', '”', '‘', '’']) {
        error.help("this line has curly quotes; write straight ones (\")")
    } else if line.contains(|it: char| it.is_whitespace() && !it.is_ascii()) {
        error.help("this line has a no-break space or another unusual one; write plain spaces")
    } else if line.contains('\\') {
        error.help("write the folders of a path with `/` between them")
    } else if line.contains('=') && !line.contains(['"', '\'']) {
        error.help("names and versions go in quotes, as in `version = \"1.0.0\"`")
    } else {
        error
    };
    Error::at(source, error)
}

struct Reader<'s> {
    source: &'s Source,
    errors: Vec<Diagnostic>,
}

impl Reader<'_> {
    fn manifest(&mut self, document: &DeTable) -> Option<Manifest> {
        let all_known = self.check_keys(document, SECTIONS);
        let lines = document.get("dependencies").and_then(|section| self.table(section, "dependencies"));
        let lines = lines.into_iter().flatten();
        let mut dependencies: Vec<_> = lines
            .filter_map(|(key, value)| {
                let name = key.get_ref().parse().map_err(|why| self.report(key.span(), why)).ok();
                let wanted = self.wanted(value);
                Some(Dependency { name: name?, wanted: wanted?, span: self.source.span(key.span()) })
            })
            .collect();
        dependencies.sort_by(|a, b| a.name.cmp(&b.name));

        let Some(section) = document.get("project") else {
            if all_known {
                self.report(
                    0..0,
                    "the project file has no `[project]` section, with a `name` and a `version`",
                );
            }
            return None;
        };
        let project = self.table(section, "project")?;
        // A key that is missing next to an unknown one is most likely that one, misspelt.
        if self.check_keys(project, PROJECT_KEYS) {
            for key in ["name", "version"].into_iter().filter(|&key| !project.contains_key(key)) {
                self.report(section.span(), format!("the project has no `{key}`"));
            }
        }
        self.get::<Vec<String>>(project, "authors");
        self.get::<String>(project, "license");
        let (name, version) =
            (self.get(project, "name"), project.get("version").and_then(|it| self.version(it)));
        let description = self.get(project, "description").unwrap_or_default();
        let entry = project.get("entry").and_then(|it| Some((self.entry(it)?, self.source.span(it.span()))));
        let allow_vm = self.get(project, "allow-vm").unwrap_or(false);
        let allow_c = self.get(project, "allow-c").unwrap_or(false);
        let (version_span, source) = (self.source.span(project.get("version")?.span()), self.source.clone());
        Some(Manifest {
            name: name?,
            version: version?,
            version_span,
            description,
            entry,
            allow_vm,
            allow_c,
            dependencies,
            source,
        })
    }

    fn version(&mut self, value: &Value) -> Option<Version> {
        let text: String = self.value(value)?;
        let wrong = |why| format!("`{text}` is not a version with three numbers, such as `1.0.0`: {why}");
        text.parse().map_err(|why| self.report(value.span(), wrong(why))).ok()
    }

    fn entry(&mut self, value: &Value) -> Option<PathBuf> {
        let path = self.path(value)?;
        if !path.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir)) {
            self.report(value.span(), "the entry must be inside the project's folder");
        }
        Some(path)
    }

    /// A file that was written on Windows means the same elsewhere.
    fn path(&mut self, value: &Value) -> Option<PathBuf> {
        Some(self.value::<String>(value)?.replace('\\', "/").into())
    }

    fn wanted(&mut self, value: &Value) -> Option<Wanted> {
        let DeValue::Table(table) = value.get_ref() else {
            return Some(Wanted { origin: Origin::Folders, range: Some(self.value(value)?) });
        };
        let errors_before = self.errors.len();
        self.check_keys(table, DEPENDENCY_KEYS);
        let range = self.get(table, "version");
        let (path, url) = (table.get("path").and_then(|path| self.path(path)), self.get(table, "git"));
        let (tag, rev) = (self.get(table, "tag").map(Pin::Tag), self.get(table, "rev").map(Pin::Rev));
        let problem = match (path, url, tag, rev) {
            _ if self.errors.len() > errors_before => return None,
            (Some(_), Some(_), ..) => "a dependency has a `path` or a `git`, not both",
            (.., Some(_), Some(_)) => "a dependency has a `tag` or a `rev`, not both",
            (None, Some(url), tag, rev) => {
                return Some(Wanted { origin: Origin::Git(url, tag.or(rev)), range });
            }
            (Some(path), None, None, None) => return Some(Wanted { origin: Origin::Path(path), range }),
            (None, None, None, None) if range.is_some() => {
                return Some(Wanted { origin: Origin::Folders, range });
            }
            (None, None, None, None) => "this dependency needs a `version`, a `path` or a `git`",
            _ => "`tag` and `rev` need a `git` beside them",
        };
        self.report(value.span(), problem);
        None
    }

    /// Tells whether all are known.
    fn check_keys(&mut self, table: &DeTable, known: &[&str]) -> bool {
        let errors_before = self.errors.len();
        for key in table.keys().filter(|key| !known.contains(&&**key.get_ref())) {
            let written: &str = key.get_ref();
            let error = Diagnostic::new(
                Kind::Project,
                self.source.span(key.span()),
                format!("unknown key `{written}`"),
            );
            let error = if PROJECT_KEYS.contains(&written) {
                error.help("it belongs under `[project]`")
            } else {
                error.help(format!("the keys here are `{}`", known.join("`, `")))
            };
            self.errors.push(error.did_you_mean(written, known.iter().copied()));
        }
        self.errors.len() == errors_before
    }

    fn table<'v, 't>(&mut self, value: &'v Value<'t>, key: &str) -> Option<&'v DeTable<'t>> {
        let table = value.get_ref().as_table();
        if table.is_none() {
            self.report(value.span(), format!("`{key}` must be a section, written `[{key}]`"));
        }
        table
    }

    fn get<T: DeserializeOwned>(&mut self, table: &DeTable, key: &str) -> Option<T> {
        self.value(table.get(key)?)
    }

    fn value<T: DeserializeOwned>(&mut self, value: &Value) -> Option<T> {
        let error = match T::deserialize(value.clone().into_deserializer()) {
            Ok(read) => return Some(read),
            Err(error) => error,
        };
        let span = self.source.span(value.span());
        let message =
            error.message().replace("invalid type:", "found").replace("a sequence", "a list in `[…]`");
        let mut error = Diagnostic::new(Kind::Project, span, &message);
        if message.ends_with("a string") && matches!(value.get_ref(), DeValue::Integer(_) | DeValue::Float(_))
        {
            error = error.help("put it in quotes").suggest(span, format!("\"{}\"", self.source.slice(span)));
        }
        self.errors.push(error);
        None
    }

    fn report(&mut self, at: Range<usize>, message: impl Into<String>) {
        self.errors.push(Diagnostic::new(Kind::Project, self.source.span(at), message));
    }
}
