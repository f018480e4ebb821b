//! From types as they are written to the types that they mean.

use std::rc::Rc;

use dgm_format::{Constraint, Length, Literal, Name, Type, TypeId, TypeParam, Types};

use super::BodyChecker;
use crate::check::def::{AliasId, Def, Parameter, Sought};
use crate::check::effects::{Effect, Requirement};
use crate::check::messages::counted;
use crate::check::messages::with_constraint_advice;
use crate::check::relations::Structure;
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree::{self as ast, TypeKind, TypeSuffixKind as Suffix};
use crate::typed::Expr;

/// One `[…]` of an array type.
pub(super) enum Dimension {
    Known(Length),
    RunTime(Expr),
}

fn is_decorator(suffix: &ast::TypeSuffix) -> bool {
    matches!(suffix.kind, Suffix::Maybe | Suffix::Fallible)
}

impl BodyChecker<'_, '_> {
    /// Does some work inside so many more resizable arrays and maps.
    pub fn in_containers<T>(&mut self, count: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        self.containers += count;
        let answer = work(self);
        self.containers -= count;
        answer
    }

    /// Like `resolve_dimensions`. For a function type it also gives the parameters, if they have names that a
    /// body which is assigned to it can use.
    pub(super) fn resolve_with_parameters(
        &mut self,
        written: &ast::Type,
    ) -> (TypeId, Vec<Dimension>, Option<Rc<[Parameter]>>) {
        match &written.kind {
            TypeKind::Function(signature)
                if signature.parameters.iter().any(|it| !it.bindings.is_empty()) =>
            {
                let (parameters, result) = self.resolve_signature(signature);
                (
                    self.function_type(&parameters, result.unwrap_or(TypeId::VOID), written.span),
                    Vec::new(),
                    Some(parameters),
                )
            }
            TypeKind::Parenthesized(inner) => {
                let (element, dimensions, parameters) = self.resolve_with_parameters(inner);
                (self.array_type(element, &dimensions, inner.span), Vec::new(), parameters)
            }
            _ => {
                let (element, dimensions) = self.resolve_dimensions(written);
                (
                    element,
                    dimensions,
                    self.named_alias(written).and_then(|alias| self.alias(alias).parameters.clone()),
                )
            }
        }
    }

    /// A member of a union.
    pub fn resolve_member(&mut self, member: &ast::Type) -> TypeId {
        if let TypeKind::Parenthesized(inner) = &member.kind {
            return self.resolve_member(inner);
        }
        let unfinished = match self.named_alias(member) {
            Some(AliasId::TopLevel(index)) => {
                self.package.unfinished_member(self.catalog, index, self.containers, member.span)
            }
            _ => None,
        };
        unfinished.unwrap_or_else(|| self.resolve_type(member))
    }

    /// Has the package test a constraint, once it knows all records.
    pub(super) fn require(&mut self, ty: TypeId, constraint: Constraint, subject: String, span: Span) {
        if constraint != Constraint::Any {
            self.effect(Effect::Require(
                Requirement { ty, constraint, scope: self.type_params.clone(), subject, span }.into(),
            ));
        }
    }

    pub(super) fn advise_constraint(
        &self,
        error: Diagnostic,
        ty: TypeId,
        constraint: Constraint,
    ) -> Diagnostic {
        with_constraint_advice(error, self.ty(ty), &self.type_params, constraint)
    }
    pub(super) fn resolve_type(&mut self, written: &ast::Type) -> TypeId {
        let (ty, dimensions) = self.resolve_dimensions(written);
        self.array_type(ty, &dimensions, written.span)
    }

    /// Splits off the last run of dimensions, which in a variable's type may have run-time lengths.
    pub(super) fn resolve_dimensions(&mut self, written: &ast::Type) -> (TypeId, Vec<Dimension>) {
        let resolved = self.deeper(1, written.span, |checker| match &written.kind {
            TypeKind::Suffixed { base, suffixes } => checker.suffixed_type(base, suffixes, written.span),
            _ => (checker.plain_type(written), Vec::new()),
        });
        resolved.unwrap_or((TypeId::UNKNOWN, Vec::new()))
    }

