//! Calls: matching arguments to parameters, and passing each in its mode.

use std::rc::Rc;

use dgm_format::{Callee, FunctionId, Instruction, Param, Passing, Type, TypeId};

use super::BodyChecker;
use super::escapes::Ticket;
use super::flow::{Key, overlap};
use super::infer::arguments::{Generic, Input, Slot};
use super::infer::open::Open;
use super::value::{Hint, Value, jump, sequence, statement};
use crate::check::def::Def;
use crate::check::effects::{Effect, Instantiation};
use crate::check::messages::{counted, listed};
use crate::check::relations::{INFER, Structure};
use crate::diagnostic::{Diagnostic, Kind};
use crate::libraries::STD;
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{Argument, Block, Expr, ExprKind, Jump, Place, Stmt, StmtKind, VariableKind};

pub(super) enum Target {
    Named(Def),
    Value(Value),
}

pub(super) struct Call<'t> {
    pub arguments: Vec<(Option<&'t ast::Name>, Input<'t>)>,
    pub is_piped: bool,
    pub type_arguments: &'t [ast::Type],
    pub callee_span: Span,
    pub span: Span,
}

impl<'t> Call<'t> {
    pub fn new(
        piped: Option<Input<'t>>,
        written: &'t [ast::Argument],
        type_arguments: &'t [ast::Type],
        callee_span: Span,
        span: Span,
    ) -> Self {
        let written =
            written.iter().map(|argument| (argument.name.as_ref(), Input::Written(&argument.value)));
        Self {
            is_piped: piped.is_some(),
            arguments: piped.map(|input| (None, input)).into_iter().chain(written).collect(),
            type_arguments,
            callee_span,
            span,
        }
    }
}

/// Arguments in the order written, each with its parameter's position.
type Passed = Vec<(usize, Argument)>;

impl BodyChecker<'_, '_> {
    pub(super) fn call(&mut self, target: Target, call: Call, hint: Hint) -> Open {
        let is_malformed = |(_, input): &(_, Input)| {
            matches!(input, Input::Written(ast::Expr { kind: ast::ExprKind::Error, .. }))
        };
        if let Target::Named(Def::Function(id)) = target {
            self.note_member_arguments(id, &call);
        }
        let value = match target {
            // Which argument is meant for which parameter is anyone's guess.
            _ if call.arguments.iter().any(is_malformed) => self.abandon(call, TypeId::UNKNOWN),
            Target::Named(Def::Function(id)) if self.need_signature(id, call.callee_span) => {
                return self.with_ticket(call, |checker, call, ticket| {
                    checker.call_function(id, call, ticket, hint)
                });
            }
            Target::Named(Def::Intrinsic(intrinsic)) => self.call_intrinsic(intrinsic, call),
            Target::Named(_) => self.abandon(call, TypeId::UNKNOWN),
            Target::Value(value) => {
                self.with_ticket(call, |checker, call, ticket| checker.invoke(value, call, ticket))
            }
        };
        value.into()
    }

    pub(super) fn generic_function(&mut self, id: FunctionId, span: Span) -> Generic {
        let (known, function) = (self.inherited_arguments(id).0, &self.catalog.functions[id]);
        Generic {
            name: function.header.symbol.name.clone(),
            params: function.type_params.clone(),
            known,
            result: function.result,
            span,
        }
    }

    fn call_function(&mut self, id: FunctionId, call: Call, ticket: Option<Rc<Ticket>>, hint: Hint) -> Open {
        let (mut generic, params) =
            (self.generic_function(id, call.callee_span), self.catalog.functions[id].params.clone());
        self.note_labels(id, &call);
        if !call.type_arguments.is_empty() {
            let inherited = self.inherited_arguments(id).1;
            // Those that are not written are inferred.
            let written = inherited..generic.params.len().min(inherited + call.type_arguments.len());
            match self.type_arguments(
                &generic.name,
                &generic.params[written.clone()],
                call.type_arguments,
                call.callee_span,
            ) {
                Some(args) => generic.known[written].copy_from_slice(&args),
                None => return self.abandon(call, generic.result).into(),
            }
        }
        let Some(positions) = self.match_arguments(&generic.name, Some(id), &params, &call) else {
            return self.abandon(call, generic.result).into();
        };
        self.fill_left_out(&mut generic, &params, &positions);
        let slot = |(&at, (_, input)): (&usize, _)| Slot {
            pattern: params[at].ty,
            passing: params[at].passing,
            input,
        };
        let (slots, span) = (positions.iter().zip(call.arguments).map(slot).collect(), call.span);
        self.infer(generic, slots, hint, span, move |checker, type_args, values| {
            let callee = Callee { function: id, type_args: type_args.into() };
            checker.finish_call(callee, &params, positions.into_iter().zip(values), ticket.as_deref(), span)
        })
    }

