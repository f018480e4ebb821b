//! Loops, and the narrowing that survives their passes.

use dgm_format::{Instruction, Length, Literal, Type, TypeId};
use foldhash::HashMap;

use super::BodyChecker;
use super::flow::{Flow, Key, Part};
use super::value::{Hint, Value};
use crate::check::def::{Def, Origin, variable_kind};
use crate::check::effects::Effect;
use crate::check::exact::Exact;
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree::{self as ast, LoopKind as Written};
use crate::typed::{Block, Expr, Loop, LoopKind, StmtKind, VariableId, VariableKind};

/// After so many passes over a loop, it is checked once more with nothing narrowed at the start of any loop in it.
const MAX_PASSES: usize = 12;

/// What every kind of loop has.
#[derive(Clone, Copy)]
pub(super) struct WrittenLoop<'t> {
    label: Option<&'t ast::Name>,
    pub tried: Option<Span>,
    body: &'t ast::Stmt,
    pub span: Span,
}

/// What the passes over an outermost loop have shown not to last, in it and in the loops inside it.
#[derive(Default)]
pub(super) struct Losses {
    by_loop: HashMap<Span, Vec<Key>>,
    is_total: bool,
    has_grown: bool,
}

/// A variable of a loop, with its written type resolved.
#[derive(Clone, Copy)]
pub(super) struct LoopVariable<'t> {
    written: &'t ast::LoopVariable,
    ty: Option<TypeId>,
}

/// One check of a loop's repeated part.
struct Pass {
    checked: Loop,
    /// The flow where the loop ends other than by `stop`.
    exit: Flow,
}

impl BodyChecker<'_, '_> {
    pub(super) fn loop_statement(&mut self, written: &ast::Loop, span: Span) -> StmtKind {
        let body = &written.body;
        if let ast::StmtKind::Error = body.kind {
            // Its block may turn up as the next statement, and name the loop's variables.
            self.note_broken(span);
        }
        let whole = WrittenLoop { label: written.label.as_ref(), tried: written.tried, body, span };
        let is_true = |condition: &ast::Expr| matches!(condition.kind, ast::ExprKind::Bool(true));
        match &written.kind {
            Written::While(condition) if !is_true(condition) => self.repeat(whole, |checker| {
                checker.point(condition.span);
                let (condition, exit) = checker.condition(condition);
                Pass {
                    checked: Loop { kind: LoopKind::While(condition), body: checker.loop_body(body) },
                    exit,
                }
            }),
            Written::DoWhile(condition) if !is_true(condition) => self.repeat(whole, |checker| {
                let body = checker.loop_body(body);
                checker.point(condition.span);
                let (condition, exit) = checker.condition(condition);
                Pass { checked: Loop { kind: LoopKind::DoWhile(condition), body }, exit }
            }),
            Written::Forever | Written::While(_) | Written::DoWhile(_) => {
                self.repeat(whole, |checker| Pass {
                    checked: Loop { kind: LoopKind::Forever, body: checker.loop_body(body) },
                    exit: Flow::unreachable(),
                })
            }
            Written::Count { counter, from, to, step } => {
                self.count(counter, [from, to], step.as_ref(), whole)
            }
            Written::Each { first, second, collection } => {
                self.each(first, second.as_deref(), collection, whole)
            }
        }
    }

    /// Checks a loop until what is known at its start also holds when it comes round again. Only an outermost
    /// loop is checked again, with all that are inside it, or else their passes would multiply.
    fn repeat(&mut self, written: WrittenLoop, mut pass: impl FnMut(&mut Self) -> Pass) -> StmtKind {
        if self.trial.losses.is_some() {
            return self.one_pass(written, &mut pass);
        }
        let (mut losses, mut passes) = (Losses::default(), 0);
        loop {
            let checkpoint = self.checkpoint();
            self.trial.losses = Some(Losses { has_grown: false, is_total: passes == MAX_PASSES, ..losses });
            let checked = self.one_pass(written, &mut pass);
            (losses, passes) = (self.trial.losses.take().unwrap_or_default(), passes + 1);
            if !losses.has_grown {
                return checked;
            }
            self.roll_back(checkpoint);
        }
    }

