//! Strings, arrays, maps and records as they are written out.

use dgm_format::{Access, Align, FormatSpec, Instruction, Length, Name, Style, Type, TypeId};
use foldhash::{HashMap, HashSet};

use super::inference::{Generic, Input, Slot};
use super::names::{Def, Sought};
use super::value::{Hint, Value};
use super::{Checker, HOLE, NONE, counted, listed};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{Expr, ExprKind};

type Fields = [(ast::Name, ast::Expr)];

impl Checker<'_> {
    pub(super) fn string(&mut self, parts: &[ast::StrPart], span: Span) -> Expr {
        let mut parts: Vec<_> = parts.iter().map(|part| self.string_part(part, span)).collect();
        match &parts[..] {
            [only] if only.ty == TypeId::STR => Expr { span, ..parts.remove(0) },
            _ => self.apply(Instruction::Concat(parts.len() as u32), parts, TypeId::STR, span),
        }
    }

    fn string_part(&mut self, part: &ast::StrPart, span: Span) -> Expr {
        let (value, format) = match part {
            ast::StrPart::Text(text) => return self.text(text, span),
            ast::StrPart::Value { value, format } => (self.check(value, Hint::NONE), format),
        };
        let Some(format) = format else { return self.printable(value) };
        let needs_type =
            format.plus || format.zero || format.precision.is_some() || format.notation.is_some();
        let value = if needs_type { self.settle(value) } else { self.printable(value) };
        self.check_format(format, &value);
        Expr {
            span: value.span,
            kind: ExprKind::Format(Box::new(value), format_spec(format)),
            ty: TypeId::STR,
        }
    }

    fn check_format(&mut self, format: &ast::Format, value: &Expr) {
        let ty = value.ty;
        let message = match format.notation {
            _ if ty == TypeId::UNKNOWN => return,
            Some(ast::Notation::Exponent) if !self.is_real(ty) => "the format `e` needs a real",
            Some(notation) if notation != ast::Notation::Exponent && !self.is_integer(ty) => {
                "a base needs an integer"
            }
            _ if format.precision.is_some() && !self.is_real(ty) && ty != TypeId::STR => {
                "a precision needs a real or a `str`"
            }
            _ if (format.plus || format.zero) && !self.is_number(ty) => {
                "`+` and `0` in a format need a number"
            }
            _ => return,
        };
        let error =
            Diagnostic::error(format.span, message).also(value.span, format!("this is {}", self.show(ty)));
        self.report(if self.is_integer(ty) { error.help("convert it with `as real`") } else { error });
    }

    /// Any value can be printed, as it actually is.
    pub(super) fn printable(&mut self, value: Value) -> Expr {
        match value.expr.ty {
            NONE => self.text("none", value.expr.span),
            _ => self.settle_declared(value),
        }
    }

    pub(super) fn array(&mut self, elements: &[ast::Expr], hint: Hint, span: Span) -> Value {
        let (wanted, length) =
            match self.hinted(hint, |ty| matches!(ty, Type::Array(..))).map(|ty| self.ty(ty)) {
                Some(&Type::Array(element, length)) => (element, length),
                _ => (hint_without_shape(hint), Length::Resizable),
            };
        let is_cut_short = elements.last().is_some_and(|last| matches!(last.kind, ast::ExprKind::Error));
        let (elements, element) = self.elements(&elements.iter().collect::<Vec<_>>(), wanted, "the elements");
        if element == HOLE {
            let error = Diagnostic::error(span, "cannot tell which type of array this is");
            return self.fail(error.help("write the type, as in `var int[*] items;`"));
        }
        if let Length::Fixed(count) = length
            && count as usize != elements.len()
            && !is_cut_short
        {
            let error = Diagnostic::error(
                span,
                format!("expected {}, found {}", counted(count as usize, "element"), elements.len()),
            );
            return self.fail(error.label(format!("the type is {}", self.show(self.core(hint.ty)))));
        }
        let ty = self.intern(Type::Array(element, length), span);
        self.apply(Instruction::Array(ty, elements.len() as u32), elements, ty, span).into()
    }

    /// The type is a hole if there are no elements and `wanted` does not tell.
    fn elements(&mut self, written: &[&ast::Expr], wanted: TypeId, what: &str) -> (Vec<Expr>, TypeId) {
        let (hint, start) = (Hint::of(wanted), self.here.checkpoint());
        let values = self.alternatives(written, hint, |checker, at, hint| checker.check(written[at], hint));
        // In `[[1, 0], [0.5, 2]]` the second row tells what the first is.
        let is_container = |value: &Value| matches!(self.ty(value.expr.ty), Type::Array(..) | Type::Map(..));
        if self.has_hole(wanted)
            && values.iter().all(is_container)
            && values.windows(2).any(|pair| pair[0].expr.ty != pair[1].expr.ty)
            && let Some(shape) =
                values.iter().try_fold(super::NEVER, |ty, it| self.common_shape(ty, it.expr.ty))
            && let Some(met) = self.retry(&start, |checker| Some(checker.elements(written, shape, what)))
        {
            return met;
        }
        match self.has_hole(wanted) {
            false => (values.into_iter().map(|value| self.coerce(value, wanted)).collect(), wanted),
            true if values.is_empty() => (Vec::new(), HOLE),
            true => match self.meet(values, hint, what) {
                (mut elements, TypeId::VOID | super::NEVER) => {
                    (Vec::new(), self.settle(elements.remove(0).into()).ty)
                }
                met => met,
            },
        }
    }

    pub(super) fn map(&mut self, entries: &[(ast::Expr, ast::Expr)], hint: Hint, span: Span) -> Value {
        let (wanted_key, wanted_value) =
            match self.hinted(hint, |ty| matches!(ty, Type::Map(..))).map(|ty| self.ty(ty)) {
                Some(&Type::Map(key, value)) => (key, value),
                _ => (hint_without_shape(hint), hint_without_shape(hint)),
            };
        let (keys, values): (Vec<_>, Vec<_>) = entries.iter().map(|(key, value)| (key, value)).unzip();
        let (keys, key) = self.elements(&keys, wanted_key, "the keys");
        let (values, value) = self.elements(&values, wanted_value, "the values");
        if key == HOLE || value == HOLE {
            let error = Diagnostic::error(span, "cannot tell which type of map this is");
            return self.fail(error.help("write the type, as in `var [str:int] counts;`"));
        }
        let ty = match keys.first() {
            Some(first) if key != wanted_key => self.map_type(key, value, first.span),
            _ => self.intern(Type::Map(key, value), span),
        };
        if entries.is_empty() {
            return self.default_of(ty, span).into();
        }
        self.warn_of_repeated_keys(&keys);
        let operands = keys.into_iter().zip(values).flat_map(<[Expr; 2]>::from).collect();
        self.apply(Instruction::Map(ty, entries.len() as u32), operands, ty, span).into()
    }

    fn warn_of_repeated_keys(&mut self, keys: &[Expr]) {
        let mut seen = HashMap::default();
        for key in keys {
            if let ExprKind::Constant(id) = key.kind
                && let Some(earlier) = seen.insert(id, key.span)
            {
                let warning = Diagnostic::warning(key.span, "this key is given twice");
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
    ) -> Value {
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
                let holes = vec![HOLE; self.catalog.records[id].type_params.len()];
                self.catalog.types.intern(Type::Record(id, holes.into()))
            }
            _ => self.named_type(def, &[], span),
        }
    }

    fn hinted_record(&mut self, fields: &Fields, hint: Hint, span: Span) -> TypeId {
        let core = self.core(hint.ty);
        let mut members = self.catalog.types.members(&core).to_vec();
        members.retain(|&member| matches!(self.ty(member), Type::Record(..) | Type::Error | Type::Unknown));
        if members.len() > 1 {
            members.retain(|&member| {
                fields.iter().all(|(name, _)| self.find_field(member, &name.text, name.span).is_some())
            });
        }
        match (&members[..], self.ty(core)) {
            (&[only], _) => only,
            (_, Type::Union(_)) | ([], _) if self.has_hole(core) || self.has_cases(core) => self.bad_type(
                Diagnostic::error(span, "cannot tell which record this is")
                    .help("write its name before the braces, as in `Point {x = 1}`"),
            ),
            (_, shape) => {
                let error =
                    Diagnostic::error(span, format!("expected {}, found a record", self.show(hint.ty)));
                self.bad_type(match shape {
                    Type::Map(..) => error.help("a map is written `[key: value]`, and an empty one `[:]`"),
                    Type::Array(..) => error.help("an array is written `[1, 2]`"),
                    _ => error,
                })
            }
        }
    }

    /// A literal of a record type, whose arguments may have holes.
    pub(super) fn record_of(&mut self, ty: TypeId, written: &Fields, hint: Hint, span: Span) -> Value {
        let (generic_type, params, known) = match self.ty(ty).clone() {
            Type::Record(id, args) if self.has_hole(ty) => {
                (self.own_type(id), self.catalog.records[id].type_params.clone(), args.into())
            }
            Type::Record(..) | Type::Error | Type::Unknown => (ty, Vec::new(), Vec::new()),
            _ => {
                let error = Diagnostic::error(span, format!("{} is not a record", self.show(ty)));
                (self.bad_type(error), Vec::new(), Vec::new())
            }
        };
        let mut given = HashSet::default();
        let mut slots = Vec::new();
        for (name, value) in written {
            if !given.insert(&name.text) && !name.text.is_empty() {
                self.report(Diagnostic::error(
                    name.span,
                    format!("the field `{}` is given twice", name.text),
                ));
            }
            slots.push(Slot::value(self.settable_field(generic_type, name), Input::Written(value)));
        }
        let name = self.catalog.type_text(generic_type);
        let patterns: Vec<_> = slots.iter().map(|slot| slot.pattern).collect();
        let generic = Generic {
            name: name.split('<').next().unwrap_or_default(),
            params: &params,
            known,
            result: generic_type,
            span,
        };
        let Some((args, values)) = self.infer(generic, slots, hint) else { return Value::unknown(span) };
        let mut operands = Vec::new();
        for (value, pattern) in values.into_iter().zip(&patterns) {
            let wanted = self.catalog.types.substitute(*pattern, &args);
            operands.push(self.coerce(value, wanted));
        }
        let ty = self.catalog.types.substitute(generic_type, &args);
        if !patterns.contains(&TypeId::UNKNOWN) {
            self.check_left_out(ty, &given, span);
        }
        let (ty, names) =
            (self.bounded(ty, span), written.iter().map(|(name, _)| name.text.clone()).collect());
        self.apply(Instruction::Record(ty, names), operands, ty, span).into()
    }

    fn settable_field(&mut self, owner: TypeId, name: &ast::Name) -> TypeId {
        match self.find_field(owner, &name.text, name.span) {
            None if owner == TypeId::UNKNOWN || self.is_broken_word(name) => TypeId::UNKNOWN,
            None => self.bad_type(self.no_such_field(owner, name)),
            Some(field) => {
                if field.access == Access::Private && !field.at_home {
                    let error = Diagnostic::error(name.span, format!("the field `{}` is private", name.text))
                        .note("only the file that declares the record can set it");
                    self.report(field.point_out(error, "declared `private` here"));
                }
                field.ty
            }
        }
    }

    fn check_left_out(&mut self, ty: TypeId, given: &HashSet<&Name>, span: Span) {
        let Type::Record(id, _) = *self.ty(ty) else { return };
        self.need_fields(id);
        let mut missing = Vec::new();
        for (position, field_type) in self.catalog.stored_parts(ty).into_iter().enumerate() {
            let field = &self.catalog.records[id].fields[position];
            if field.default.is_none() && !given.contains(&field.name) && !self.has_default(field_type) {
                missing.push(format!("`{}`", self.catalog.records[id].fields[position].name));
            }
        }
        if !missing.is_empty() {
            let error = Diagnostic::error(
                span,
                format!("this {} needs a value for {}", self.show(ty), listed(missing)),
            );
            self.report(error.note("a field whose type has no default, such as a union, cannot be left out"));
        }
    }
}

/// What a hint of the wrong shape tells the parts of a literal.
fn hint_without_shape(hint: Hint) -> TypeId {
    if hint.ty == TypeId::UNKNOWN { hint.ty } else { HOLE }
}

pub(super) fn format_spec(format: &ast::Format) -> FormatSpec {
    FormatSpec {
        fill: format.fill.unwrap_or(' '),
        align: format.align.map(|align| match align {
            ast::Align::Left => Align::Left,
            ast::Align::Center => Align::Centre,
            ast::Align::Right => Align::Right,
        }),
        plus: format.plus,
        zero: format.zero,
        width: format.width.unwrap_or(0),
        precision: format.precision,
        style: format.notation.map_or(Style::Plain, |notation| match notation {
            ast::Notation::LowerHex => Style::LowerHex,
            ast::Notation::UpperHex => Style::UpperHex,
            ast::Notation::Binary => Style::Binary,
            ast::Notation::Octal => Style::Octal,
            ast::Notation::Exponent => Style::Exponent,
        }),
    }
}
