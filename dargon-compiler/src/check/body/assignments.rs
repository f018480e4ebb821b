//! Places: which can be written, assignments to them, and references to them.

use dgm_format::{Access, Instruction, Length, Operator, Type, TypeId};

use super::BodyChecker;
use super::flow::{Fact, Ground};
use super::infer::open::Open;
use super::operators::{arithmetic_operator, is_shift};
use super::value::{Hint, Value, step};
use super::variables::root_of;
use crate::check::def::{Def, Origin};
use crate::check::effects::Effect;
use crate::check::relations::{Coercions, INFER, Structure};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{Block, Expr, ExprKind, Place, StepKind, Stmt, StmtKind, VariableId, VariableKind};

/// Takes apart an expression that reads a place.
fn to_place(expr: Expr) -> Option<Place> {
    let (root, Expr { kind, ty, span }) = (root_of(&expr)?, expr);
    let steps = match kind {
        ExprKind::Path(_, steps) => steps,
        _ => Vec::new(),
    };
    Some(Place { root, steps, ty, span })
}

/// The right side of an assignment.
pub(super) enum Given<'t> {
    Written(&'t ast::Expr),
    Checked(Open),
}

impl BodyChecker<'_, '_> {
    pub(super) fn assignment(&mut self, written: &ast::Assign, span: Span, out: &mut Block) {
        if let (ast::ExprKind::Tuple(_), None) = (&written.target.kind, written.operator) {
            return self.unpack_assignment(written, span, out);
        }
        let mut given = Given::Written(&written.value);
        let target = match self.whole_name(&written.target) {
            Some(def @ (Def::Function(_) | Def::Intrinsic(_))) => {
                self.fail(self.fixed_function(def, written.target.span))
            }
            Some(Def::Variable(id)) => {
                // In `var total = sum; total += price;` the price has its say in the type of a `fold`'s sum.
                if let Some(var) =
                    self.variables[id].inferred.filter(|&var| self.inference.solution(var).is_none())
                {
                    let open = self.check_open(&written.value, Hint::NONE);
                    let bound = self.bound_of([&open]);
                    self.inference.include(var, &bound, |evidence| &mut evidence.direct);
                    given = Given::Checked(open);
                }
                self.name_variable(id, written.target.span, false)
            }
            _ => {
                let target = self.check(&written.target, Hint::NONE);
                self.advise_declaring(written);
                target
            }
        };
        match written.operator.and_then(arithmetic_operator) {
            Some(operator) => self.update(target, operator, written, given, span, out),
            None => self.assign(target, given, span, out),
        }
    }

    fn fixed_function(&self, def: Def, span: Span) -> Diagnostic {
        let error = Diagnostic::new(
            Kind::NotAssignable,
            span,
            format!("cannot assign the function `{}`", self.excerpt(span)),
        );
        match def {
            Def::Function(_) => {
                error.help("a function that can change is a variable: `var fun(int n : int) f = {…};`")
            }
            _ => error,
        }
    }

    pub(super) fn assign(&mut self, target: Value, given: Given, span: Span, out: &mut Block) {
        let (read, ty) = (target.expr.clone(), target.expr.ty);
        let value = match (given, &read.kind) {
            (Given::Checked(open), _) => self.build_for(open, ty),
            (Given::Written(written), &ExprKind::Variable(id)) => self.value_for(id, written, ty),
            (Given::Written(written), _) => self.check_for(written, ty),
        };
        let narrowed = value.narrowed.clone().filter(|_| value.expr.ty == ty);
        let found = self.narrowed_type(&value);
        let value = self.coerce_with(value, ty, |checker, error| {
            checker.advise_wider_place(
                error.also(read.span, format!("this is {}", checker.show(ty))),
                &read,
                found,
            )
        });
        let Some(place) = self.writable(target, "assign") else { return };
        self.note_write(&place, span);
        let fact = narrowed.unwrap_or_else(|| self.assigned_fact(&value));
        self.note_assigned(&read, Fact { ground: Ground::Assigned, ..fact });
        out.push(Stmt { kind: StmtKind::Assign(place, value), span });
    }

    /// Evaluates a place's indexes now.
    pub(super) fn fix_indexes(&mut self, place: &mut Place, out: &mut Block) {
        for step in &mut place.steps {
            if let StepKind::Index(index) = &mut step.kind {
                *index = self.spill(index.clone(), out);
            }
        }
    }

