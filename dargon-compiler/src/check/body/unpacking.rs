//! Taking a tuple or a fixed array apart: into new variables, or into places that are assigned.

use dgm_format::{Instruction, Length, Type, TypeId};

use super::BodyChecker;
use super::assignments::Given;
use super::value::{Hint, Value};
use crate::check::def::{Def, Origin};
use crate::check::effects::Effect;
use crate::check::messages::counted;
use crate::check::relations::{INFER, Structure};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{Block, Expr, ExprKind, StepKind, Stmt, StmtKind, VariableId, VariableKind};

/// The left side of an assignment, or a part of it.
enum Target {
    Ignored,
    Place(Value),
    Parts(Vec<Target>, Span),
}

impl BodyChecker<'_, '_> {
    /// `const (a, b) = value`. There is a variable for each name.
    pub(super) fn unpack_declaration(
        &mut self,
        (parts, kind): (&ast::Parts, VariableKind),
        variables: &[VariableId],
        written: Option<&ast::Expr>,
        wanted: Option<TypeId>,
        out: &mut Block,
    ) {
        let hinted = wanted.unwrap_or_else(|| self.trying(|checker| checker.type_of_parts(parts)));
        let value = written.map_or(Value::unknown(parts.span), |written| self.whole_value(written, hinted));
        let root = value.root;
        let whole = if kind == VariableKind::Reference {
            self.whole_place(value, wanted, out)
        } else {
            let whole = match wanted {
                Some(ty) => self.coerce(value, ty),
                None => self.settle(value),
            };
            self.hold_briefly(whole, out)
        };
        let values = self.named_parts(parts, &whole);
        for ((&id, (ty, _)), value) in variables.iter().zip(parts.names()).zip(values) {
            self.out.effects.extend([Effect::Declare(id, None), Effect::Unpack(id)]);
            self.start_part(id, ty, Value { root, ..value.into() }, out);
        }
    }

    /// Declares the names for the parts of what a parameter, a loop or `try(…)` puts in `whole`.
    pub(super) fn unpack_variable(
        &mut self,
        (parts, kind): (&ast::Parts, VariableKind),
        whole: VariableId,
        origin: Origin,
        out: &mut Block,
    ) {
        self.solve_variable(whole, parts.span);
        let values = self.named_parts(parts, &self.read(whole, parts.span));
        for ((ty, name), value) in parts.names().into_iter().zip(values) {
            let id = self.new_local(name.text.clone(), INFER, kind, origin, name.span);
            self.start_part(id, ty, value.into(), out);
            self.bind(name, Def::Variable(id));
        }
    }

    /// The tuple that the types written among some names spell out. It is partial unless each part has one.
    pub(super) fn type_of_parts(&mut self, parts: &ast::Parts) -> TypeId {
        let types = parts.parts.iter().map(|part| match part {
            ast::Part::Name { ty: Some(ty), .. } => self.resolve_type(ty),
            ast::Part::Parts(inner) => self.type_of_parts(inner),
            _ => INFER,
        });
        let types = types.collect();
        self.intern(Type::Tuple(types), parts.span)
    }

    /// An array that is written out has the fixed length that lets it be taken apart.
    fn whole_value(&mut self, written: &ast::Expr, mut hinted: TypeId) -> Value {
        if let (ast::ExprKind::Array(elements), Type::Tuple(_)) = (&written.kind, self.ty(hinted)) {
            hinted = self.catalog.types.array(INFER, Length::Fixed(elements.len() as u32));
        }
        self.check(written, Hint::of(hinted))
    }

    /// The place whose parts some references are to stand for, with its indexes evaluated.
    fn whole_place(&mut self, value: Value, wanted: Option<TypeId>, out: &mut Block) -> Expr {
        let (ty, span) = (wanted.unwrap_or_else(|| self.narrowed_type(&value)), value.expr.span);
        let Some(mut place) = self.referred_place(value, ty) else { return Value::unknown(span).expr };
        self.fix_indexes(&mut place, out);
        self.read_place(&place)
    }

    /// Like `hold`. A `const` would lend to the parts and last as long as any of them, and so make a write to
    /// another copy it.
    fn hold_briefly(&mut self, whole: Expr, out: &mut Block) -> Expr {
        let span = whole.span;
        match (self.constant_of(&whole), &whole.kind) {
            (Some(constant), _) => self.constant_expr(constant, span),
            (_, ExprKind::Apply(Instruction::Tuple(_), _)) => self.hold(whole, out),
            _ => {
                let id = self.temporary(whole.ty, VariableKind::Var, span);
                out.push(Stmt { kind: StmtKind::Let(id, whole), span });
                self.read(id, span)
            }
        }
    }

    /// The part that each name stands for, in the order written.
    fn named_parts(&mut self, parts: &ast::Parts, whole: &Expr) -> Vec<Expr> {
        let (mut values, whole) = (Vec::new(), self.divisible(whole, parts.parts.len(), parts.span));
        for (index, part) in parts.parts.iter().enumerate() {
            match part {
                ast::Part::Ignored(_) => {}
                ast::Part::Name { name, .. } => values.push(self.part(&whole, index, name.span)),
                ast::Part::Parts(inner) => {
                    let part = self.part(&whole, index, inner.span);
                    values.extend(self.named_parts(inner, &part));
                }
            }
        }
        values
    }

