//! Declares the names at the top level of each file.

use dgm_format::{Access, Enum, Header, Name, Position, Role, Symbol, Type, TypeId, Visibility};
use foldhash::{HashMap, HashSet};

use super::names::{Def, Item};
use super::{Checker, Mode};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::tree as ast;

pub(super) fn visibility(access: Option<(ast::Access, Span)>) -> Visibility {
    match access {
        Some((ast::Access::Export, _)) => Visibility::Exported,
        Some((ast::Access::Private, _)) => Visibility::Private,
        _ => Visibility::Project,
    }
}

pub(super) fn doc_text(doc: Option<&ast::Doc>) -> String {
    doc.map(|doc| doc.text.to_string()).unwrap_or_default()
}

impl<'a> Checker<'a> {
    pub(super) fn declare_items(&mut self) {
        // Variables start, and so are declared, in the order of their files' paths.
        let mut units: Vec<_> = (0..self.units.len()).collect();
        units.sort_by_key(|&unit| self.units[unit].source.path());
        for unit in units {
            self.in_unit(unit, |checker| {
                checker.unit().tree.statements.iter().for_each(|statement| checker.declare_item(statement));
            });
        }
    }

    fn declare_item(&mut self, statement: &'a ast::Stmt) {
        let (written, def) = match &statement.kind {
            ast::StmtKind::Function(function) => {
                let header = self.item_header(&function.header);
                let id = self.declare_function(header, Role::Named, function.header.name.span);
                self.function_mut(id).syntax = Some((self.here.unit, function));
                (&function.header, Def::Function(id))
            }
            ast::StmtKind::Record(record) => {
                let id = self.declare_record(self.item_header(&record.header), record);
                self.postpone_record(id, record);
                (&record.header, Def::Record(id))
            }
            ast::StmtKind::Enum(written) => {
                (&written.header, Def::Type(self.declare_enum(self.item_header(&written.header), written)))
            }
            ast::StmtKind::Alias(alias) => (&alias.header, self.declare_alias(alias)),
            ast::StmtKind::Variables(declaration) => {
                for binding in &declaration.bindings {
                    let def = Def::Variable(self.declare_top_variable(declaration, binding));
                    self.add_item(&binding.name, visibility(declaration.modifiers.access), def);
                }
                return;
            }
            ast::StmtKind::Error => return self.note_broken(statement.span),
            _ => return,
        };
        let members = match &statement.kind {
            ast::StmtKind::Function(function) => function.signature.parentheses,
            _ => Some(statement.span),
        };
        if let Some(members) = members.filter(|&span| self.unit().tree.is_cut_short(span)) {
            self.note_broken_words(members);
        }
        self.add_item(&written.name, visibility(written.access), def);
    }

    fn add_item(&mut self, name: &ast::Name, visibility: Visibility, def: Def) {
        let item = Item { def, span: Some(name.span) };
        self.items.push((self.here.unit, item));
        let visibility = if self.prompt.mode == Mode::Typed { Visibility::Private } else { visibility };
        let unit = &mut self.units[self.here.unit];
        let members = self.modules.members_mut(unit.module);
        // A private name may hide another file's, but not its own file's. One with no span is from
        // earlier in a session, and is redefined.
        let clashes = |other: &&Item| {
            other.span.is_some_and(|span| visibility != Visibility::Private || span.file == name.span.file)
        };
        if let Some(&first) = unit.private.get(&name.text).or(members.get(&name.text).filter(clashes)) {
            return self.report_duplicate(name, first.span);
        }
        let table = if visibility == Visibility::Private { &mut unit.private } else { members };
        table.insert(name.text.clone(), item);
    }

    pub(super) fn item_header(&self, written: &ast::Header) -> Header {
        let header = self.header(written.name.text.clone(), written.name.span, visibility(written.access));
        Header { doc: doc_text(written.doc.as_ref()), ..header }
    }

    pub(super) fn local_header(&self, name: &ast::Name) -> Header {
        self.header(name.text.clone(), name.span, Visibility::Private)
    }

