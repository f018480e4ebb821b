//! From types as they are written to the types that they mean.

use dgm_format::{Constraint, Length, Literal, Name, Type, TypeId, TypeParam, Types};

use super::names::{Def, Sought};
use super::{Checker, counted};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::tree::{self as ast, TypeKind, TypeSuffixKind as Suffix};
use crate::typed::Expr;

/// A type that must meet a constraint.
pub(super) struct Bound {
    ty: TypeId,
    constraint: Constraint,
    scope: Vec<TypeParam>,
    /// What has the constraint, as a message names it.
    subject: String,
    span: Span,
}

/// One `[…]` of an array type.
pub(super) enum Dimension {
    Known(Length),
    RunTime(Expr),
}

fn is_decorator(suffix: &ast::TypeSuffix) -> bool {
    matches!(suffix.kind, Suffix::Maybe | Suffix::Fallible)
}

impl Checker<'_> {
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
                _ => self.bad_type(Diagnostic::error(span, format!("`{path}` is not a type"))),
            },
            TypeKind::Map { key, value } => {
                self.containers += 1;
                let (key_type, value) = (self.resolve_type(key), self.resolve_type(value));
                self.containers -= 1;
                self.map_type(key_type, value, key.span)
            }
            TypeKind::Function(signature) => {
                let parameters = self.resolve_parameters(signature, None);
                let result = self.resolve_result(signature, TypeId::VOID);
                self.function_type(&parameters, result, span)
            }
            TypeKind::Union(members) => {
                let members = members.iter().map(|member| self.union_member(member)).collect();
                self.union(members, span)
            }
            TypeKind::Parenthesized(inner) => self.resolve_type(inner),
            TypeKind::Suffixed { .. } => self.resolve_type(written),
            TypeKind::None => self.bad_type(
                Diagnostic::error(span, "`none` is a value, not a type")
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
        self.containers += containers;
        let (mut ty, mut dimensions) = (self.resolve_type(base), Vec::new());
        self.containers -= containers;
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
            return self.bad_type(Diagnostic::error(span, "a type takes at most one `?` and one `!`"));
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
                let error = Diagnostic::error(length.span, format!("an array cannot have {count} elements"));
                Dimension::RunTime(self.fail(error).expr)
            }
            _ => Dimension::RunTime(length),
        }
    }

    pub(super) fn array_type(&mut self, element: TypeId, dimensions: &[Dimension], span: Span) -> TypeId {
        dimensions.iter().rev().fold(element, |element, dimension| match dimension {
            Dimension::Known(length) => self.intern(Type::Array(element, *length), span),
            Dimension::RunTime(length) if length.ty == TypeId::UNKNOWN => TypeId::UNKNOWN,
            Dimension::RunTime(length) => self.bad_type(
                Diagnostic::error(length.span, "this length is not known until the program runs")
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
        self.bad_type(Diagnostic::error(span, message).help("put one of them in a record of its own"))
    }

    fn union_member(&mut self, written: &ast::Type) -> TypeId {
        let error =
            |what: &str| Diagnostic::error(written.span, format!("{what} cannot be a member of a union"));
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
            Def::Record(record) => (self.catalog.records[record].type_params.clone(), self.own_type(record)),
            Def::Alias(alias) => {
                let ty = self.alias_type(alias, span);
                (self.aliases[alias].type_params.clone(), ty)
            }
            Def::Broken => return TypeId::UNKNOWN,
            _ => {
                return self
                    .bad_type(Diagnostic::error(span, format!("`{name}` is a {}, not a type", def.noun())));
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
            self.report(Diagnostic::error(span, message).help(format!("it is declared as `{form}`")));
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
            Diagnostic::error(span, "this type is too large")
                .note(format!("written out, a type may have up to {} parts", Types::MAX_SIZE))
                .help("make a record of some of it"),
        )
    }

    pub(super) fn bad_type(&mut self, error: Diagnostic) -> TypeId {
        self.report(error);
        TypeId::UNKNOWN
    }

    pub(super) fn resolve_type_params(&mut self, written: &[ast::TypeParameter]) -> Vec<TypeParam> {
        let constraints = || Constraint::ALL.into_iter().filter(|&it| it != Constraint::Any);
        let mut resolve = |name: &ast::Name| {
            constraints().find(|it| it.name() == name.text).unwrap_or_else(|| {
                self.report(
                    Diagnostic::error(name.span, format!("unknown constraint `{}`", name.text))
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
    pub(super) fn bind_type_params(&mut self, written: &[ast::TypeParameter]) {
        for (param, written) in self.resolve_type_params(written).into_iter().zip(written) {
            let ty = self.param_type(self.here.type_params.len(), &param.name);
            self.here.type_params.push(param);
            self.bind(&written.name, Def::Type(ty));
        }
    }

    /// Works on a record or an alias inside a function, which cannot use the function's type parameters.
    pub(super) fn with_own_type_params<T>(
        &mut self,
        header: &ast::Header,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = std::mem::take(&mut self.here.type_params);
        let hidden: foldhash::HashSet<_> = outer.iter().map(|param| param.name.clone()).collect();
        let result = self.scoped(|checker| {
            for text in hidden {
                checker.bind(&ast::Name { text, span: header.name.span }, Def::OuterTypeParam);
            }
            checker.scoped(|checker| {
                checker.bind_type_params(&header.type_parameters);
                work(checker)
            })
        });
        self.here.type_params = outer;
        result
    }

    fn param_type(&mut self, index: usize, name: &Name) -> TypeId {
        self.catalog.types.intern(Type::Param(index as u32, name.clone()))
    }

    /// The type parameters as types: the arguments that change nothing.
    pub(super) fn param_types(&mut self, params: &[TypeParam]) -> Vec<TypeId> {
        params.iter().enumerate().map(|(index, param)| self.param_type(index, &param.name)).collect()
    }

    pub(super) fn require(&mut self, ty: TypeId, constraint: Constraint, subject: String, span: Span) {
        if constraint != Constraint::Any {
            self.bounds.push(Bound { ty, constraint, scope: self.here.type_params.clone(), subject, span });
        }
    }

    pub(super) fn check_bounds(&mut self) {
        for Bound { ty, constraint, scope, subject, span } in std::mem::take(&mut self.bounds) {
            if !self.catalog.satisfies(ty, constraint, &scope) {
                self.report(self.unmet_constraint(ty, constraint, &subject, span));
            }
        }
    }

    pub(super) fn unmet_constraint(
        &self,
        ty: TypeId,
        constraint: Constraint,
        subject: &str,
        span: Span,
    ) -> Diagnostic {
        let needed = match constraint {
            Constraint::Ordered => "a number, `char`, `str`, `bool` or an enum",
            Constraint::Key => "a type with no real and no function in it",
            Constraint::Data | Constraint::Any => "a type with no function in it",
            Constraint::Number => "a number",
            Constraint::Integer => "an integer",
            Constraint::Real => "a real",
        };
        let error = Diagnostic::error(span, format!("{subject} cannot be {}", self.show(ty)))
            .label(format!("it must be {needed}"))
            .note(format!("that is the constraint `{}`", constraint.name()));
        self.advise_constraint(error, ty, constraint)
    }

    pub(super) fn advise_constraint(
        &self,
        error: Diagnostic,
        ty: TypeId,
        constraint: Constraint,
    ) -> Diagnostic {
        let Type::Param(position, name) = self.ty(ty) else { return error };
        let Some(declared) = self.here.type_params.get(*position as usize).filter(|_| ty > super::NEVER)
        else {
            return error;
        };
        if constraint.implies(declared.constraint) {
            return error.help(format!("declare the type parameter as `<{name}: {}>`", constraint.name()));
        }
        let (has, needs) = (declared.constraint.name(), constraint.name());
        error
            .note(format!(
                "`{name}` is declared `{has}`, and this needs `{needs}`; a type parameter has one constraint"
            ))
            .help("take a function that does this step, as `arrays.sortBy` does, or use a particular type")
    }

    pub(super) fn satisfies(&mut self, ty: TypeId, constraint: Constraint) -> bool {
        if matches!(constraint, Constraint::Key | Constraint::Data) {
            self.need_all_fields();
        }
        self.catalog.satisfies(ty, constraint, &self.here.type_params)
    }

    /// A type without its `?` and `!`.
    pub(super) fn core(&self, mut ty: TypeId) -> TypeId {
        while let Type::Maybe(inner) | Type::Fallible(inner) = *self.ty(ty) {
            ty = inner;
        }
        ty
    }
}
