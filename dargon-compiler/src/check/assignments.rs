//! Places: which can be written, assignments to them, and references to them.

use dgm_format::{Access, Instruction, Length, Operator, Type, TypeId};

use super::flow::{Fact, Ground};
use super::names::Def;
use super::operators::{arithmetic_operator, is_shift};
use super::value::{Hint, Value, step};
use super::variables::{Origin, root_of};
use super::{Checker, HOLE};
use crate::diagnostic::Diagnostic;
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

impl Checker<'_> {
    pub(super) fn assignment(&mut self, written: &ast::Assign, span: Span, out: &mut Block) {
        let target = match self.whole_name(&written.target) {
            Some(def @ (Def::Function(_) | Def::Intrinsic(_))) => {
                self.fail(self.fixed_function(def, written.target.span))
            }
            _ => self.target(&written.target),
        };
        match written.operator.and_then(arithmetic_operator) {
            Some(operator) => self.update(target, operator, written, span, out),
            None => self.assign(target, &written.value, span, out),
        }
    }

    /// Being assigned does not count as being looked at.
    fn target(&mut self, written: &ast::Expr) -> Value {
        let Some(Def::Variable(id)) = self.whole_name(written) else {
            return self.check(written, Hint::NONE);
        };
        let last_use = self.variables[id].last_use;
        let target = self.check(written, Hint::NONE);
        self.variables[id].last_use = last_use;
        target
    }

    fn fixed_function(&self, def: Def, span: Span) -> Diagnostic {
        let error = Diagnostic::error(span, format!("cannot assign the function `{}`", self.excerpt(span)));
        match def {
            Def::Function(_) => {
                error.help("a function that can change is a variable: `var fun(int n : int) f = {…};`")
            }
            _ => error,
        }
    }

    fn assign(&mut self, target: Value, written: &ast::Expr, span: Span, out: &mut Block) {
        let (read, ty) = (target.expr.clone(), target.expr.ty);
        let value = match read.kind {
            ExprKind::Variable(id) => self.value_for(id, written, ty),
            _ => self.check(written, Hint::of(ty)),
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
        span: Span,
        out: &mut Block,
    ) {
        let target = self.narrowest(target);
        let (read, ty) = (target.expr.clone(), target.expr.ty);
        let wanted = match *self.ty(ty) {
            Type::Array(element, _) => self.catalog.types.array(element, Length::Resizable),
            _ if is_shift(operator) => HOLE,
            _ => ty,
        };
        let value = self.check(&written.value, Hint::of(wanted));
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
                Type::Array(element, _) if checker.converts(found, element) => {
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
        let info = &mut self.variables[place.root];
        if has_part {
            info.last_write = (info.loop_depth == self.here.frame.loops.len()).then_some(span);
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
            _ => self.cases(last.ty),
        };
        if cases.iter().all(|case| self.cases(declared.ty).contains(case)) {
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
        if let Some(root) =
            value.root.filter(|&root| self.program.variables[root].kind == VariableKind::Const)
        {
            return Err(self.constant_error(root, verb, span).into());
        }
        let Some(root) = root_of(&value.expr) else {
            let error = Diagnostic::error(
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
        self.variables[root].is_changed = true;
        let ExprKind::Path(base, steps) = &value.expr.kind else { return Ok(()) };
        let owners = std::iter::once(base.ty).chain(steps.iter().map(|step| step.ty));
        for (step, owner) in steps.iter().zip(owners) {
            match &step.kind {
                StepKind::Index(_) if owner == TypeId::STR => {
                    let error = Diagnostic::error(span, format!("cannot {verb} a character of a string"));
                    return Err(error
                        .help("a `str` never changes; make a new one of its ranges, with `+`")
                        .into());
                }
                StepKind::Field(name) if let Some(field) = self.find_field(owner, name, step.span) => {
                    let error = |what| {
                        Diagnostic::error(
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
        let variable = &self.program.variables[root];
        if self.variables[root].origin == (Origin::Parameter { is_open: false })
            && self.holds_home_record(variable.ty)
        {
            let warning = Diagnostic::warning(
                span,
                format!("the private field `{field}` is changed through a parameter that is not `open`"),
            )
            .also(variable.span, "declared here")
            .help(format!("put `open` before the parameter `{}`", variable.name));
            self.report(warning);
        }
    }

    pub(super) fn constant_error(&self, root: VariableId, verb: &str, span: Span) -> Diagnostic {
        let (variable, source) = (&self.program.variables[root], self.excerpt(span));
        let error = Diagnostic::error(
            span,
            match source == variable.name {
                true => format!("cannot {verb} `{source}`: it is `const`"),
                false => format!("cannot {verb} `{source}`: `{}` is `const`", variable.name),
            },
        );
        let help = match self.variables[root].origin {
            Origin::Linked => return error,
            Origin::Declaration | Origin::TopLevel => "declare it `var`",
            Origin::Parameter { .. } if self.is_compound(variable.ty) => {
                "declare the parameter `var` to change the caller's value, or `copy var` to change a copy"
            }
            Origin::Parameter { .. } => {
                "declare the parameter `ref var` to change the caller's value, or `copy var` to change a copy"
            }
            Origin::Given(help) => help,
        };
        error.also(variable.span, "declared here").help(help)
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
            let error = Diagnostic::error(
                span,
                format!("expected a variable of type {}, found {}", self.show(ty), self.show(found)),
            )
            .note("a reference needs exactly its type, as nothing is converted on the way in or out");
            self.report(if self.cases(found).contains(&ty) {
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