    pub(super) fn header(&self, name: Name, span: Span, visibility: Visibility) -> Header {
        let (unit, catalog) = (self.unit(), &self.catalog);
        let declared = catalog.functions.len()
            + catalog.records.len()
            + catalog.enums.len()
            + self.variables.len()
            + self.aliases.len();
        let may_recur = visibility == Visibility::Private || self.prompt.mode != Mode::Whole;
        let location = unit.source.location(span.start);
        Header {
            symbol: Symbol {
                package: self.package.name.clone(),
                module: self.modules[unit.module].name.clone(),
                name,
                serial: if may_recur { declared as u32 + 1 } else { 0 },
            },
            visibility,
            file: unit.file,
            position: Position { line: location.line, column: location.column },
            doc: String::new(),
        }
    }

    pub(super) fn declare_enum(&mut self, header: Header, written: &ast::Enum) -> TypeId {
        if written.members.is_empty() {
            let name = &written.header.name;
            let error = Diagnostic::error(name.span, format!("the enum `{}` has no members", name.text));
            return self.bad_type(error.help("list at least one between the braces"));
        }
        if let Some(parameter) = written.header.type_parameters.first() {
            self.report(Diagnostic::error(parameter.name.span, "an enum cannot have type parameters"));
        }
        self.check_distinct(written.members.iter().map(|member| &member.name));
        let members = written.members.iter().map(|member| member.name.text.clone()).collect();
        let member_docs = written.members.iter().map(|member| doc_text(member.doc.as_ref())).collect();
        let id = self.catalog.enums.push(Enum { header, members, member_docs });
        self.note_members(id, written);
        self.catalog.types.intern(Type::Enum(id))
    }

    pub(super) fn check_distinct<'n>(&mut self, names: impl IntoIterator<Item = &'n ast::Name>) {
        let mut seen = HashMap::default();
        for name in names {
            if let Some(first) = seen.insert(&name.text, name.span) {
                self.report_duplicate(name, Some(first));
            }
        }
    }

    /// Resolves every alias and record, which all later work relies on.
    pub(super) fn resolve_types(&mut self) {
        let mut records = Vec::new();
        for index in 0..self.items.len() {
            match self.items[index].1 {
                Item { def: Def::Alias(alias), span: Some(span) } => _ = self.alias_type(alias, span),
                Item { def: Def::Record(record), .. } => records.push(record),
                _ => {}
            }
        }
        self.need_all_fields();
        self.check_record_shapes(&records);
        for &record in &records {
            self.resolve_postponed_defaults(record);
        }
        self.check_default_cycles(&records);
    }

    /// An export may not mention a type that other projects cannot name.
    pub(super) fn check_exports(&mut self) {
        for (_, Item { def, span }) in self.items.clone() {
            let (Some((name, types)), Some(span)) = (self.exported_types(def), span) else { continue };
            for hidden in self.unexported_types(types) {
                let message = format!("`{name}` is exported, but it mentions `{hidden}`, which is not");
                self.report(
                    Diagnostic::error(span, message).help(format!("mark `{hidden}` with `export` too")),
                );
            }
        }
    }

    /// The records and enums that these types are written with and that are not exported.
    pub(super) fn unexported_types(&self, mut pending: Vec<TypeId>) -> Vec<Name> {
        let (mut seen, mut names) = (HashSet::default(), Vec::new());
        while let Some(ty) = pending.pop() {
            pending.extend(self.ty(ty).parts().into_iter().filter(|&part| seen.insert(part)));
            let header = match *self.ty(ty) {
                Type::Record(record, _) => &self.catalog.records[record].header,
                Type::Enum(id) => &self.catalog.enums[id].header,
                _ => continue,
            };
            names.extend((header.visibility != Visibility::Exported).then(|| header.symbol.name.clone()));
        }
        names
    }

    /// The name of an export, and the types that its users see.
    pub(super) fn exported_types(&self, def: Def) -> Option<(Name, Vec<TypeId>)> {
        let (header, types) = match def {
            Def::Function(id) => {
                let function = &self.catalog.functions[id];
                (
                    &function.header,
                    function.params.iter().map(|param| param.ty).chain([function.result]).collect(),
                )
            }
            Def::Record(id) => {
                let record = &self.catalog.records[id];
                let visible = record.fields.iter().filter(|field| field.access != Access::Private);
                (&record.header, visible.map(|field| field.ty).collect())
            }
            Def::Alias(alias) => (self.aliases[alias].header.as_ref()?, vec![self.aliases[alias].ty]),
            Def::Variable(id) => (&self.top_variables[&id].header, vec![self.program.variables[id].ty]),
            _ => return None,
        };
        (header.visibility == Visibility::Exported).then(|| (header.symbol.name.clone(), types))
    }
}
