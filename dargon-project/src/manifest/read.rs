//! Reads a project file key by key, so that one run reports every mistake at its line.

use std::ops::Range;
use std::path::{Component, Path, PathBuf};

use dargon_compiler::diagnostic::{Diagnostic, Kind};
use dargon_compiler::source::Source;
use semver::Version;
use serde::de::{DeserializeOwned, IntoDeserializer};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{
    Dependency, ListedProgram, Manifest, MemberList, Origin, Pattern, Pin, ProjectFile, Section, Wanted,
    least,
};
use crate::{Error, Result};

const SECTIONS: &[&str] = &["project", "dependencies", "dev-dependencies", "programs", "workspace"];
const WORKSPACE_KEYS: &[&str] = &["members", "exclude", "dargon"];
const PROJECT_KEYS: &[&str] =
    &["name", "version", "description", "authors", "license", "dargon", "entry", "allow-vm", "allow-c"];
const DEPENDENCY_KEYS: &[&str] = &["version", "path", "git", "tag", "rev"];

type Value<'t> = Spanned<DeValue<'t>>;

impl Manifest {
    pub fn parse(source: Source) -> Result<Self> {
        let is_workspace = Error::new(format!("`{}` describes a workspace, and no project", source.path()));
        ProjectFile::parse(source)?.manifest.ok_or(is_workspace.help("name the folder of one of its members"))
    }
}

impl ProjectFile {
    pub fn parse(source: Source) -> Result<Self> {
        least::require(&source, source.text())?;
        let document = DeTable::parse(source.text()).map_err(|error| syntax_error(&source, &error))?;
        let mut reader = Reader { source: &source, errors: Vec::new() };
        let manifest = reader.manifest(document.get_ref());
        let workspace = document.get_ref().get("workspace").and_then(|section| reader.member_list(section));
        let mut diagnostics = reader.errors;
        diagnostics.sort_by_key(Diagnostic::span);
        if diagnostics.is_empty() {
            Ok(Self { manifest, workspace })
        } else {
            Err(Error::all_at(&source, diagnostics))
        }
    }
}

pub(super) fn syntax_error(source: &Source, error: &toml::de::Error) -> Error {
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

fn stays_inside(path: &Path) -> bool {
    path.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir))
}

pub(super) struct Reader<'s> {
    pub source: &'s Source,
    pub errors: Vec<Diagnostic>,
}

