//! Arrays, maps and records as they are written out.

use std::rc::Rc;

use dgm_format::{Access, Instruction, Length, Name, Passing, Type, TypeId};
use foldhash::{HashMap, HashSet};

use super::BodyChecker;
use super::infer::arguments::{Generic, Input, Slot};
use super::infer::bound::Bound;
use super::infer::open::Open;
use super::value::{Hint, Value};
use crate::check::def::{Def, Sought};
use crate::check::effects::Effect;
use crate::check::messages::{counted, listed};
use crate::check::relations::{INFER, NEVER, Structure};
use crate::diagnostic::{Diagnostic, Kind, Suggestion};
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{Expr, ExprKind};

type Fields = [(ast::Name, ast::Expr)];

impl BodyChecker<'_, '_> {
    pub(super) fn array(&mut self, written: &[ast::Expr], hint: Hint, span: Span) -> Open {
        let wanted = part_hint(hint, self.array_in(hint.ty).map(|(element, _)| element));
        let is_cut_short = written.last().is_some_and(|last| matches!(last.kind, ast::ExprKind::Error));
        let elements: Vec<_> = written.iter().map(|element| self.check_open(element, wanted)).collect();
        let bound = Bound::of_array(self.bound_of_siblings(&elements), u32::try_from(elements.len()).ok());
        let has_syntax = elements.iter().any(Open::has_syntax);
        Open::new(bound, span, move |checker, hint| checker.build_array(elements, is_cut_short, hint, span))
            .with_syntax(has_syntax)
    }

    fn build_array(&mut self, elements: Vec<Open>, is_cut_short: bool, hint: Hint, span: Span) -> Value {
        let (wanted, length) = self.array_in(hint.ty).unzip();
        let (elements, element) = self.elements(elements, part_hint(hint, wanted), "the elements");
        if element == INFER {
            let error = Diagnostic::new(Kind::CannotInfer, span, "cannot tell which type of array this is");
            return self.fail(error.help("write the type, as in `var int[*] items;`"));
        }
        let length = match length.unwrap_or(Length::Resizable) {
            Length::Fixed(count) if count as usize != elements.len() && hint.is_soft => Length::Resizable,
            Length::Fixed(count) if count as usize != elements.len() && !is_cut_short => {
                let error = Diagnostic::new(
                    Kind::TypeMismatch,
                    span,
                    format!("expected {}, found {}", counted(count as usize, "element"), elements.len()),
                );
                return self
                    .fail(error.label(format!("the type is {}", self.show(self.catalog.core(hint.ty)))));
            }
            length => length,
        };
        let ty = self.intern(Type::Array(element, length), span);
        self.apply(Instruction::Array(ty, elements.len() as u32), elements, ty, span).into()
    }

    /// The type is `INFER` if there are no elements and the hint does not tell.
    pub(super) fn elements(&mut self, opens: Vec<Open>, hint: Hint, what: &str) -> (Vec<Expr>, TypeId) {
        let values = self.build_together(opens, hint);
        match self.firm(hint) {
            Some(wanted) => (values.into_iter().map(|value| self.coerce(value, wanted)).collect(), wanted),
            None if values.is_empty() => (Vec::new(), self.complete(hint).unwrap_or(INFER)),
            None => match self.meet(values, hint, what) {
                (mut elements, TypeId::VOID | NEVER) => {
                    (Vec::new(), self.settle(elements.remove(0).into()).ty)
                }
                met => met,
            },
        }
    }

    pub(super) fn map(&mut self, written: &[(ast::Expr, ast::Expr)], hint: Hint, span: Span) -> Open {
        let [key_hint, value_hint] = self.map_hints(hint);
        let entry =
            |(key, value): &(_, _)| (self.check_open(key, key_hint), self.check_open(value, value_hint));
        let (keys, values): (Vec<_>, Vec<_>) = written.iter().map(entry).unzip();
        let bound = Bound::of_map([&keys, &values].map(|opens| self.bound_of_siblings(opens)));
        let has_syntax = keys.iter().chain(&values).any(Open::has_syntax);
        Open::new(bound, span, move |checker, hint| checker.build_map(keys, values, hint, span))
            .with_syntax(has_syntax)
    }

    fn map_hints(&self, hint: Hint) -> [Hint; 2] {
        [0, 1].map(|at| part_hint(hint, self.map_in(hint.ty).map(|parts| parts[at])))
    }