    fn plain_type(&mut self, written: &ast::Type) -> TypeId {
        let span = written.span;
        match &written.kind {
            TypeKind::Named { path, arguments } => match self.resolve_path(path, Sought::Type) {
                (def, taken) if taken == path.names.len() => self.named_type(def, arguments, path.span),
                (Def::Broken, _) => TypeId::UNKNOWN,
                _ => self.bad_type(Diagnostic::new(Kind::NotAType, span, format!("`{path}` is not a type"))),
            },
            TypeKind::Map { key, value } => {
                let (key_type, value) =
                    self.in_containers(1, |checker| (checker.resolve_type(key), checker.resolve_type(value)));
                self.map_type(key_type, value, key.span)
            }
            TypeKind::Function(signature) => {
                let (parameters, result) = self.resolve_signature(signature);
                self.function_type(&parameters, result.unwrap_or(TypeId::VOID), span)
            }
            TypeKind::Union(members) => {
                let members = members.iter().map(|member| self.union_member(member)).collect();
                self.union(members, span)
            }
            TypeKind::Parenthesized(inner) => self.resolve_type(inner),
            TypeKind::Tuple(parts) => {
                let parts = parts.iter().map(|part| self.resolve_type(part)).collect();
                self.intern(Type::Tuple(parts), span)
            }
            TypeKind::Suffixed { .. } => self.resolve_type(written),
            TypeKind::None => self.bad_type(
                Diagnostic::new(Kind::NotAType, span, "`none` is a value, not a type")
                    .help("a type that allows `none` ends in `?`, such as `int?`"),
            ),
            TypeKind::Error => TypeId::UNKNOWN,
        }
    }

    fn suffixed_type(
        &mut self,
        base: &ast::Type,
        suffixes: &[ast::TypeSuffix],
        span: Span,
    ) -> (TypeId, Vec<Dimension>) {
        let containers = usize::from(suffixes.iter().any(|suffix| matches!(suffix.kind, Suffix::Resizable)));
        let (mut ty, mut dimensions) =
            (self.in_containers(containers, |checker| checker.resolve_type(base)), Vec::new());
        for run in suffixes.chunk_by(|a, b| is_decorator(a) == is_decorator(b)) {
            if is_decorator(&run[0]) {
                ty = self.array_type(ty, &std::mem::take(&mut dimensions), span);
                ty = self.decorated_type(ty, run);
            } else {
                dimensions = run.iter().map(|suffix| self.dimension(suffix)).collect();
            }
        }
        (ty, dimensions)
    }

    fn decorated_type(&mut self, mut ty: TypeId, run: &[ast::TypeSuffix]) -> TypeId {
        let maybes = run.iter().filter(|suffix| matches!(suffix.kind, Suffix::Maybe)).count();
        let span = run[run.len() - 1].span;
        if maybes > 1 || run.len() - maybes > 1 {
            return self.bad_type(Diagnostic::new(
                Kind::InvalidType,
                span,
                "a type takes at most one `?` and one `!`",
            ));
        }
        // `T?!` and `T!?` are one type, also where an alias supplies the `!`.
        if maybes == 1 {
            ty = match *self.ty(ty) {
                Type::Fallible(inner) => {
                    let inner = self.intern(Type::Maybe(inner), span);
                    self.intern(Type::Fallible(inner), span)
                }
                _ => self.intern(Type::Maybe(ty), span),
            };
        }
        if run.len() > maybes { self.intern(Type::Fallible(ty), span) } else { ty }
    }