    fn one_pass(&mut self, written: WrittenLoop, pass: &mut impl FnMut(&mut Self) -> Pass) -> StmtKind {
        let span = written.span;
        match &self.trial.losses {
            Some(Losses { is_total: true, .. }) => self.flow.forget_all(),
            losses => losses
                .iter()
                .filter_map(|it| it.by_loop.get(&span))
                .flatten()
                .for_each(|key| self.flow.remove(key)),
        }
        let start = self.flow.clone();
        let (Pass { checked, mut exit }, exits) = self.in_loop(written.label, pass);
        self.flow.join(exits.skipped);

        let lost = start.lost_in(&self.flow);
        if let Some(losses) = self.trial.losses.as_mut().filter(|_| !lost.is_empty()) {
            losses.has_grown = true;
            losses.by_loop.entry(span).or_default().extend(lost);
        }
        exit.join(exits.stopped);
        if !exit.is_reachable() && start.is_reachable() {
            exit = start;
            exit.end_at(span);
        }
        self.flow = exit;
        StmtKind::Loop(Box::new(checked))
    }

    /// Leaves the flow as it is at the end of a pass, however that came.
    fn loop_body(&mut self, written: &ast::Stmt) -> Block {
        let body = self.branch(written);
        if let Some(exits) = self.frame.loops.last_mut() {
            self.flow.join(std::mem::replace(&mut exits.skipped, Flow::unreachable()));
        }
        body
    }