    fn build_map(&mut self, keys: Vec<Open>, values: Vec<Open>, hint: Hint, span: Span) -> Value {
        let [key_hint, value_hint] = self.map_hints(hint);
        let (keys, key) = self.elements(keys, key_hint, "the keys");
        let (values, value) = self.elements(values, value_hint, "the values");
        if key == INFER || value == INFER {
            let error = Diagnostic::new(Kind::CannotInfer, span, "cannot tell which type of map this is");
            return self.fail(error.help("write the type, as in `var [str:int] counts;`"));
        }
        let ty = match keys.first() {
            Some(first) if key != key_hint.ty => self.map_type(key, value, first.span),
            Some(_) => self.intern(Type::Map(key, value), span),
            None => {
                let ty = self.intern(Type::Map(key, value), span);
                return self.default_of(ty, span).into();
            }
        };
        self.warn_of_repeated_keys(&keys);
        let count = keys.len() as u32;
        let operands = keys.into_iter().zip(values).flat_map(<[Expr; 2]>::from).collect();
        self.apply(Instruction::Map(ty, count), operands, ty, span).into()
    }

    fn warn_of_repeated_keys(&mut self, keys: &[Expr]) {
        let mut seen = HashMap::default();
        for key in keys {
            if let ExprKind::Constant(id) = key.kind
                && let Some(earlier) = seen.insert(id, key.span)
            {
                let warning = Diagnostic::new(Kind::DuplicateKey, key.span, "this key is given twice");
                self.report(warning.also(earlier, "the value here is lost"));
            }
        }
    }

    pub(super) fn record(
        &mut self,
        written: Option<&ast::Type>,
        fields: &Fields,
        hint: Hint,
        span: Span,
    ) -> Open {
        let ty = match written {
            Some(ast::Type { kind: ast::TypeKind::Named { path, arguments }, .. })
                if let (Some(def), []) = (self.find_path(path, Sought::Type), &arguments[..]) =>
            {
                self.literal_type(def, path.span)
            }
            Some(written) => self.resolve_type(written),
            None => self.hinted_record(fields, hint, span),
        };
        self.record_of(ty, fields, hint, span)
    }

    /// The type that a name stands for in a literal, where a record's type arguments may be inferred.
    pub(super) fn literal_type(&mut self, def: Def, span: Span) -> TypeId {
        match def {
            Def::Record(id) => {
                let unknown = vec![INFER; self.catalog.records[id].type_params.len()];
                self.catalog.types.intern(Type::Record(id, unknown.into()))
            }
            _ => self.named_type(def, &[], span),
        }
    }

    fn hinted_record(&mut self, fields: &Fields, hint: Hint, span: Span) -> TypeId {
        let core = self.catalog.core(hint.ty);
        let mut members = self.catalog.types.members(&core).to_vec();
        members.retain(|&member| matches!(self.ty(member), Type::Record(..) | Type::Error | Type::Unknown));
        if members.len() > 1 {
            let known = self.out.effects.len();
            members.retain(|&member| {
                fields.iter().all(|(name, _)| self.find_field(member, &name.text, name.span).is_some())
            });
            // To ask whether a member has a field is no use of that field.
            let asked = self.out.effects.split_off(known).into_iter();
            self.out.effects.extend(asked.filter(|effect| !matches!(effect, Effect::Deprecated(_))));
        }
        match (&members[..], self.ty(core)) {
            (&[only], _) => only,
            (_, Type::Union(_)) | ([], _)
                if self.catalog.is_partial(core) || self.catalog.has_cases(core) =>
            {
                let error = Diagnostic::new(Kind::CannotInfer, span, "cannot tell which record this is");
                self.bad_type(error.help(match self.quote(span).before().ends_with('{') {
                    true => "for a brace in a string, write `\\{`; for a record, write its name first",
                    false => "write its name before the braces, as in `Point {x = 1}`",
                }))
            }
            (_, shape) => {
                let error = Diagnostic::new(
                    Kind::TypeMismatch,
                    span,
                    format!("expected {}, found a record", self.show(hint.ty)),
                );
                self.bad_type(match shape {
                    Type::Map(..) => error.help("a map is written `[key: value]`, and an empty one `[:]`"),
                    Type::Array(..) => error.help("an array is written `[1, 2]`"),
                    _ => error,
                })
            }
        }
    }