    fn dimension(&mut self, suffix: &ast::TypeSuffix) -> Dimension {
        let length = match &suffix.kind {
            Suffix::Length(length) => self.integer(length, "an array's length"),
            Suffix::Resizable => return Dimension::Known(Length::Resizable),
            _ => return Dimension::Known(Length::Any),
        };
        match self.literal(&length) {
            Some(&Literal::Int(count @ 0..=0x7FFF_FFFF)) => Dimension::Known(Length::Fixed(count as u32)),
            Some(&Literal::Int(count)) => {
                let error = Diagnostic::new(
                    Kind::InvalidType,
                    length.span,
                    format!("an array cannot have {count} elements"),
                );
                Dimension::RunTime(self.fail(error).expr)
            }
            _ => {
                self.effect(Effect::RunTimeLength);
                Dimension::RunTime(length)
            }
        }
    }

    pub(super) fn array_type(&mut self, element: TypeId, dimensions: &[Dimension], span: Span) -> TypeId {
        dimensions.iter().rev().fold(element, |element, dimension| match dimension {
            Dimension::Known(length) => self.intern(Type::Array(element, *length), span),
            Dimension::RunTime(length) if length.ty == TypeId::UNKNOWN => TypeId::UNKNOWN,
            Dimension::RunTime(length) if matches!(self.literal(length), Some(Literal::Pending(..))) => self
                .bad_type(
                    Diagnostic::new(
                        Kind::NotConstant,
                        length.span,
                        "a type cannot take its length from a `$`",
                    )
                    .note("`$` is worked out after all types are known")
                    .help("leave the brackets empty to allow any length"),
                ),
            Dimension::RunTime(length) => self.bad_type(
                Diagnostic::new(
                    Kind::NotConstant,
                    length.span,
                    "this length is not known until the program runs",
                )
                .note("only a variable with no initial value can have such a length")
                .help("leave the brackets empty to allow any length"),
            ),
        })
    }

    pub(super) fn map_type(&mut self, key: TypeId, value: TypeId, key_span: Span) -> TypeId {
        self.require(key, Constraint::Key, "a map's key".into(), key_span);
        self.intern(Type::Map(key, value), key_span)
    }

    fn union(&mut self, members: Box<[TypeId]>, span: Span) -> TypeId {
        let union = self.intern(Type::Union(members), span);
        let Some([one, other]) = self.catalog.types.coinciding_members(union) else { return union };
        let message = format!(
            "{} and {} could be the same type, so no union can have both",
            self.show(one),
            self.show(other)
        );
        self.bad_type(
            Diagnostic::new(Kind::InvalidType, span, message).help("put one of them in a record of its own"),
        )
    }

    fn union_member(&mut self, written: &ast::Type) -> TypeId {
        let error = |what: &str| {
            Diagnostic::new(Kind::InvalidType, written.span, format!("{what} cannot be a member of a union"))
        };
        let decorate_whole = "decorate the whole union instead, as in `(int|str)?`";
        if let TypeKind::None = written.kind {
            return self.bad_type(error("`none`").help(decorate_whole));
        }
        let ty = self.resolve_member(written);
        match self.ty(ty) {
            Type::Maybe(_) | Type::Fallible(_) => self.bad_type(error(&self.show(ty)).help(decorate_whole)),
            Type::Param(..) => self.bad_type(error("a type parameter").help("put it in a record of its own")),
            _ => ty,
        }
    }

    pub(super) fn named_type(&mut self, def: Def, arguments: &[ast::Type], span: Span) -> TypeId {
        let name = self.excerpt(span);
        let (params, generic) = match def {
            Def::Type(ty) if arguments.is_empty() => return ty,
            Def::Type(ty) => (Vec::new(), ty),
            Def::Record(record) => {
                (self.catalog.records[record].type_params.clone(), self.catalog.own_type(record))
            }
            Def::Alias(alias) => {
                let ty = match alias {
                    AliasId::TopLevel(index) => {
                        self.package.alias_type(self.catalog, index, self.containers, span)
                    }
                    AliasId::Local(_) => self.alias(alias).ty,
                };
                if ty == TypeId::UNKNOWN {
                    return ty;
                }
                (self.alias(alias).type_params.clone(), ty)
            }
            Def::Broken => return TypeId::UNKNOWN,
            _ => {
                return self.bad_type(Diagnostic::new(
                    Kind::NotAType,
                    span,
                    format!("`{name}` is a {}, not a type", def.noun()),
                ));
            }
        };
        let Some(args) = self.type_arguments(name, &params, arguments, span) else { return TypeId::UNKNOWN };
        for ((param, &arg), written) in params.iter().zip(&args).zip(arguments) {
            self.require(arg, param.constraint, format!("`{}` of `{name}`", param.name), written.span);
        }
        let ty = self.catalog.types.substitute(generic, &args);
        self.bounded(ty, span)
    }