    /// Each argument comes with its parameter's position.
    fn finish_call(
        &mut self,
        callee: Callee,
        params: &[Param],
        arguments: impl Iterator<Item = (usize, Value)>,
        ticket: Option<&Ticket>,
        span: Span,
    ) -> Value {
        self.note_instantiation(&callee, span);
        let signature = self.catalog.signature(&callee);
        let mut passed = Vec::new();
        for (at, value) in arguments {
            let declared = self.function_info(callee.function).and_then(|info| info.parameter_span(at));
            passed.push((
                at,
                self.pass(value, &Param { ty: signature.params[at].1, ..params[at].clone() }, declared),
            ));
        }
        self.note_references(&passed);

        let symbol = &self.catalog.functions[callee.function].header.symbol;
        let exits = symbol.package == STD
            && matches!(
                (&*symbol.module, &*symbol.name),
                ("os", "exit") | ("flags", "refuse") | ("testing", "skip")
            );
        let mut before = Vec::new();
        let arguments = self.in_parameter_order(passed, params, &mut before);
        let ty = self.bounded(signature.result, span);
        let call =
            self.rescued(Expr { kind: ExprKind::Call(callee, arguments), ty, span }, ticket, &mut before);
        let expr = sequence(before, call);
        if !exits {
            return expr.into();
        }
        self.flow.end_at(span);
        let fault = jump(Jump::Fault(Box::new(self.text("`os.exit` returned", span))), span);
        sequence(vec![statement(expr)], fault).into()
    }

    pub(super) fn note_instantiation(&mut self, callee: &Callee, span: Span) {
        if let Some(ty) = crate::check::options::parsed_by(self.catalog, callee) {
            self.effect(Effect::ParseOptions(ty, span));
        }
        if callee.type_args.iter().any(|&arg| self.catalog.types.is_generic(arg)) {
            let caller = self.current_function();
            self.effect(Effect::Instantiate(Instantiation { caller, callee: callee.clone(), span }));
        }
    }

    /// Checks the arguments of a call that has an error, for errors of their own.
    pub(super) fn abandon(&mut self, call: Call, result: TypeId) -> Value {
        for (_, input) in call.arguments {
            self.input(input, Hint::BROKEN);
        }
        Value::placeholder(
            if self.catalog.types.is_generic(result) { TypeId::UNKNOWN } else { result },
            call.span,
        )
    }

    /// The type arguments that a function takes from those around it, and `INFER` for its own.
    pub(super) fn inherited_arguments(&mut self, id: FunctionId) -> (Vec<TypeId>, usize) {
        let inherited = self.function_info(id).map_or(0, |info| info.inherited);
        let params = self.catalog.functions[id].type_params.clone();
        let mut known = self.catalog.types.params(&params[..inherited]).into_vec();
        known.resize(params.len(), INFER);
        (known, inherited)
    }

    fn invoke(&mut self, function: Value, call: Call, ticket: Option<Rc<Ticket>>) -> Value {
        let function = self.settle(function);
        let Type::Fun(signature) = self.ty(function.ty).clone() else {
            self.not_a_sequence(&function, "is not a function, so it cannot be called");
            return self.abandon(call, TypeId::UNKNOWN);
        };
        if let Some(written) = call.type_arguments.first() {
            self.report(Diagnostic::new(
                Kind::WrongArguments,
                written.span,
                "a function value takes no type arguments",
            ));
        }
        let param = |&(passing, ty): &_| {
            // A function type does not tell plain `var` from `ref var`, so it allows what either does.
            let plain_var = passing == Passing::Reference && self.catalog.is_compound(ty);
            Param { name: "".into(), ty, passing, plain_var, default: None }
        };
        let params: Vec<_> = signature.params.iter().map(param).collect();
        if self.match_arguments(self.excerpt(call.callee_span), None, &params, &call).is_none() {
            return self.abandon(call, signature.result);
        }
        let (mut before, mut passed) = (Vec::new(), Vec::new());
        for (at, ((_, input), param)) in call.arguments.into_iter().zip(&params).enumerate() {
            let is_piped = at == 0 && call.is_piped;
            let value = self.argument(input, param.passing, param.ty);
            let argument = self.pass(value, param, None);
            // What is piped in is written, and so evaluated, before the function.
            passed.push((at, if is_piped { self.evaluate_now(argument, &mut before) } else { argument }));
        }
        self.note_references(&passed);
        let kind = ExprKind::Invoke(Box::new(function), passed.into_iter().map(|it| it.1).collect());
        let call = Expr { kind, ty: signature.result, span: call.span };
        let call = self.rescued(call, ticket.as_deref(), &mut before);
        sequence(before, call).into()
    }