    /// A loop that declares variables for each pass, and may end before any.
    pub(super) fn repeat_with(
        &mut self,
        written: WrittenLoop,
        mut declare: impl FnMut(&mut Self, &mut Block) -> LoopKind,
    ) -> StmtKind {
        self.repeat(written, |checker| {
            let exit = checker.flow.clone();
            let checked = checker.scoped(|checker| {
                let mut start = Vec::new();
                let kind = declare(checker, &mut start);
                start.extend(checker.loop_body(written.body));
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
        whole: WrittenLoop,
    ) -> StmtKind {
        let written_type = counter.ty.as_ref().map(|ty| self.resolve_type(ty));
        let hint = written_type.map_or(Hint::NONE, Hint::of);
        let opens = bounds.into_iter().chain(step).map(|it| self.check_open(it, hint)).collect();
        let mut values = self.build_together(opens, hint);
        let ty = self.counter_type(written_type, &values, counter.span);
        let step = match values.split_off(2).pop() {
            None if ty == TypeId::UNKNOWN => Value::unknown(whole.span).expr,
            None => self.int(1, ty, counter.span),
            Some(step) => self.step(step, ty),
        };
        let [from, limit] = [values.remove(0), values.remove(0)].map(|bound| self.coerce(bound, ty));
        self.repeat_with(whole, |checker, start| LoopKind::Count {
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
        let error = Diagnostic::new(
            Kind::InvalidOperand,
            culprit,
            format!("a loop counts with numbers, not with {}", self.show(ty)),
        );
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
                Diagnostic::new(Kind::ZeroStep, step.expr.span, "a loop's step cannot be 0")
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
        whole: WrittenLoop,
    ) -> StmtKind {
        let [first, second] = [Some(first), second].map(|it| {
            it.map(|written| LoopVariable {
                written,
                ty: written.ty.as_ref().map(|ty| self.resolve_type(ty)),
            })
        });
        let element = second.or(first);
        let collection = match self.enum_members(written) {
            Some(members) => members.into(),
            None => {
                let hint = match (element.and_then(|it| it.ty), &written.kind) {
                    (Some(ty), ast::ExprKind::Array(_)) => {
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
            Type::Fun(ref signature) => {
                let function = (collection.expr, signature.clone());
                return self.each_result(second.and(first), element, function, whole);
            }
            _ if let Some((_, member)) = self.catalog.collection(collection.expr.ty) => {
                (TypeId::INT, member, false)
            }
            _ => (TypeId::UNKNOWN, self.not_walkable(&collection.expr), false),
        };
        if let Some(keyword) = whole.tried.filter(|_| value_type != TypeId::UNKNOWN) {
            self.report_needless_try(keyword, &collection.expr);
        }
        let (key, value) =
            if is_map && second.is_none() { (first, None) } else { (second.and(first), element) };
        let key_type = match key.and_then(|key| key.written.parts.as_ref()) {
            Some(parts) if is_map && value.is_none() => self.divisible_key(key_type, parts),
            _ => key_type,
        };
        let has_places =
            matches!(self.ty(collection.expr.ty), Type::Array(..) | Type::Map(..) | Type::Unknown);
        let is_live =
            value.is_some_and(|it| is_plain_var(it.written)) && collection.root.is_some() && has_places;
        let place = match is_live && self.check_writable(&collection, "change").is_ok() {
            true => self.writable(collection.clone(), "change"),
            false => None,
        };
        if place.is_some() {
            self.note_changed(&collection.expr);
        }
        self.repeat_with(whole, |checker, start| {
            let key = key.map(|key| checker.walked_variable(key, key_type, start));
            match (&place, value) {
                (Some(place), Some(value)) => LoopKind::EachReference {
                    key,
                    value: checker.element_reference(value, value_type, &collection.expr, start),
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
        let members = Vec::from_iter(self.catalog.enums[id].members.iter().cloned().map(Literal::Member));
        let members = members.into_iter().map(|member| self.catalog.intern_constant(ty, member)).collect();
        let array = self.catalog.types.array(ty, Length::Resizable);
        Some(self.constant(Literal::Array(members), array, span))
    }

    fn not_walkable(&mut self, collection: &Expr) -> TypeId {
        if !self.is_integer(collection.ty) {
            return self
                .not_a_sequence(
                    collection,
                    "is not an array, a map, a string or a function, so a loop cannot walk it",
                )
                .expr
                .ty;
        }
        let error = Diagnostic::new(
            Kind::InvalidOperand,
            collection.span,
            format!("a loop cannot walk {}", self.show(collection.ty)),
        );
        self.bad_type(
            error.help(format!("to count, write `loop(i = 1 to {})`", self.quote(collection.span).brief())),
        )
    }

    /// A variable that holds a copy of each position, key or element.
    pub(super) fn walked_variable(
        &mut self,
        LoopVariable { written, ty: wanted }: LoopVariable,
        ty: TypeId,
        start: &mut Block,
    ) -> VariableId {
        if !is_plain_var(written) {
            let help = "declare it `var` to change the collection, or `copy var` to change a copy";
            let variable = self.given_variable(written, ty, wanted, help, start);
            self.effect(Effect::Copy(variable));
            return variable;
        }
        let fixed = ast::LoopVariable { modifiers: ast::Modifiers::default(), ..written.clone() };
        let help = "`var` has no effect on a key, a position, or a part of something that cannot be changed here; `copy var` gives a copy to change";
        self.given_variable(&fixed, ty, wanted, help, start)
    }

    fn element_reference(
        &mut self,
        LoopVariable { written, ty: resolved }: LoopVariable,
        ty: TypeId,
        collection: &Expr,
        start: &mut Block,
    ) -> VariableId {
        if let Some(wanted) = &written.ty
            && resolved.is_some_and(|resolved| ![ty, TypeId::UNKNOWN].contains(&resolved))
        {
            let error = Diagnostic::new(
                Kind::TypeMismatch,
                wanted.span,
                format!("a `var` element has exactly the collection's type, {}", self.show(ty)),
            );
            self.report(error.help("leave the type out, or declare it `copy var`"));
        }
        if let Some(parts) = &written.parts {
            let whole = self.temporary(ty, VariableKind::Reference, written.span);
            self.unpack_variable((parts, VariableKind::Reference), whole, Origin::Given(""), start);
            return whole;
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