    fn update(
        &mut self,
        target: Value,
        operator: Operator,
        written: &ast::Assign,
        given: Given,
        span: Span,
        out: &mut Block,
    ) {
        let target = self.narrowest(target);
        let (read, ty) = (target.expr.clone(), target.expr.ty);
        let wanted = match *self.ty(ty) {
            Type::Array(element, _) => self.catalog.types.array(element, Length::Resizable),
            _ if is_shift(operator) => INFER,
            _ => ty,
        };
        let open = match given {
            Given::Written(written) => self.check_open(written, Hint::of(wanted)),
            Given::Checked(open) => open,
        };
        let value = if self.is_number(wanted) {
            self.build_for(open, wanted)
        } else {
            self.build(open, Hint::of(wanted))
        };
        if target.is_broken() || value.is_broken() {
            return;
        }
        let found = self.narrowed_type(&value);
        let value = match written.operator {
            Some(spelled) if !self.allows_operator(operator, ty) => {
                return self.report(self.operator_error(spelled, written.operator_span, &read, &value.expr));
            }
            _ if is_shift(operator) => {
                let count = self.as_integer(value, "a shift's count");
                self.check_shift_count(&read, &count);
                count
            }
            _ if ty == TypeId::STR && found == TypeId::CHAR => self.settle(value),
            _ => self.coerce_with(value, wanted, |checker, error| match *checker.ty(ty) {
                Type::Array(element, _) if checker.catalog.coerces(found, element) => {
                    error.help("add one element with `arrayAdd`")
                }
                _ => checker.advise_wider_place(
                    error.also(read.span, format!("this is {}", checker.show(ty))),
                    &read,
                    found,
                ),
            }),
        };
        if let Some(place) = self.writable(target, "assign") {
            self.note_write(&place, span);
            self.note_changed(&read);
            out.push(Stmt { kind: StmtKind::Update(place, operator, value), span });
        }
    }

    /// Notes a statement that changes a part of a variable, for the warning about lost writes.
    pub(super) fn note_write(&mut self, place: &Place, span: Span) {
        let has_part =
            place.steps.iter().any(|step| matches!(step.kind, StepKind::Field(_) | StepKind::Index(_)));
        if has_part {
            let is_in_same_loop = self.variables[place.root].loop_depth == self.frame.loops.len();
            self.effect(Effect::Write(place.root, is_in_same_loop.then_some(span)));
        }
    }

    /// Notes that a place may have changed, though not out of the type that it is read as.
    pub(super) fn note_changed(&mut self, read: &Expr) {
        self.forget(read);
        let ExprKind::Path(base, steps) = &read.kind else { return };
        let is_narrowing =
            |step: &crate::typed::Step| !matches!(step.kind, StepKind::Field(_) | StepKind::Index(_));
        let kept = steps.len() - steps.iter().rev().take_while(|step| is_narrowing(step)).count();
        let Some(last) = steps[kept..].last() else { return };
        let declared = steps[..kept]
            .iter()
            .fold(Expr::clone(base), |expr, it| step(expr, it.kind.clone(), it.ty, it.span));
        let cases = match last.kind {
            StepKind::Failure => vec![steps.len().checked_sub(2).map_or(base.ty, |before| steps[before].ty)],
            _ => self.catalog.cases(last.ty),
        };
        if cases.iter().all(|case| self.catalog.cases(declared.ty).contains(case)) {
            self.note_tested(&declared, &cases);
        }
    }

    /// The place that a value was read from, or an error that says why code here cannot `verb` it.
    pub(super) fn writable(&mut self, value: Value, verb: &str) -> Option<Place> {
        if value.is_broken() {
            return None;
        }
        match self.check_writable(&value, verb) {
            Ok(()) => to_place(value.expr),
            Err(error) => {
                self.report(*error);
                None
            }
        }
    }