    /// The position of each argument's parameter.
    fn match_arguments(
        &mut self,
        name: &str,
        id: Option<FunctionId>,
        params: &[Param],
        call: &Call,
    ) -> Option<Vec<usize>> {
        let declared = id.and_then(|id| self.function_info(id)).map(|info| info.span);
        let (mut positions, mut is_given) = (Vec::new(), vec![false; params.len()]);
        let mut error = None;
        for (index, (label, input)) in call.arguments.iter().enumerate() {
            let position = match label {
                Some(label) => {
                    params.iter().position(|param| param.name == label.text).ok_or_else(|| match id {
                        Some(_) => Diagnostic::new(
                            Kind::WrongArguments,
                            label.span,
                            format!("`{name}` has no parameter `{}`", label.text),
                        )
                        .did_you_mean(&label.text, params.iter().map(|param| param.name.as_str())),
                        None => Diagnostic::new(
                            Kind::WrongArguments,
                            label.span,
                            "the arguments of a function value cannot be named",
                        ),
                    })
                }
                None if positions.last().is_some_and(|&last| last + 1 != index) => Err(Diagnostic::new(
                    Kind::WrongArguments,
                    input.span(),
                    "this argument needs a name, as it follows one that is out of order",
                )),
                None if index < params.len() => Ok(index),
                None => Err(wrong_count(name, params.len(), call)
                    .also(input.span(), "there is no parameter for this")),
            };
            match position {
                Ok(at) if std::mem::replace(&mut is_given[at], true) => {
                    error = Some(Diagnostic::new(
                        Kind::WrongArguments,
                        input.span(),
                        format!("`{}` is given twice", params[at].name),
                    ));
                }
                Ok(at) => positions.push(at),
                Err(wrong) => error = Some(wrong),
            }
            if error.is_some() {
                break;
            }
        }
        let missing =
            params.iter().zip(&is_given).filter(|(param, is_given)| !**is_given && param.default.is_none());
        let missing: Vec<_> = missing.map(|(param, _)| format!("`{}`", param.name)).collect();
        let error = match error {
            Some(error) => error,
            None if missing.is_empty() => return Some(positions),
            None if id.is_none() => wrong_count(name, params.len(), call),
            None => Diagnostic::new(
                Kind::WrongArguments,
                call.span,
                format!("this call of `{name}` gives no value for {}", listed(missing)),
            ),
        };
        self.report(match declared {
            Some(span) => error.also(span, "declared here"),
            None => error.note(format!("it takes `({})`", self.parameter_list(params))),
        });
        None
    }

    fn parameter_list(&self, params: &[Param]) -> String {
        let text = |param: &Param| {
            format!("{} {}", self.catalog.type_text(param.ty), param.name).trim_end().to_owned()
        };
        params.iter().map(text).collect::<Vec<_>>().join(", ")
    }

    fn pass(&mut self, value: Value, param: &Param, declared: Option<Span>) -> Argument {
        let span = value.expr.span;
        let explain = |_: &Self, error: Diagnostic| match declared {
            Some(declared) => error.also(declared, "the parameter"),
            None => error,
        };
        if param.passing == Passing::Value {
            let constant = value.root.filter(|&root| self.variables[root].kind == VariableKind::Const);
            if let Some(root) = constant.filter(|_| param.plain_var) {
                let error = self.constant_error(root, "pass", span).label("this goes to a `var` parameter");
                self.report(
                    explain(self, error).note("a parameter that is declared `copy var` takes a `const` too"),
                );
            }
            self.out.effects.extend(value.root.filter(|_| param.plain_var).map(Effect::Change));
            return Argument::Value(self.coerce_with(value, param.ty, explain));
        }
        if value.root.is_none() && param.plain_var && !self.copies_a_variable(&value.expr) {
            let value = self.coerce_with(value, param.ty, explain);
            return Argument::Temporary(self.temporary(param.ty, VariableKind::Var, span), value);
        }
        match self.referred_place(value, param.ty) {
            Some(place) => Argument::Place(place),
            None => Argument::Value(Value::unknown(span).expr),
        }
    }