    pub(super) fn type_arguments(
        &mut self,
        name: &str,
        params: &[TypeParam],
        written: &[ast::Type],
        span: Span,
    ) -> Option<Vec<TypeId>> {
        let args: Vec<_> = written.iter().map(|argument| self.resolve_type(argument)).collect();
        if args.len() != params.len() {
            let message =
                format!("`{name}` takes {}, not {}", counted(params.len(), "type argument"), args.len());
            let names: Vec<_> = params.iter().map(|param| param.name.as_str()).collect();
            let form = if names.is_empty() { name.into() } else { format!("{name}<{}>", names.join(", ")) };
            self.report(
                Diagnostic::new(Kind::WrongArguments, span, message)
                    .help(format!("it is declared as `{form}`")),
            );
            return None;
        }
        (!args.contains(&TypeId::UNKNOWN)).then_some(args)
    }

    /// A type with a broken part is broken as a whole.
    pub(super) fn intern(&mut self, ty: Type, span: Span) -> TypeId {
        if ty.parts().contains(&TypeId::UNKNOWN) {
            return TypeId::UNKNOWN;
        }
        let id = self.catalog.types.intern(ty);
        self.bounded(id, span)
    }

    pub(super) fn bounded(&mut self, ty: TypeId, span: Span) -> TypeId {
        if self.catalog.types.size(ty) <= Types::MAX_SIZE {
            return ty;
        }
        self.bad_type(
            Diagnostic::new(Kind::Limit, span, "this type is too large")
                .note(format!("written out, a type may have up to {} parts", Types::MAX_SIZE))
                .help("make a record of some of it"),
        )
    }

    pub(super) fn resolve_type_params(&mut self, written: &[ast::TypeParameter]) -> Vec<TypeParam> {
        let constraints = || Constraint::ALL.into_iter().filter(|&it| it != Constraint::Any);
        let mut resolve = |name: &ast::Name| {
            constraints().find(|it| it.name() == name.text).unwrap_or_else(|| {
                self.report(
                    Diagnostic::new(
                        Kind::UnknownName,
                        name.span,
                        format!("unknown constraint `{}`", name.text),
                    )
                    .note("the constraints are `ordered`, `key`, `data`, `number`, `integer` and `real`")
                    .did_you_mean(&name.text, constraints().map(Constraint::name)),
                );
                Constraint::Integer
            })
        };
        let param = |it: &ast::TypeParameter| TypeParam {
            name: it.name.text.clone(),
            constraint: it.constraint.as_ref().map_or(Constraint::Any, &mut resolve),
        };
        written.iter().map(param).collect()
    }

    /// Adds type parameters to those in scope.
    pub fn bind_type_params(&mut self, written: &[ast::TypeParameter]) {
        for (param, written) in self.resolve_type_params(written).into_iter().zip(written) {
            let ty = self.param_type(self.type_params.len(), &param.name);
            self.type_params.push(param);
            self.bind(&written.name, Def::Type(ty));
        }
    }

    fn param_type(&mut self, index: usize, name: &Name) -> TypeId {
        self.catalog.types.intern(Type::Param(index as u32, name.clone()))
    }

    pub(super) fn satisfies(&mut self, ty: TypeId, constraint: Constraint) -> bool {
        if matches!(constraint, Constraint::Key | Constraint::Data) {
            self.package.need_all_fields(self.catalog);
        }
        self.catalog.satisfies(ty, constraint, &self.type_params)
    }
}