impl Reader<'_> {
    fn manifest(&mut self, document: &DeTable) -> Option<Manifest> {
        let all_known = self.check_keys(document, SECTIONS);
        let dependencies = self.dependencies(document, Section::Dependencies);
        let dev_dependencies = self.dependencies(document, Section::DevDependencies);
        for twice in dev_dependencies.iter().filter(|dev| dependencies.iter().any(|it| it.name == dev.name)) {
            let problem =
                format!("`{}` is in `[dependencies]` too, which tests can include as well", twice.name);
            self.report(twice.span.range(), problem);
        }

        let Some(section) = document.get("project") else {
            if document.contains_key("workspace") {
                let is_stray = |key: &str| key != "workspace" && SECTIONS.contains(&key);
                for key in document.keys().filter(|key| is_stray(key.get_ref())) {
                    let problem = "belongs in a member's project file, as this one has no `[project]`";
                    self.report(key.span(), format!("`[{}]` {problem}", key.get_ref()));
                }
            } else if all_known {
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
        let programs = self.programs(document);
        let allow_vm = self.get(project, "allow-vm").unwrap_or(false);
        let allow_c = self.get(project, "allow-c").unwrap_or(false);
        let (version_span, source) = (self.source.span(project.get("version")?.span()), self.source.clone());
        Some(Manifest {
            name: name?,
            version: version?,
            version_span,
            description,
            entry,
            programs,
            allow_vm,
            allow_c,
            dependencies,
            dev_dependencies,
            source,
        })
    }

    fn programs(&mut self, document: &DeTable) -> Vec<ListedProgram> {
        let lines = document.get("programs").and_then(|lines| self.table(lines, "programs"));
        let read = lines.into_iter().flatten().filter_map(|(key, value)| {
            let wrong = |why: String| why.replace("a project's name", "a program's name");
            let name = key.get_ref().parse().map_err(|why| self.report(key.span(), wrong(why))).ok();
            let entry = self.entry(value)?;
            Some(ListedProgram { name: name?, entry, span: self.source.span(key.span()) })
        });
        let mut programs = Vec::from_iter(read);
        programs.sort_by(|a, b| a.name.cmp(&b.name));
        programs
    }

    pub fn dependencies(&mut self, document: &DeTable, section: Section) -> Vec<Dependency> {
        let lines = document.get(section.key()).and_then(|lines| self.table(lines, section.key()));
        let read = lines.into_iter().flatten().filter_map(|(key, value)| {
            let name = key.get_ref().parse().map_err(|why| self.report(key.span(), why)).ok();
            let wanted = self.wanted(value);
            Some(Dependency { name: name?, wanted: wanted?, span: self.source.span(key.span()) })
        });
        let mut dependencies = Vec::from_iter(read);
        dependencies.sort_by(|a, b| a.name.cmp(&b.name));
        dependencies
    }

    fn member_list(&mut self, section: &Value) -> Option<MemberList> {
        let table = self.table(section, "workspace")?;
        if self.check_keys(table, WORKSPACE_KEYS) && !table.contains_key("members") {
            self.report(section.span(), "the workspace has no `members`, such as `[\"packages/*\"]`");
        }
        let [members, exclude] = ["members", "exclude"].map(|key| {
            let list = self.get::<Vec<String>>(table, key).and(table.get(key)?.get_ref().as_array())?;
            list.iter().map(|value| self.pattern(value)).collect::<Option<Vec<_>>>()
        });
        Some(MemberList {
            members: members?,
            exclude: exclude.unwrap_or_default(),
            source: self.source.clone(),
        })
    }

    fn pattern(&mut self, value: &Value) -> Option<Pattern> {
        let path = self.path(value)?;
        if !stays_inside(&path) {
            self.report(value.span(), "a member must be inside the workspace's folder");
        }
        Some(Pattern { path, span: self.source.span(value.span()) })
    }

    fn version(&mut self, value: &Value) -> Option<Version> {
        let text: String = self.value(value)?;
        let wrong = |why| format!("`{text}` is not a version with three numbers, such as `1.0.0`: {why}");
        text.parse().map_err(|why| self.report(value.span(), wrong(why))).ok()
    }

    fn entry(&mut self, value: &Value) -> Option<PathBuf> {
        let path = self.path(value)?;
        if !stays_inside(&path) {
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
            return Some(Wanted { range: Some(self.value(value)?), ..Wanted::at(Origin::Folders) });
        };
        let errors_before = self.errors.len();
        self.check_keys(table, DEPENDENCY_KEYS);
        let range = self.get(table, "version");
        let (path, url) = (table.get("path").and_then(|path| self.path(path)), self.get(table, "git"));
        let (tag, rev) = (self.get(table, "tag").map(Pin::Tag), self.get(table, "rev").map(Pin::Rev));
        let problem = match (path, url, tag, rev) {
            _ if self.errors.len() > errors_before => return None,
            (.., Some(_), Some(_)) => "a dependency has a `tag` or a `rev`, not both",
            (beside, Some(url), tag, rev) => {
                return Some(Wanted { origin: Origin::Git(url, tag.or(rev)), range, beside });
            }
            (Some(path), None, None, None) => {
                return Some(Wanted { origin: Origin::Path(path), range, beside: None });
            }
            (None, None, None, None) if range.is_some() => {
                return Some(Wanted { origin: Origin::Folders, range, beside: None });
            }
            (None, None, None, None) => "this dependency needs a `version`, a `path` or a `git`",
            _ => "`tag` and `rev` need a `git` beside them",
        };
        self.report(value.span(), problem);
        None
    }

    /// Tells whether all are known.
    pub fn check_keys(&mut self, table: &DeTable, known: &[&str]) -> bool {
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

    pub fn table<'v, 't>(&mut self, value: &'v Value<'t>, key: &str) -> Option<&'v DeTable<'t>> {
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
