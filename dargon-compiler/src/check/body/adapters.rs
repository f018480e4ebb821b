//! Conversions that need code of their own: an array or a map is copied part by part, and a function is wrapped
//! in one that converts what it takes and gives. Each is a function literal that no source spells out.

use std::rc::Rc;

use dgm_format::{Builtin, Callee, FunType, Instruction, Length, Literal, Passing, Role, Type, TypeId};

use super::BodyChecker;
use super::returns::Output;
use super::value::{Value, jump, sequence, statement, step};
use crate::check::def::Parameter;
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{
    Argument, Block, Expr, ExprKind, Jump, Loop, LoopKind, Place, Step, StepKind, Stmt, StmtKind, VariableId,
    VariableKind,
};

impl BodyChecker<'_, '_> {
    /// Declares a function of this type, whose statements `body` makes of its parameters.
    fn synthesize(
        &mut self,
        ty: &FunType,
        span: Span,
        body: impl FnOnce(&mut Self, &[VariableId]) -> Block,
    ) -> Expr {
        let function = self.declare_function(&ast::Name { text: "<fun>".into(), span }, Role::Literal);
        let parameters: Rc<[_]> =
            ty.params.iter().map(|&(passing, ty)| Parameter::unnamed(passing, ty, span)).collect();
        self.in_frame(function, Output::known(ty.result, None), span, |checker| {
            let kind = |passing| {
                if passing == Passing::Value { VariableKind::Const } else { VariableKind::Reference }
            };
            let params: Vec<_> =
                ty.params.iter().map(|&(passing, ty)| checker.temporary(ty, kind(passing), span)).collect();
            let block = checker.deeper(1, span, |checker| body(checker, &params)).unwrap_or_default();
            (params, block, ())
        });
        self.literal_value(function, parameters, ty.result, span)
    }

    /// An array or a map as one with other parts.
    pub(super) fn convert_parts(&mut self, whole: Expr, to: TypeId) -> Expr {
        let (ty, span) = (FunType { params: [(Passing::Value, whole.ty)].into(), result: to }, whole.span);
        let converter = self.synthesize(&ty, span, |checker, params| {
            let (mut block, source) = (Vec::new(), checker.read(params[0], span));
            let converted = match *checker.ty(to) {
                Type::Array(element, length) => checker.converted_array(source, element, length, &mut block),
                _ => checker.converted_map(source, to, &mut block),
            };
            let value = checker.convert(converted, to);
            block.push(statement(jump(Jump::Return(Some(Box::new(value))), span)));
            block
        });
        let mut before = Vec::new();
        let arguments = vec![Argument::Value(self.spill(whole, &mut before))];
        sequence(before, Expr { kind: ExprKind::Invoke(Box::new(converter), arguments), ty: to, span })
    }

    fn converted_array(&mut self, source: Expr, element: TypeId, length: Length, out: &mut Block) -> Expr {
        let (span, resizable) = (source.span, self.catalog.types.array(element, Length::Resizable));
        let empty = self.default_of(resizable, span);
        let grown = self.accumulate(empty, source, out, |checker, place, _, value| {
            let arguments = vec![Argument::Place(place), Argument::Value(checker.convert(value, element))];
            statement(Expr { kind: ExprKind::Builtin(Builtin::ArrayAdd, arguments), ty: TypeId::VOID, span })
        });
        let Length::Fixed(count) = length else { return grown };

        // An array of a fixed length cannot grow, and its elements may have no default to start with.
        let fixed = self.catalog.types.array(element, length);
        if count == 0 {
            return self.apply(Instruction::Array(fixed, 0), Vec::new(), fixed, span);
        }
        let [one, count] = [1, count].map(|number| self.int(number.into(), TypeId::INT, span));
        let first = step(grown.clone(), StepKind::Index(one), element, span);
        let filled = self.apply(Instruction::Fill(fixed), vec![count, first], fixed, span);
        self.accumulate(filled, grown, out, |_, place, position, value| store(place, position, value))
    }

    fn converted_map(&mut self, source: Expr, to: TypeId, out: &mut Block) -> Expr {
        let [to_key, to_value] = self.map_in(to).unwrap_or([TypeId::UNKNOWN; 2]);
        let empty = self.default_of(to, source.span);
        self.accumulate(empty, source, out, |checker, place, key, value| {
            store(place, checker.convert(key, to_key), checker.convert(value, to_value))
        })
    }