    pub(super) fn check_writable(&mut self, value: &Value, verb: &str) -> Result<(), Box<Diagnostic>> {
        let (span, source) = (value.expr.span, self.excerpt(value.expr.span));
        if let Some(root) = value.root.filter(|&root| self.variables[root].kind == VariableKind::Const) {
            return Err(self.constant_error(root, verb, span).into());
        }
        let Some(root) = root_of(&value.expr) else {
            let error = Diagnostic::new(
                Kind::NotAssignable,
                span,
                format!("cannot {verb} this: it is not a variable, or a part of one"),
            );
            let help = match value.expr.kind {
                ExprKind::Apply(Instruction::Slice, _) => {
                    "a range is a copy; change the elements one by one, or join ranges with `+`"
                }
                ExprKind::Attempt(..) if source.contains("?.") => {
                    "test it with `exists` first, and then write a plain `.`"
                }
                ExprKind::Attempt(..) | ExprKind::If(..) | ExprKind::Sequence(..) => {
                    "choosing a value copies it; choose between statements instead, or put it in a `var` first"
                }
                _ => "put it in a `var` first",
            };
            return Err(error.help(help).into());
        };
        self.effect(Effect::Change(root));
        let ExprKind::Path(base, steps) = &value.expr.kind else { return Ok(()) };
        let owners = std::iter::once(base.ty).chain(steps.iter().map(|step| step.ty));
        for (step, owner) in steps.iter().zip(owners) {
            match &step.kind {
                StepKind::Index(_) if owner == TypeId::STR => {
                    let error = Diagnostic::new(
                        Kind::NotAssignable,
                        span,
                        format!("cannot {verb} a character of a string"),
                    );
                    return Err(error
                        .help("a `str` never changes; make a new one of its ranges, with `+`")
                        .into());
                }
                StepKind::Field(name) if matches!(self.ty(owner), Type::Union(_)) => {
                    let message =
                        format!("cannot {verb} `{source}`: `{name}` is reached through {}", self.show(owner));
                    let error = Diagnostic::new(Kind::NotAssignable, step.span, message)
                        .note("a field that the members of a union share can only be read");
                    return Err(error.help("tell the members apart first, with `is` or `when`").into());
                }
                StepKind::Field(name) if let Some(field) = self.find_field(owner, name, step.span) => {
                    let error = |what| {
                        Diagnostic::new(
                            Kind::NotAssignable,
                            step.span,
                            format!("cannot {verb} `{source}`: the field `{name}` is `{what}`"),
                        )
                    };
                    if field.constant {
                        return Err(field
                            .point_out(error("const"), "declared here")
                            .help("replace the whole record")
                            .into());
                    }
                    if field.access == Access::Readonly && !(field.at_home && self.in_function()) {
                        let note = "only a function in the file that declares the record can change it";
                        return Err(field.point_out(error("readonly"), "declared here").note(note).into());
                    }
                    if field.access == Access::Private && field.at_home {
                        self.warn_unless_open(root, name, step.span);
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn warn_unless_open(&mut self, root: VariableId, field: &str, span: Span) {
        let variable = &self.variables[root];
        if self.variables[root].origin == (Origin::Parameter { is_open: false })
            && self.holds_home_record(variable.ty)
        {
            let warning = Diagnostic::new(
                Kind::MissingOpen,
                span,
                format!("the private field `{field}` is changed through a parameter that is not `open`"),
            )
            .also(variable.span, "declared here")
            .help(format!("put `open` before the parameter `{}`", variable.name));
            self.report(warning);
        }
    }

    pub(super) fn constant_error(&self, root: VariableId, verb: &str, span: Span) -> Diagnostic {
        let (variable, source) = (&self.variables[root], self.excerpt(span));
        let error = Diagnostic::new(
            Kind::NotAssignable,
            span,
            match source == variable.name {
                true => format!("cannot {verb} `{source}`: it is `const`"),
                false => format!("cannot {verb} `{source}`: `{}` is `const`", variable.name),
            },
        );
        let help = match self.variables[root].origin {
            Origin::Linked(_) => return error,
            Origin::Declaration | Origin::TopLevel(_) => "declare it `var`",
            Origin::Parameter { .. } if self.catalog.is_compound(variable.ty) => {
                "declare the parameter `var` to change the caller's value, or `copy var` to change a copy"
            }
            Origin::Parameter { .. } => {
                "declare the parameter `ref var` to change the caller's value, or `copy var` to change a copy"
            }
            Origin::Given(help) => help,
        };
        error.also(variable.span, "declared here").help(help).offer(self.ways_to_allow_change(root))
    }

    /// A place of exactly this type, for a reference to stand for.
    pub(super) fn referred_place(&mut self, value: Value, ty: TypeId) -> Option<Place> {
        if value.is_broken() || ty == TypeId::UNKNOWN {
            return None;
        }
        if let Err(error) = self.check_writable(&value, "change") {
            self.report(error.label("a variable reference is needed here"));
            return None;
        }
        let fits = |checker: &Self, level: TypeId| match (checker.ty(level), checker.ty(ty)) {
            (Type::Array(element, _), Type::Array(wanted, Length::Any)) => element == wanted,
            _ => level == ty,
        };
        let span = value.expr.span;
        let Some(level) = self.levels(&value).into_iter().find(|&level| fits(self, level)) else {
            let found = self.narrowed_type(&value);
            let error = Diagnostic::new(
                Kind::TypeMismatch,
                span,
                format!("expected a variable of type {}, found {}", self.show(ty), self.show(found)),
            )
            .note("a reference needs exactly its type, as nothing is converted on the way in or out");
            self.report(if self.catalog.cases(found).contains(&ty) {
                self.advise_narrowing(error, found, span)
            } else {
                error
            });
            return None;
        };
        let read = self.narrow_to(value, level);
        to_place(if level == ty { read } else { step(read, StepKind::Narrow, ty, span) })
    }

    /// The expression that reads a place.
    pub(super) fn read_place(&self, place: &Place) -> Expr {
        let steps = place.steps.iter().cloned();
        steps.fold(self.read(place.root, place.span), |expr, it| step(expr, it.kind, it.ty, it.span))
    }
}