    /// The value itself, if it has so many parts. `span` is where they are written.
    fn divisible(&mut self, whole: &Expr, count: usize, span: Span) -> Expr {
        let (found, shown) = (self.part_count(whole.ty), self.show(whole.ty));
        let error = |message| Diagnostic::new(Kind::TypeMismatch, span, message);
        let error = match (found, self.ty(whole.ty)) {
            (Some(found), _) if found == count => return whole.clone(),
            // The parser has reported too few.
            _ if whole.ty == TypeId::UNKNOWN || count < 2 => return Value::unknown(span).expr,
            (Some(found), _) => {
                let error = error(format!("{shown} has {}, not {count}", counted(found, "part")));
                if found > count { error.help("write `_` for a part that is not wanted") } else { error }
            }
            (_, Type::Record(..)) => error(format!("cannot take {shown} apart"))
                .note("only a tuple or an array of a fixed length can be")
                .help("read a record's fields by their names"),
            (_, Type::Array(..)) => error(format!("cannot take {shown} apart, as its length is not fixed"))
                .help("test its `len`, and read the elements by their positions"),
            _ => {
                let error = error(format!("cannot take {shown} apart"));
                match self.catalog.has_cases(whole.ty) {
                    true if whole.span != span => self.advise_narrowing(
                        Diagnostic::new(Kind::TypeMismatch, whole.span, error.message),
                        whole.ty,
                        whole.span,
                    ),
                    true => error.help("give it one name, and find out what it holds first"),
                    false => error.note("only a tuple or an array of a fixed length can be"),
                }
            }
        };
        self.fail(error).expr
    }

    /// The type of a map's keys, unless `loop((a, b) : map)` cannot take them apart and so must mean its entries.
    pub(super) fn divisible_key(&mut self, key: TypeId, parts: &ast::Parts) -> TypeId {
        if parts.parts.len() != 2 || self.part_count(key) == Some(2) {
            return key;
        }
        let message = format!("this walks the map's keys, and {} is not a pair", self.show(key));
        let error = Diagnostic::new(Kind::TypeMismatch, parts.span, message);
        self.bad_type(error.help("for each key with its value, leave these parentheses out"))
    }

    fn start_part(&mut self, id: VariableId, ty: Option<&ast::Type>, value: Value, out: &mut Block) {
        let wanted = ty.filter(|_| !value.is_broken()).map(|ty| (self.resolve_type(ty), ty.span));
        if self.variables[id].kind == VariableKind::Reference {
            return self.bind_reference(id, value, wanted.map(|(ty, _)| ty), out);
        }
        self.out.effects.extend(value.root.map(|_| Effect::Copy(id)));
        let value = match wanted {
            Some((ty, span)) => self.coerce_with(value, ty, |_, mut error| {
                (error.help, error.suggestion) =
                    (Some("leave the type out, and it is inferred".into()), None);
                error.also(span, "the variable's type")
            }),
            None => value.expr,
        };
        self.start(id, value, None, self.variables[id].span, out);
    }

    /// `(a, xs[i]) = value`. The indexes are evaluated first, then the value, and then each place is assigned.
    pub(super) fn unpack_assignment(&mut self, written: &ast::Assign, span: Span, out: &mut Block) {
        let (target, hinted) = self.target(&written.target);
        let value = self.whole_value(&written.value, hinted);
        let (whole, mut held, mut stores) = (self.settle(value), Vec::new(), Vec::new());
        let whole = self.hold_briefly(whole, &mut held);
        self.assign_parts(target, whole, span, &mut stores);
        for store in &mut stores {
            let StmtKind::Assign(place, _) = &mut store.kind else { continue };
            let is_settled = |index: &Expr| match index.kind {
                ExprKind::Variable(id) => self.variables[id].kind == VariableKind::Const,
                _ => matches!(index.kind, ExprKind::Constant(_)),
            };
            if place
                .steps
                .iter()
                .any(|step| matches!(&step.kind, StepKind::Index(index) if !is_settled(index)))
            {
                // The same statement may have changed the index.
                self.forget(&self.read_place(place));
                self.fix_indexes(place, out);
            }
        }
        out.extend(held.into_iter().chain(stores));
    }

    /// Also gives its type, which is partial where there is a `_`.
    fn target(&mut self, written: &ast::Expr) -> (Target, TypeId) {
        let value = match (&written.kind, self.whole_name(written)) {
            (ast::ExprKind::Name(name), _) if name.text == "_" => return (Target::Ignored, INFER),
            (ast::ExprKind::Tuple(parts), _) => {
                let (parts, types): (_, Vec<_>) = parts.iter().map(|part| self.target(part)).unzip();
                return (
                    Target::Parts(parts, written.span),
                    self.intern(Type::Tuple(types.into()), written.span),
                );
            }
            (_, Some(Def::Variable(id))) => self.name_variable(id, written.span, false),
            _ => self.check(written, Hint::NONE),
        };
        let ty = value.expr.ty;
        (Target::Place(value), ty)
    }

    fn assign_parts(&mut self, target: Target, value: Expr, span: Span, out: &mut Block) {
        match target {
            Target::Ignored => {}
            Target::Place(place) => self.assign(place, Given::Checked(value.into()), span, out),
            Target::Parts(targets, written) => {
                let whole = self.divisible(&value, targets.len(), written);
                for (index, target) in targets.into_iter().enumerate() {
                    let part = self.part(&whole, index, value.span);
                    self.assign_parts(target, part, span, out);
                }
            }
        }
    }
}

/// For a declaration such as `const (_, _) = …`.
pub(in crate::check) fn names_nothing(binding: &ast::Binding) -> Option<Diagnostic> {
    let parts = binding.parts.as_ref().filter(|parts| parts.parts.len() > 1 && parts.names().is_empty())?;
    let error = Diagnostic::new(Kind::InvalidDeclaration, parts.span, "this declares no variable");
    Some(error.help("name a part, or write the value as a statement of its own"))
}
