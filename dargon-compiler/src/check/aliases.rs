//! Aliases, which may contain themselves through a resizable array or a map.

use std::rc::Rc;

use dgm_format::{Alias, Header, Type, TypeId, TypeParam};

use super::names::{Def, Sought};
use super::signatures::Parameter;
use super::{Checker, Progress};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::tree as ast;

pub(super) struct AliasInfo<'a> {
    /// Only for one at the top level of this package.
    pub header: Option<Header>,
    syntax: Option<(usize, &'a ast::Alias)>,
    pub type_params: Vec<TypeParam>,
    /// While it is underway, the id that is reserved for it if it has turned out to contain itself.
    pub ty: TypeId,
    /// For a function type, its parameters as written.
    pub parameters: Option<Rc<[Parameter]>>,
    progress: Progress,
    /// How many containers were around the type being resolved when this one was started.
    containers: usize,
}

impl AliasInfo<'_> {
    fn resolved(type_params: Vec<TypeParam>, ty: TypeId) -> Self {
        Self {
            header: None,
            syntax: None,
            type_params,
            ty,
            parameters: None,
            progress: Progress::Done,
            containers: 0,
        }
    }

    /// What later code needs of it, once its syntax tree is gone.
    pub fn detached(self) -> AliasInfo<'static> {
        AliasInfo {
            header: self.header,
            parameters: self.parameters,
            ..AliasInfo::resolved(self.type_params, self.ty)
        }
    }
}

impl<'a> Checker<'a> {
    fn add_alias(&mut self, alias: AliasInfo<'a>) -> Def {
        self.aliases.push(alias);
        Def::Alias(self.aliases.len() - 1)
    }

    pub(super) fn declare_alias(&mut self, written: &'a ast::Alias) -> Def {
        self.add_alias(AliasInfo {
            header: Some(self.item_header(&written.header)),
            syntax: Some((self.here.unit, written)),
            progress: Progress::Waiting,
            ..AliasInfo::resolved(Vec::new(), TypeId::UNKNOWN)
        })
    }

    pub(super) fn resolved_alias(&mut self, type_params: Vec<TypeParam>, ty: TypeId) -> Def {
        self.add_alias(AliasInfo::resolved(type_params, ty))
    }

    pub(super) fn local_alias(&mut self, written: &ast::Alias) {
        let alias = self.with_own_type_params(&written.header, |checker| AliasInfo {
            parameters: checker.written_parameters(&written.ty),
            ..AliasInfo::resolved(checker.here.type_params.clone(), checker.resolve_type(&written.ty))
        });
        let def = self.add_alias(alias);
        self.bind(&written.header.name, def);
    }

    /// What an alias stands for, in terms of its own type parameters.
    pub(super) fn alias_type(&mut self, index: usize, used_at: Span) -> TypeId {
        let alias = &self.aliases[index];
        match (alias.progress, alias.syntax) {
            (Progress::Waiting, Some((unit, written))) => {
                self.deeper(4, used_at, |checker| {
                    checker.in_unit(unit, |checker| checker.resolve_alias(index, written));
                });
            }
            (Progress::Underway, Some((_, written))) => {
                if !self.may_recurse(index, written, used_at) {
                    return TypeId::UNKNOWN;
                }
                let alias = &mut self.aliases[index];
                if let (TypeId::UNKNOWN, Some(header)) = (alias.ty, &alias.header) {
                    alias.ty = self.catalog.types.declare_recursive(header.symbol.clone());
                }
            }
            _ => {}
        }
        self.aliases[index].ty
    }

    fn resolve_alias(&mut self, index: usize, written: &ast::Alias) {
        self.bind_type_params(&written.header.type_parameters);
        let alias = &mut self.aliases[index];
        (alias.progress, alias.containers) = (Progress::Underway, self.containers);
        alias.type_params = self.here.type_params.clone();
        let body = self.resolve_type(&written.ty);
        let alias = &mut self.aliases[index];
        alias.progress = Progress::Done;
        if alias.ty == TypeId::UNKNOWN || body == TypeId::UNKNOWN {
            alias.ty = body;
        } else {
            self.catalog.types.define_recursive(alias.ty, body);
        }
        if let Some(header) = alias.header.clone() {
            self.catalog.aliases.push(Alias { header, type_params: alias.type_params.clone(), ty: alias.ty });
        }
        self.aliases[index].parameters = self.written_parameters(&written.ty);
    }

    fn may_recurse(&mut self, index: usize, written: &ast::Alias, used_at: Span) -> bool {
        let name = &written.header.name;
        let help = if self.containers <= self.aliases[index].containers {
            "an alias may contain itself only inside a resizable array or a map; otherwise use a record"
        } else if !written.header.type_parameters.is_empty() {
            "an alias with type parameters may not; use a record"
        } else {
            return true;
        };
        self.report(
            Diagnostic::error(used_at, format!("the alias `{}` contains itself", name.text)).help(help),
        );
        false
    }

    /// A union has to know its members' members, so an alias that is underway is written out again.
    pub(super) fn resolve_member(&mut self, member: &ast::Type) -> TypeId {
        if let ast::TypeKind::Parenthesized(inner) = &member.kind {
            return self.resolve_member(inner);
        }
        let Some(index) = self.named_alias(member) else { return self.resolve_type(member) };
        let AliasInfo { syntax: Some((unit, written)), progress, .. } = self.aliases[index] else {
            return self.resolve_type(member);
        };
        if progress != Progress::Underway {
            let ty = self.resolve_type(member);
            let stands_for_unfinished = ty != TypeId::UNKNOWN && *self.ty(ty) == Type::Unknown;
            if !stands_for_unfinished {
                return ty;
            }
        } else if !self.may_recurse(index, written, member.span) {
            return TypeId::UNKNOWN;
        }
        let outer = std::mem::replace(&mut self.aliases[index].containers, self.containers);
        let ty = self.deeper(4, member.span, |checker| {
            checker.in_unit(unit, |checker| checker.resolve_member(&written.ty))
        });
        self.aliases[index].containers = outer;
        ty.unwrap_or(TypeId::UNKNOWN)
    }

    pub(super) fn named_alias(&self, written: &ast::Type) -> Option<usize> {
        let ast::TypeKind::Named { path, .. } = &written.kind else { return None };
        match self.find_path(path, Sought::Type)? {
            Def::Alias(index) => Some(index),
            _ => None,
        }
    }
}