    /// Starts a variable, and has `add` change it for each position or key and value of `source`.
    fn accumulate(
        &mut self,
        start: Expr,
        source: Expr,
        out: &mut Block,
        add: impl FnOnce(&mut Self, Place, Expr, Expr) -> Stmt,
    ) -> Expr {
        let (ty, span) = (start.ty, source.span);
        let element = self.array_in(source.ty).map_or(TypeId::UNKNOWN, |(element, _)| element);
        let parts = self.map_in(source.ty).unwrap_or([TypeId::INT, element]);
        let root = self.temporary(ty, VariableKind::Var, span);
        let [key, value] = parts.map(|ty| self.temporary(ty, VariableKind::Const, span));
        let [read_key, read_value] = [key, value].map(|id| self.read(id, span));
        let body = vec![add(self, Place { root, steps: Vec::new(), ty, span }, read_key, read_value)];
        let kind = LoopKind::Each { key: Some(key), value: Some(value), collection: source };
        out.extend(
            [StmtKind::Let(root, start), StmtKind::Loop(Box::new(Loop { kind, body }))]
                .map(|kind| Stmt { kind, span }),
        );
        self.read(root, span)
    }

    /// A function as one of another type. One that is `none` stays so.
    pub(super) fn convert_function(&mut self, function: Expr, wanted: &FunType, to: TypeId) -> Expr {
        let span = function.span;
        let own = match (&function.kind, self.literal(&function), self.ty(function.ty)) {
            (ExprKind::Closure(callee), ..)
                if self.catalog.functions[callee.function].role == Role::Named =>
            {
                return self.forward_to_named(callee.clone(), wanted, span);
            }
            (_, Some(&Literal::Function(function)), _) => {
                return self.forward_to_named(Callee { function, type_args: [].into() }, wanted, span);
            }
            (.., Type::Fun(own)) => own.clone(),
            _ => return Value::placeholder(to, span).expr,
        };
        let mut before = Vec::new();
        let held = self.spill(function, &mut before);
        let exists = self.apply(Instruction::Exists, vec![held.clone()], TypeId::BOOL, span);
        let wrapper =
            self.forward(&own, wanted, span, |arguments| ExprKind::Invoke(Box::new(held), arguments));
        let kind = ExprKind::If(vec![(exists, wrapper)], Box::new(self.default_of(to, span)));
        sequence(before, Expr { kind, ty: to, span })
    }

    /// A function with no parameters and no output, as one that gives the default of `output`.
    pub(super) fn give_output(&mut self, function: Expr, own: &FunType, output: TypeId) -> Expr {
        let (span, throws, mut before) = (function.span, own.result != TypeId::VOID, Vec::new());
        let result = if throws { self.catalog.types.fallible(output) } else { output };
        let held = self.spill(function, &mut before);
        let wrapper = self.synthesize(&FunType { params: [].into(), result }, span, |checker, _| {
            let mut call = Expr { kind: ExprKind::Invoke(Box::new(held), Vec::new()), ty: own.result, span };
            if throws {
                call = checker.apply(Instruction::Try, vec![call], TypeId::VOID, span);
            }
            let value = checker.default_of(output, span);
            vec![statement(call), statement(checker.returned(value.into()))]
        });
        sequence(before, wrapper)
    }

    /// A function of the wanted type that calls a named one, whose last parameters may take their defaults.
    pub(super) fn forward_to_named(&mut self, callee: Callee, wanted: &FunType, span: Span) -> Expr {
        let left_out = self.catalog.functions[callee.function].params.iter().skip(wanted.params.len());
        let defaults: Vec<_> = left_out.map(|param| Argument::Default(param.name.clone())).collect();
        let own = self.catalog.signature(&callee);
        self.forward(&own, wanted, span, |arguments| ExprKind::Call(callee, [arguments, defaults].concat()))
    }

    /// A function of the wanted type that hands its arguments to `call`, whose type is `own`.
    fn forward(
        &mut self,
        own: &FunType,
        wanted: &FunType,
        span: Span,
        call: impl FnOnce(Vec<Argument>) -> ExprKind,
    ) -> Expr {
        self.synthesize(wanted, span, |checker, params| {
            let argument = |(&root, &(passing, ty)): (&VariableId, _)| match passing {
                Passing::Value => Argument::Value(checker.convert(checker.read(root, span), ty)),
                Passing::Reference => Argument::Place(Place { root, steps: Vec::new(), ty, span }),
            };
            let arguments = params.iter().zip(&own.params).map(argument).collect();
            vec![statement(checker.returned(Expr { kind: call(arguments), ty: own.result, span }.into()))]
        })
    }
}

/// `container[index] = value;`
fn store(mut container: Place, index: Expr, value: Expr) -> Stmt {
    let (ty, span) = (value.ty, container.span);
    container.steps.push(Step { kind: StepKind::Index(index), ty, span });
    Stmt { kind: StmtKind::Assign(Place { ty, ..container }, value), span }
}
