//! Calling functions, and the errors that leave them.

use std::rc::Rc;

use super::patterns::bind;
use super::{Evaluator, Frame, IN_LIBRARY, Jump, MOST_CALLS};
use crate::program::{Callee, Expression, ExpressionKind, Function, Mode};
use crate::types::Type;
use crate::value::{Closure, Shared, Value};

impl Evaluator<'_> {
    pub(super) fn close_over(&self, function: &Rc<Function>) -> Value {
        let Frame { variables, type_argument, .. } = self.frame.clone();
        Value::Function(Closure { function: function.clone(), variables, type_argument, ends: None })
    }

    pub(super) fn top_level(&self, index: usize, type_argument: Option<Type>) -> Closure {
        let function = self.program.functions[index].clone();
        Closure { function, variables: self.globals.clone(), type_argument, ends: None }
    }

    pub(super) fn throw(&self, error: Value) -> Jump {
        match self.frame.ends {
            None => Jump::Return(error),
            Some(call) if self.open_calls.contains(&call) => Jump::EndCall(call, error),
            // The callback has outlived its call, so its error would end the program.
            Some(_) => Jump::Excess,
        }
    }

    pub(super) fn call(&mut self, callee: &Callee, arguments: &[Expression]) -> Result<Value, Jump> {
        let closure = match callee {
            Callee::TopLevel(index, ty) => {
                Some(self.top_level(*index, ty.as_ref().map(|ty| self.concrete(ty))))
            }
            Callee::Variable(variable) => Some(self.variable(variable).borrow().closure().clone()),
            Callee::Map | Callee::Filter => None,
        };
        let cell = |(position, argument): (usize, &Expression)| {
            let mode = closure.as_ref().map(|closure| closure.function.signature.parameters[position].mode);
            match (&argument.kind, mode) {
                (ExpressionKind::Read(place), Some(Mode::Reference)) => Ok(self.variable(&place.root)),
                _ => self.value(argument).map(|value| Shared::new(value.into())),
            }
        };
        let cells: Vec<Shared> = arguments.iter().enumerate().map(cell).collect::<Result<_, _>>()?;

        self.calls_made += 1;
        let number = self.calls_made;
        for (argument, cell) in arguments.iter().zip(&cells) {
            if matches!(&argument.actual().kind, ExpressionKind::Lambda(function) if function.is_callback)
                && let Value::Function(callback) = &mut *cell.borrow_mut()
            {
                callback.ends = Some(number);
            }
        }
        self.open_calls.push(number);
        let ending = match closure {
            Some(closure) => self.invoke(&closure, cells),
            None => self.within(Frame { line: IN_LIBRARY, ..Frame::default() }, |this| {
                this.walk(callee, &cells[0].borrow(), cells[1].borrow().closure())
            }),
        };
        self.open_calls.pop();
        match ending {
            Err(Jump::EndCall(call, error)) if call == number => {
                self.calls_ended_by_callbacks += 1;
                Err(self.throw(error))
            }
            ending => ending,
        }
    }

    fn walk(&mut self, callee: &Callee, array: &Value, closure: &Closure) -> Result<Value, Jump> {
        let mut results = Vec::new();
        for item in array.parts() {
            let given = self.invoke(closure, vec![Shared::new(item.clone().into())])?;
            results.extend(match callee {
                Callee::Map => Some(given),
                _ => (given == Value::Bool(true)).then(|| item.clone()),
            });
        }
        Ok(Value::Array(results))
    }

    pub(super) fn invoke(&mut self, closure: &Closure, arguments: Vec<Shared>) -> Result<Value, Jump> {
        let Closure { function, mut variables, type_argument, ends } = closure.clone();
        for (parameter, cell) in function.signature.parameters.iter().zip(arguments) {
            bind(&mut variables, parameter, cell);
        }
        self.within(Frame { variables, type_argument, ends, line: 0 }, |this| {
            match this.block(&function.body) {
                Err(Jump::Return(value)) => Ok(value),
                Err(other) => Err(other),
                Ok(()) => panic!("a function has ended without a result"),
            }
        })
    }

    fn within(
        &mut self,
        frame: Frame,
        run: impl FnOnce(&mut Self) -> Result<Value, Jump>,
    ) -> Result<Value, Jump> {
        if self.calls.len() == MOST_CALLS {
            return Err(Jump::Excess);
        }
        let caller = std::mem::replace(&mut self.frame, frame);
        self.calls.push(caller.line);
        let ending = run(self);
        self.calls.pop();
        self.frame = caller;
        ending
    }
}
