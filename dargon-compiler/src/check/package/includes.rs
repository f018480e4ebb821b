//! `include` lines, and the errors and hints about modules and their members.

use dgm_format::{Catalog, Name};
use foldhash::HashSet;

use super::PackageScope;
use crate::check::def::{Def, Item, ModuleId, dotted};
use crate::check::habits;
use crate::diagnostic::{Diagnostic, Kind};
use crate::syntax::tree as ast;

impl PackageScope<'_> {
    pub(super) fn resolve_includes(&mut self, catalog: &mut Catalog, unit: usize) {
        self.include_all(catalog, unit, self.tree(unit).includes());
    }

    pub(super) fn include_all<'i>(
        &mut self,
        catalog: &mut Catalog,
        unit: usize,
        lines: impl Iterator<Item = &'i ast::Include>,
    ) {
        let found: Vec<_> = lines.map(|line| (line, self.find_included(catalog, unit, line))).collect();
        // A full name is never taken by another module's short one.
        let full_names: HashSet<_> = found.iter().map(|(line, _)| line.path.to_string()).collect();
        for (line, (def, short_names)) in found {
            self.include_as(unit, &line.path.to_string(), def, line);
            let names = match &line.alias {
                Some(alias) => vec![alias.text.to_string()],
                None => short_names.into_iter().filter(|name| !full_names.contains(name)).collect(),
            };
            names.iter().for_each(|name| self.include_as(unit, name, def, line));
        }
    }

    fn include_as(&mut self, unit: usize, name: &str, def: Def, include: &ast::Include) {
        self.modules.note_name(name);
        let span = include.path.span;
        let included = &mut self.units[unit].included;
        let item = included.entry(name.into()).or_insert(Item { def, span: Some(span) });
        if item.def != def {
            item.def = Def::Ambiguous(item.span.unwrap_or(span), span);
        }
    }

    /// What an `include` names, and the shorter names that it gives to that.
    fn find_included(
        &mut self,
        catalog: &mut Catalog,
        unit: usize,
        include: &ast::Include,
    ) -> (Def, Vec<String>) {
        let names = &include.path.names[..];
        let last = |count: usize| dotted(&names[names.len().saturating_sub(count)..]);
        if let Some(module) = self.find_module(catalog, unit, &dotted(names)) {
            self.warn_of_hidden_export(module, include);
            if self.modules[module].name.is_empty() && module != ModuleId::UNNAMED {
                for (name, item) in self.modules[module].members.clone() {
                    self.include_as(unit, &name, item.def, include);
                }
            }
            return (Def::Module(module), vec![last(1)]);
        }
        let (member, around) = (&names[names.len() - 1], &names[..names.len() - 1]);
        let module = if around.is_empty() { None } else { self.find_module(catalog, unit, &dotted(around)) };
        let item = module.and_then(|module| self.modules[module].members.get(&member.text).copied());
        match (module, item) {
            (None, _) => self.report_unknown_module(catalog, unit, &include.path),
            (Some(module), None) if !member.text.is_empty() && !self.is_broken_word(&member.text) => {
                self.report(self.missing_member(module, member))
            }
            (Some(module), _) => self.warn_of_hidden_export(module, include),
        }
        (item.map_or(Def::Broken, |item| item.def), vec![last(1), last(2)])
    }

    fn warn_of_hidden_export(&mut self, module: ModuleId, include: &ast::Include) {
        let module = &self.modules[module];
        let Some((name, dependency)) = &module.hidden else { return };
        let message = format!(
            "the standard library's `{}.{name}` hides the one that `{dependency}` exports",
            module.name
        );
        let help =
            format!("to use that one, its module needs another name, such as `{dependency}.{}`", module.name);
        self.report(Diagnostic::new(Kind::HiddenExport, include.path.span, message).help(help));
    }

    pub fn missing_member(&self, id: ModuleId, name: &ast::Name) -> Diagnostic {
        let (module, ast::Name { text, span }) = (&self.modules[id], name);

        let mut own_files = self.units.iter().filter(|unit| unit.module == id);
        if let Some(item) = own_files.find_map(|unit| unit.private.get(text)) {
            Diagnostic::new(Kind::NotVisible, *span, format!("`{text}` is private to its file"))
                .also(item.span.unwrap_or(*span), "declared `private` here")
                .help("remove `private` to use it from other files")
        } else if let Some([first, second]) = module.contested.get(text) {
            Diagnostic::new(
                Kind::AmbiguousName,
                *span,
                format!("both `{first}` and `{second}` export `{}.{text}`", module.name),
            )
            .help("rename one of the modules, or reach it through a library that depends on only one of them")
        } else if module.unexported.contains(text) {
            Diagnostic::new(
                Kind::NotVisible,
                *span,
                format!("module `{}` does not export `{text}`", module.name),
            )
            .note("other projects see only what is marked `export`")
        } else {
            let error = Diagnostic::new(
                Kind::UnknownMember,
                *span,
                format!("module `{}` has no `{text}`", module.name),
            );
            match habits::library_name(&module.name, text)
                .filter(|_| !self.modules.own.contains_key(&module.name))
            {
                Some(ours) => error.help(format!("use `{ours}`")),
                None => error.did_you_mean(text, module.members.keys().map(Name::as_str)),
            }
        }
    }

    fn report_unknown_module(&mut self, catalog: &Catalog, unit: usize, path: &ast::Path) {
        let name = path.to_string();
        let error =
            Diagnostic::new(Kind::UnknownModule, path.span, format!("cannot find the module `{name}`"));
        let error = match self.unit_named(unit, &name).and_then(|unit| self.units[unit].tree.module()) {
            Some(line) => error
                .also(line.path.span, "the file of that name is part of this module")
                .help(format!("change that line to `module {name};`")),
            None if self.libraries.is_left_out(&name) => error
                .note("it is a standard module that the host has been built without")
                .help(format!("turn on the cargo feature `{name}` of `dargon-embed`")),
            None => match self.unlisted_package(catalog, &name) {
                Some(package) if self.options.name.is_empty() => error
                    .note(format!("it is in `{package}`, which only another module depends on"))
                    .help(format!("put the module file of `{package}` beside this file")),
                Some(package) => {
                    error.note(format!("it is in `{package}`, which the project file does not list")).help(
                        format!("make that a dependency of `{}`: `dargon add {package}`", self.options.name),
                    )
                }
                None => error
                    .note("it is not in this project, its dependencies or the standard library")
                    .did_you_mean(&name, self.module_names(catalog).iter().map(Name::as_str)),
            },
        };
        self.report(error);
    }

    /// What an `include` in this unit has given this name to.
    pub fn included(&self, unit: usize, name: &str) -> Option<Def> {
        self.units[unit].included.get(name).map(|item| item.def)
    }
}
