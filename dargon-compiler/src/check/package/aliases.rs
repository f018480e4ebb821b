//! Top-level aliases, which may contain themselves through a resizable array or a map.
//!
//! A query says how many such *containers* are around the place that names the alias. If that is more than
//! there were when the alias was started, its recursion goes through one.

use dgm_format::{Alias, Catalog, Type, TypeId};
use foldhash::HashMap;

use super::{PackageScope, Progress};
use crate::check::def::{AliasId, AliasInfo, Def, Item};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree as ast;

#[derive(Default)]
pub(super) struct Aliases<'a> {
    /// While an alias is underway, its type is the id reserved for it if it has turned out to contain itself.
    pub infos: Vec<AliasInfo>,
    sources: HashMap<usize, AliasSource<'a>>,
}

#[derive(Clone, Copy)]
struct AliasSource<'a> {
    unit: usize,
    written: &'a ast::Alias,
    progress: Progress,
    containers: usize,
}

impl<'a> PackageScope<'a> {
    pub(super) fn declare_alias(&mut self, catalog: &Catalog, unit: usize, written: &'a ast::Alias) -> Def {
        let source = AliasSource { unit, written, progress: Progress::Waiting, containers: 0 };
        let header = Some(self.item_header(catalog, unit, &written.header));
        self.aliases.sources.insert(self.aliases.infos.len(), source);
        self.add_alias(AliasInfo { header, type_params: Vec::new(), ty: TypeId::UNKNOWN, parameters: None })
    }

    pub(super) fn add_alias(&mut self, info: AliasInfo) -> Def {
        self.aliases.infos.push(info);
        Def::Alias(AliasId::TopLevel(self.aliases.infos.len() - 1))
    }

    /// What is known of an alias so far.
    pub fn alias(&self, index: usize) -> &AliasInfo {
        &self.aliases.infos[index]
    }

    pub(super) fn resolve_aliases(&mut self, catalog: &mut Catalog) {
        for (_, item) in self.items.clone() {
            if let Item { def: Def::Alias(AliasId::TopLevel(index)), span: Some(span) } = item {
                self.alias_type(catalog, index, 0, span);
            }
        }
    }

    /// What an alias stands for, in terms of its own type parameters.
    pub fn alias_type(
        &mut self,
        catalog: &mut Catalog,
        index: usize,
        containers: usize,
        used_at: Span,
    ) -> TypeId {
        match self.aliases.sources.get(&index).copied() {
            Some(source @ AliasSource { progress: Progress::Waiting, .. }) => {
                self.deeper(4, used_at, |scope| {
                    scope.resolve_alias(catalog, index, AliasSource { containers, ..source })
                });
            }
            Some(source @ AliasSource { progress: Progress::Underway, .. }) => {
                if !self.may_recurse(source, containers, used_at) {
                    return TypeId::UNKNOWN;
                }
                let alias = &mut self.aliases.infos[index];
                if let (TypeId::UNKNOWN, Some(header)) = (alias.ty, &alias.header) {
                    alias.ty = catalog.types.declare_recursive(header.symbol.clone());
                }
            }
            _ => {}
        }
        self.alias(index).ty
    }

    fn resolve_alias(&mut self, catalog: &mut Catalog, index: usize, source: AliasSource<'a>) {
        self.aliases.sources.insert(index, AliasSource { progress: Progress::Underway, ..source });
        let resolved = self.in_body(catalog, source.unit, |body| {
            body.in_containers(source.containers, |body| body.alias_body(source.written))
        });
        self.aliases.sources.insert(index, AliasSource { progress: Progress::Done, ..source });
        let alias = &mut self.aliases.infos[index];
        let reserved = alias.ty;
        *alias = AliasInfo { header: alias.header.take(), ..resolved };
        if reserved != TypeId::UNKNOWN && alias.ty != TypeId::UNKNOWN {
            catalog.types.define_recursive(reserved, std::mem::replace(&mut alias.ty, reserved));
        }
        let AliasInfo { header, type_params, ty, .. } = alias.clone();
        catalog.aliases.extend(header.map(|header| Alias { header, type_params, ty }));
    }

    fn may_recurse(&mut self, source: AliasSource, containers: usize, used_at: Span) -> bool {
        let header = &source.written.header;
        let help = if containers <= source.containers {
            "an alias may contain itself only inside a resizable array or a map; otherwise use a record"
        } else if !header.type_parameters.is_empty() {
            "an alias with type parameters may not; use a record"
        } else {
            return true;
        };
        self.report(
            Diagnostic::new(
                Kind::Cycle,
                used_at,
                format!("the alias `{}` contains itself", header.name.text),
            )
            .help(help),
        );
        false
    }

    /// A union has to know its members' members, so an alias that is unfinished, or that stands for one that
    /// is, is written out again. It is `None` for any other.
    pub fn unfinished_member(
        &mut self,
        catalog: &mut Catalog,
        index: usize,
        containers: usize,
        used_at: Span,
    ) -> Option<TypeId> {
        let source = *self.aliases.sources.get(&index)?;
        if source.progress != Progress::Underway {
            let ty = self.alias_type(catalog, index, containers, used_at);
            if ty == TypeId::UNKNOWN || catalog.types[ty] != Type::Unknown {
                return None;
            }
        } else if !self.may_recurse(source, containers, used_at) {
            return Some(TypeId::UNKNOWN);
        }
        let source = self.aliases.sources[&index];
        self.aliases.sources.insert(index, AliasSource { containers, ..source });
        let ty = self.deeper(4, used_at, |scope| {
            scope.in_body(catalog, source.unit, |body| {
                body.in_containers(containers, |body| body.resolve_member(&source.written.ty))
            })
        });
        self.aliases.sources.insert(index, source);
        Some(ty.unwrap_or(TypeId::UNKNOWN))
    }
}
