//! Declares the names at the top level of each file.

use dgm_format::{Catalog, Header, Position, Symbol, Visibility};

use super::PackageScope;
use super::session::Mode;
use crate::check::body::names_nothing;
use crate::check::def::{Def, Item, doc_text, visibility, words};
use crate::check::messages::duplicate;
use crate::syntax::tree as ast;

impl<'a> PackageScope<'a> {
    pub(super) fn declare_items(&mut self, catalog: &mut Catalog) {
        // Variables start, and so are declared, in the order of their files' paths.
        let mut units: Vec<_> = self.units().collect();
        units.sort_by_key(|&unit| self.source(unit).path());
        for unit in units {
            self.tree(unit)
                .statements
                .iter()
                .for_each(|statement| self.declare_item(catalog, unit, statement));
        }
    }

    fn declare_item(&mut self, catalog: &mut Catalog, unit: usize, statement: &'a ast::Stmt) {
        let (written, def) = match &statement.kind {
            ast::StmtKind::Function(function) => {
                (&function.header, self.declare_function(catalog, unit, function))
            }
            ast::StmtKind::Record(record) => (&record.header, self.declare_record(catalog, unit, record)),
            ast::StmtKind::Enum(written) => {
                let header = self.item_header(catalog, unit, &written.header);
                (
                    &written.header,
                    Def::Type(self.in_body(catalog, unit, |body| body.declare_enum(header, written))),
                )
            }
            ast::StmtKind::Alias(alias) => (&alias.header, self.declare_alias(catalog, unit, alias)),
            ast::StmtKind::Variables(declaration) => {
                for binding in &declaration.bindings {
                    names_nothing(binding).into_iter().for_each(|error| self.report(error));
                    let ids = self.declare_globals(catalog, unit, declaration, binding);
                    for (name, &id) in binding.names().into_iter().zip(ids.iter()) {
                        self.add_item(unit, name, visibility(declaration.modifiers.access), Def::Global(id));
                    }
                }
                return;
            }
            ast::StmtKind::Error => {
                return self.broken_words.extend(words(self.source(unit).slice(statement.span)));
            }
            _ => return,
        };
        let members = match &statement.kind {
            ast::StmtKind::Function(function) => function.signature.parentheses,
            _ => Some(statement.span),
        };
        if let Some(members) = members.filter(|&span| self.tree(unit).is_cut_short(span)) {
            self.broken_words.extend(words(self.source(unit).slice(members)));
        }
        self.add_item(unit, &written.name, visibility(written.access), def);
    }

    fn add_item(&mut self, unit: usize, name: &ast::Name, visibility: Visibility, def: Def) {
        let item = Item { def, span: Some(name.span) };
        self.items.push((unit, item));
        let visibility = if self.mode == Mode::Typed { Visibility::Private } else { visibility };
        let unit = &mut self.units[unit];
        let members = self.modules.members_mut(unit.module);
        // A private name may hide another file's, but not its own file's. One with no span is from
        // earlier in a session, and is redefined.
        let clashes = |other: &&Item| {
            other.span.is_some_and(|span| visibility != Visibility::Private || span.file == name.span.file)
        };
        if let Some(&first) = unit.private.get(&name.text).or(members.get(&name.text).filter(clashes)) {
            return duplicate(name, first.span).into_iter().for_each(|error| self.report(error));
        }
        let table = if visibility == Visibility::Private { &mut unit.private } else { members };
        table.insert(name.text.clone(), item);
    }

    pub(super) fn item_header(&self, catalog: &Catalog, unit: usize, written: &ast::Header) -> Header {
        let header = self.header(catalog, unit, &written.name, visibility(written.access));
        Header { doc: doc_text(written.doc.as_ref()), ..header }
    }

    /// The header for the next declaration.
    pub fn header(&self, catalog: &Catalog, unit: usize, name: &ast::Name, visibility: Visibility) -> Header {
        let unit = &self.units[unit];
        let declared = catalog.functions.len()
            + catalog.records.len()
            + catalog.enums.len()
            + self.globals.infos.len()
            + self.aliases.infos.len();
        let may_recur = visibility == Visibility::Private || self.mode != Mode::Whole;
        let location = unit.source.location(name.span.start);
        Header {
            symbol: Symbol {
                package: self.options.name.clone(),
                module: self.modules[unit.module].name.clone(),
                name: name.text.clone(),
                serial: if may_recur { declared as u32 + 1 } else { 0 },
            },
            visibility,
            file: unit.file,
            position: Position { line: location.line, column: location.column },
            doc: String::new(),
        }
    }

    /// Whether a top-level statement that did not parse may have declared this name.
    pub fn is_broken_word(&self, word: &str) -> bool {
        self.broken_words.contains(word)
    }
}
