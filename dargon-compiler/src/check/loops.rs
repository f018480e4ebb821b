//! Loops, and the narrowing that survives their passes.

use dgm_format::{Instruction, Length, Literal, Type, TypeId};

use super::Checker;
use super::context::LoopExits;
use super::exact::Exact;
use super::flow::{Flow, Key, Part};
use super::names::Def;
use super::value::{Hint, Value};
use super::variables::{Origin, variable_kind};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::tree::{self as ast, LoopKind as Written};
use crate::typed::{Block, Expr, Loop, LoopKind, StmtKind, VariableId, VariableKind};

/// One check of a loop's repeated part.
struct Pass {
    checked: Loop,
    /// The flow where the loop ends other than by `stop`.
    exit: Flow,
}

impl Checker<'_> {
    pub(super) fn loop_statement(&mut self, written: &ast::Loop, span: Span) -> StmtKind {
        let body = &written.body;
        if let [ast::Stmt { kind: ast::StmtKind::Error, .. }] = body.statements[..] {
            // Its block may turn up as the next statement, and name the loop's variables.
            self.note_broken(span);
        }
        let is_true = |condition: &ast::Expr| matches!(condition.kind, ast::ExprKind::Bool(true));
        let checked = match &written.kind {
            Written::While(condition) if !is_true(condition) => self.repeat(span, |checker| {
                let (condition, exit) = checker.condition(condition);
                Pass {
                    checked: Loop { kind: LoopKind::While(condition), body: checker.loop_body(body) },
                    exit,
                }
            }),
            Written::DoWhile(condition) if !is_true(condition) => self.repeat(span, |checker| {
                let body = checker.loop_body(body);
                let (condition, exit) = checker.condition(condition);
                Pass { checked: Loop { kind: LoopKind::DoWhile(condition), body }, exit }
            }),
            Written::Forever | Written::While(_) | Written::DoWhile(_) => self.repeat(span, |checker| Pass {
                checked: Loop { kind: LoopKind::Forever, body: checker.loop_body(body) },
                exit: Flow::unreachable(),
            }),
            Written::Count { counter, from, to, step } => {
                self.count(counter, [from, to], step.as_ref(), body, span)
            }
            Written::Each { first, second, collection } => {
                self.each(first, second.as_deref(), collection, body, span)
            }
        };
        StmtKind::Loop(Box::new(checked))
    }

    /// Checks a loop until what is known at its start also holds when it comes round again.
    fn repeat(&mut self, span: Span, mut pass: impl FnMut(&mut Self) -> Pass) -> Loop {
        loop {
            self.lost_in_loop.get(&span).into_iter().flatten().for_each(|key| self.here.flow.remove(key));
            let (checkpoint, start) = (self.here.checkpoint(), self.here.flow.clone());
            self.here
                .frame
                .loops
                .push(LoopExits { stopped: Flow::unreachable(), skipped: Flow::unreachable() });
            let Pass { checked, mut exit } = pass(self);
            let exits = self.here.frame.loops.pop().expect("the loop was pushed above");
            self.here.flow.join(exits.skipped);
            let lost = start.lost_in(&self.here.flow);
            if lost.is_empty() {
                exit.join(exits.stopped);
                if !exit.is_reachable() && start.is_reachable() {
                    exit = start;
                    exit.end_at(span);
                }
                self.here.flow = exit;
                return checked;
            }
            self.lost_in_loop.entry(span).or_default().extend(lost);
            self.here.roll_back(checkpoint);
        }
    }

    /// Leaves the flow as it is at the end of a pass, however that came.
    fn loop_body(&mut self, written: &ast::Block) -> Block {
        let body = self.block(written);
        if let Some(exits) = self.here.frame.loops.last_mut() {
            self.here.flow.join(std::mem::replace(&mut exits.skipped, Flow::unreachable()));
        }
        body
    }

    /// A loop that declares variables for each pass, and may end before any.
    fn repeat_with(
        &mut self,
        body: &ast::Block,
        span: Span,
        mut declare: impl FnMut(&mut Self, &mut Block) -> LoopKind,
    ) -> Loop {
        self.repeat(span, |checker| {
            let exit = checker.here.flow.clone();
            let checked = checker.scoped(|checker| {
                let mut start = Vec::new();
                let kind = declare(checker, &mut start);
                start.extend(checker.loop_body(body));
                Loop { kind, body: start }
            });
            Pass { checked, exit }
        })
    }

    fn count(
        &mut self,
        counter: &ast::LoopVariable,
        bounds: [&ast::Expr; 2],
        step: Option<&ast::Expr>,
        body: &ast::Block,
        span: Span,
    ) -> Loop {
        let written_type = counter.ty.as_ref().map(|ty| self.resolve_type(ty));
        let hint = written_type.map_or(Hint::NONE, Hint::of);
        let mut values: Vec<_> = bounds.into_iter().chain(step).map(|it| self.check(it, hint)).collect();
        let ty = self.counter_type(written_type, &values, counter.span);
        let step = match values.split_off(2).pop() {
            None if ty == TypeId::UNKNOWN => Value::unknown(span).expr,
            None => self.int(1, ty, counter.span),
            Some(step) => self.step(step, ty),
        };
        let [from, limit] = [values.remove(0), values.remove(0)].map(|bound| self.coerce(bound, ty));
        self.repeat_with(body, span, |checker, start| LoopKind::Count {
            counter: checker.given_variable(
                counter,
                ty,
                None,
                "declare it `var`, and the loop goes on from what is assigned",
                start,
            ),
            from: from.clone(),
            limit: limit.clone(),
            step: step.clone(),
        })
    }

    fn counter_type(&mut self, written: Option<TypeId>, values: &[Value], span: Span) -> TypeId {
        let ty = written.unwrap_or_else(|| {
            // An integer step may go against an unsigned counter, so only a real one has a say.
            let mut deciding = values.to_vec();
            deciding.pop_if(|step| values.len() > 2 && !self.is_real(step.expr.ty));
            self.meet(deciding, Hint::NONE, "the ends of this loop").1
        });
        if ty == TypeId::UNKNOWN || self.is_number(ty) {
            return ty;
        }
        let culprit = values
            .iter()
            .find(|value| value.expr.ty == ty && written.is_none())
            .map_or(span, |value| value.expr.span);
        let error =
            Diagnostic::error(culprit, format!("a loop counts with numbers, not with {}", self.show(ty)));
        self.bad_type(match self.ty(ty) {
            Type::Char => error.help("count the codes, from `'a' as int`, and turn each back with `as char`"),
            Type::Enum(_) => error
                .help(format!("walk all its members with `loop(member : {})`", self.catalog.type_text(ty))),
            _ => self.advise_narrowing(error, ty, culprit),
        })
    }

    fn step(&mut self, step: Value, counter: TypeId) -> Expr {
        if let Some(Exact::Int(0)) = step.exact {
            // It stays a fault, as it is for a step that is worked out.
            self.report(
                Diagnostic::warning(step.expr.span, "a loop's step cannot be 0")
                    .label("this is a fault when it runs"),
            );
        }
        if !self.is_integer(counter) || self.accepts(&step, counter) {
            return self.coerce(step, counter);
        }
        let step = self.as_integer(step, "the step of an integer counter");
        let span = step.span;
        if step.ty == TypeId::INT64 {
            step
        } else {
            self.apply(Instruction::As(TypeId::INT64), vec![step], TypeId::INT64, span)
        }
    }

    fn each(
        &mut self,
        first: &ast::LoopVariable,
        second: Option<&ast::LoopVariable>,
        written: &ast::Expr,
        body: &ast::Block,
        span: Span,
    ) -> Loop {
        let element = second.unwrap_or(first);
        let collection = match self.enum_members(written) {
            Some(members) => members.into(),
            None => {
                let hint = match (&element.ty, &written.kind) {
                    (Some(ty), ast::ExprKind::Array(_)) => {
                        let ty = self.resolve_type(ty);
                        Hint::of(self.intern(Type::Array(ty, Length::Resizable), written.span))
                    }
                    _ => Hint::NONE,
                };
                let value = self.check(written, hint);
                Value { root: value.root, ..self.settle(value).into() }
            }
        };
        let (key_type, value_type, is_map) = match *self.ty(collection.expr.ty) {
            Type::Array(element, _) => (TypeId::INT, element, false),
            Type::Str => (TypeId::INT, TypeId::CHAR, false),
            Type::Map(key, value) => (key, value, true),
            _ if let Some((_, member)) = self.catalog.collection(collection.expr.ty) => {
                (TypeId::INT, member, false)
            }
            _ => (TypeId::UNKNOWN, self.not_walkable(&collection.expr), false),
        };
        let (key, value) = if is_map && second.is_none() {
            (Some(first), None)
        } else {
            (second.map(|_| first), Some(element))
        };
        let has_places =
            matches!(self.ty(collection.expr.ty), Type::Array(..) | Type::Map(..) | Type::Unknown);
        let is_live = value.is_some_and(is_plain_var) && collection.root.is_some() && has_places;
        let place = match is_live && self.check_writable(&collection, "change").is_ok() {
            true => self.writable(collection.clone(), "change"),
            false => None,
        };
        if place.is_some() {
            self.note_changed(&collection.expr);
        }
        self.repeat_with(body, span, |checker, start| {
            let key = key.map(|key| checker.walked_variable(key, key_type, start));
            match (&place, value) {
                (Some(place), Some(value)) => LoopKind::EachReference {
                    key,
                    value: checker.element_reference(value, value_type, &collection.expr),
                    collection: place.clone(),
                },
                _ => LoopKind::Each {
                    key,
                    value: value.map(|value| checker.walked_variable(value, value_type, start)),
                    collection: collection.expr.clone(),
                },
            }
        })
    }

    /// `loop(c : Color)` walks an array of the members.
    fn enum_members(&mut self, written: &ast::Expr) -> Option<Expr> {
        let def = self.whole_name(written).filter(|def| matches!(def, Def::Type(_) | Def::Alias(_)))?;
        let (ty, span) = (self.named_type(def, &[], written.span), written.span);
        let Type::Enum(id) = *self.ty(ty) else { return None };
        let members = self.catalog.enums[id].members.clone().into_iter();
        let members = members.map(|name| self.catalog.intern_constant(ty, Literal::Member(name))).collect();
        let array = self.catalog.types.array(ty, Length::Resizable);
        Some(self.constant(Literal::Array(members), array, span))
    }

    fn not_walkable(&mut self, collection: &Expr) -> TypeId {
        if !self.is_integer(collection.ty) {
            return self
                .not_a_sequence(collection, "is not an array, a map or a string, so a loop cannot walk it")
                .expr
                .ty;
        }
        let error =
            Diagnostic::error(collection.span, format!("a loop cannot walk {}", self.show(collection.ty)));
        self.bad_type(
            error.help(format!("to count, write `loop(i = 1 to {})`", self.quote(collection.span).brief())),
        )
    }

    /// A variable that holds a copy of each position, key or element.
    fn walked_variable(&mut self, written: &ast::LoopVariable, ty: TypeId, start: &mut Block) -> VariableId {
        let wanted = written.ty.as_ref().map(|ty| self.resolve_type(ty));
        if !is_plain_var(written) {
            let help = "declare it `var` to change the collection, or `copy var` to change a copy";
            let variable = self.given_variable(written, ty, wanted, help, start);
            self.variables[variable].is_copy = true;
            return variable;
        }
        let fixed = ast::LoopVariable { modifiers: ast::Modifiers::default(), ..written.clone() };
        let help = "`var` has no effect on a key, a position, or a part of something that cannot be changed here; `copy var` gives a copy to change";
        self.given_variable(&fixed, ty, wanted, help, start)
    }

    fn element_reference(
        &mut self,
        written: &ast::LoopVariable,
        ty: TypeId,
        collection: &Expr,
    ) -> VariableId {
        if let Some(wanted) = &written.ty
            && ![ty, TypeId::UNKNOWN].contains(&self.resolve_type(wanted))
        {
            let error = Diagnostic::error(
                wanted.span,
                format!("a `var` element has exactly the collection's type, {}", self.show(ty)),
            );
            self.report(error.help("leave the type out, or declare it `copy var`"));
        }
        let id = self.declare_local(&written.name, ty, VariableKind::Reference, Origin::Given(""));
        let some_element = |key: Key| [key, vec![Part::Index(Key::new())]].concat();
        self.variables[id].referent = self.key_of(collection).map(some_element);
        id
    }
}

fn is_plain_var(written: &ast::LoopVariable) -> bool {
    variable_kind(written.modifiers) != VariableKind::Const
        && !matches!(written.modifiers.passing, Some((ast::Passing::Copy, _)))
}