    /// Whether this may look like a place, or a range of one, while it is only a copy.
    fn copies_a_variable(&self, expr: &Expr) -> bool {
        use Instruction::{Lookup, Slice, Try, Wrap};
        let any = |values: &[Expr]| values.iter().any(|value| self.copies_a_variable(value));
        match &expr.kind {
            ExprKind::Variable(id) => !self.variables[*id].name.is_empty(),
            ExprKind::Path(inner, _) | ExprKind::Open(inner, _) | ExprKind::Sequence(_, inner) => {
                self.copies_a_variable(inner)
            }
            ExprKind::Apply(Lookup | Slice | Try | Wrap(_), operands) => any(&operands[..1]),
            ExprKind::Attempt(options, last) => any(options) || self.copies_a_variable(last),
            ExprKind::If(branches, last) => {
                branches.iter().map(|branch| &branch.1).chain([&**last]).any(|it| self.copies_a_variable(it))
            }
            _ => false,
        }
    }

    /// Ends the narrowing of what a call can change, and warns where it forces a copy.
    pub(super) fn note_references(&mut self, passed: &[(usize, Argument)]) {
        for (_, argument) in passed {
            let Argument::Place(place) = argument else { continue };
            let read = self.read_place(place);
            if let Some(key) = self.key_of(&read) {
                if let Some(referent) = self.variables[place.root].referent.clone() {
                    let through = [&referent[..], &key[1..]].concat();
                    passed.iter().for_each(|(_, other)| self.warn_of_copy(&through, place, other));
                }
                passed.iter().for_each(|(_, other)| self.warn_of_copy(&key, place, other));
            }
            self.note_changed(&read);
        }
    }

    fn warn_of_copy(&mut self, key: &Key, referred: &Place, other: &Argument) {
        let Argument::Value(value) = other else { return };
        let mut whole = value;
        while let ExprKind::Apply(Instruction::As(_) | Instruction::Wrap(_), operands) = &whole.kind {
            whole = &operands[0];
        }
        if self.catalog.is_compound(whole.ty)
            && self.key_of(whole).is_some_and(|it| it.len() < key.len() && overlap(&it, key))
        {
            let warning = Diagnostic::new(
                Kind::HiddenCopy,
                value.span,
                format!("each call copies all of `{}`", self.excerpt(value.span)),
            )
            .label("this must not change during the call")
            .also(referred.span, "while a part of it can")
            .help("pass the whole once as `var`, with the part's position");
            self.report(warning);
        }
    }

    /// Puts named arguments in their places, having evaluated them in the order written.
    fn in_parameter_order(&mut self, passed: Passed, params: &[Param], before: &mut Block) -> Vec<Argument> {
        let is_in_order = passed.is_sorted_by_key(|it| it.0);
        let mut arguments: Vec<_> =
            params.iter().map(|param| Argument::Default(param.name.clone())).collect();
        for (at, argument) in passed {
            arguments[at] = if is_in_order { argument } else { self.evaluate_now(argument, before) };
        }
        arguments
    }

    fn evaluate_now(&mut self, argument: Argument, before: &mut Block) -> Argument {
        match argument {
            Argument::Value(value) => Argument::Value(self.spill(value, before)),
            Argument::Place(mut place) => {
                self.fix_indexes(&mut place, before);
                Argument::Place(place)
            }
            Argument::Temporary(root, value) => {
                let Expr { ty, span, .. } = value;
                before.push(Stmt { kind: StmtKind::Let(root, value), span });
                Argument::Place(Place { root, steps: Vec::new(), ty, span })
            }
            Argument::Default(_) => argument,
        }
    }
}

pub(super) fn wrong_count(name: &str, wanted: usize, call: &Call) -> Diagnostic {
    Diagnostic::new(
        Kind::WrongArguments,
        call.callee_span,
        format!("`{name}` takes {}, not {}", counted(wanted, "argument"), call.arguments.len()),
    )
}