    /// A literal of a record type, whose arguments may be partial.
    pub(super) fn record_of(&mut self, ty: TypeId, written: &Fields, hint: Hint, span: Span) -> Open {
        let (generic_type, params, known) = match self.ty(ty).clone() {
            Type::Record(id, args) if self.catalog.is_partial(ty) => {
                (self.catalog.own_type(id), self.catalog.records[id].type_params.clone(), args.into())
            }
            Type::Record(..) | Type::Error | Type::Unknown => (ty, Vec::new(), Vec::new()),
            _ => {
                let error =
                    Diagnostic::new(Kind::NotAType, span, format!("{} is not a record", self.show(ty)));
                (self.bad_type(error), Vec::new(), Vec::new())
            }
        };
        let mut given = HashSet::default();
        let mut slots = Vec::new();
        for (name, value) in written {
            if !given.insert(name.text.clone()) && !name.text.is_empty() {
                self.report(Diagnostic::new(
                    Kind::DuplicateName,
                    name.span,
                    format!("the field `{}` is given twice", name.text),
                ));
            }
            slots.push(Slot {
                pattern: self.settable_field(generic_type, name),
                passing: Passing::Value,
                input: Input::Written(value),
            });
        }
        let name = self.catalog.type_text(generic_type);
        let patterns: Vec<_> = slots.iter().map(|slot| slot.pattern).collect();
        let generic = Generic {
            name: name.split('<').next().unwrap_or_default().into(),
            params,
            known,
            result: generic_type,
            span,
        };
        let names = written.iter().map(|(name, _)| name.text.clone()).collect();
        let short =
            Rc::<[_]>::from_iter(written.iter().filter(|it| it.0.span == it.1.span).map(|it| it.0.span));
        let (reported, all_short) = (self.out.diagnostics.len(), short.clone());
        let open = self.infer(generic, slots, hint, span, move |checker, args, values| {
            let (reported, mut operands) = (checker.out.diagnostics.len(), Vec::new());
            for (value, pattern) in values.into_iter().zip(&patterns) {
                let wanted = checker.catalog.types.substitute(*pattern, &args);
                operands.push(checker.coerce(value, wanted));
            }
            checker.keep_field_names(&short, reported);
            let ty = checker.catalog.types.substitute(generic_type, &args);
            if !patterns.contains(&TypeId::UNKNOWN) {
                checker.check_left_out(ty, &given, span);
            }
            let ty = checker.bounded(ty, span);
            checker.apply(Instruction::Record(ty, names), operands, ty, span).into()
        });
        self.keep_field_names(&all_short, reported);
        open
    }

    /// Where a help would change the value of `{count}`, it has to write `count = ` too. The spans are those of
    /// such fields, in order.
    fn keep_field_names(&mut self, short: &[Span], reported: usize) {
        let source = self.source();
        for error in
            self.out.diagnostics.iter_mut().skip(reported).filter(|it| it.kind != Kind::UnknownMember)
        {
            if let Some(Suggestion { span, replacement, .. }) = &mut error.suggestion
                && let Some(&field) = short.get(short.partition_point(|field| field.end < span.start))
                && field.covers(*span)
                && let start = format!("{} = ", source.slice(field))
                && !replacement.starts_with(&start)
            {
                let [before, after] = [Span { end: span.start, ..field }, Span { start: span.end, ..field }];
                *replacement = [&start, source.slice(before), replacement, source.slice(after)].concat();
                *span = field;
            }
        }
    }

    fn settable_field(&mut self, owner: TypeId, name: &ast::Name) -> TypeId {
        match self.find_field(owner, &name.text, name.span) {
            None if owner == TypeId::UNKNOWN || self.is_broken_word(name) => TypeId::UNKNOWN,
            None => self.bad_type(self.no_such_field(owner, name)),
            Some(field) => {
                if field.access == Access::Private && !field.at_home {
                    let error = Diagnostic::new(
                        Kind::NotVisible,
                        name.span,
                        format!("the field `{}` is private", name.text),
                    )
                    .note("only the file that declares the record can set it");
                    self.report(field.point_out(error, "declared `private` here"));
                }
                field.ty
            }
        }
    }

    fn check_left_out(&mut self, ty: TypeId, given: &HashSet<Name>, span: Span) {
        let Type::Record(id, _) = *self.ty(ty) else { return };
        self.package.need_fields(self.catalog, id);
        let mut missing = Vec::new();
        for (position, field_type) in self.catalog.stored_parts(ty).into_iter().enumerate() {
            let field = &self.catalog.records[id].fields[position];
            if field.default.is_none() && !given.contains(&field.name) && !self.has_default(field_type) {
                missing.push(format!("`{}`", self.catalog.records[id].fields[position].name));
            }
        }
        if !missing.is_empty() {
            let error = Diagnostic::new(
                Kind::MissingField,
                span,
                format!("this {} needs a value for {}", self.show(ty), listed(missing)),
            );
            self.report(error.note("a field whose type has no default, such as a union, cannot be left out"));
        }
    }
}

/// What the hint for a literal tells its parts. `part` is absent if the hint is of another shape.
pub(super) fn part_hint(whole: Hint, part: Option<TypeId>) -> Hint {
    let ty = part.unwrap_or(if whole.ty == TypeId::UNKNOWN { whole.ty } else { INFER });
    Hint { ty, is_soft: whole.is_soft && part.is_some(), is_provisional: false }
}
