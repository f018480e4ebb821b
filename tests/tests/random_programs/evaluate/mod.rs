//! The reference evaluator. It walks the tree, copies every value, and shares no code with the VM.

mod calls;
mod expressions;
mod loops;
mod numbers;
mod operations;
mod patterns;

pub use self::numbers::{rounded, symbol};
use self::operations::Part;
use crate::program::{Block, Expression, Place, Program, Statement, StatementKind, Tamed, Variable};
use crate::types::Type;
use crate::value::{Shared, Value};

const FUEL: u32 = 60_000;
const MOST_CALLS: usize = 24;
const MOST_SIZE: usize = 150;

/// The line of a call that the standard library makes.
pub const IN_LIBRARY: u32 = u32::MAX;

pub struct Prediction {
    pub output: String,
    pub fault: Option<Fault>,
    pub calls_ended_by_callbacks: usize,
}

#[derive(Debug)]
pub struct Fault {
    pub message: String,
    /// Of each call that was under way, innermost first.
    pub lines: Vec<u32>,
}

/// `None` if the program takes too long, makes too large a value, or has a `$` that fails.
pub fn predict(program: &Program) -> Option<Prediction> {
    let mut evaluator = Evaluator::new(program, None);
    evaluator.precompute().ok()?;
    let fault = match evaluator.run() {
        Ok(()) => None,
        Err(Jump::Fault(fault)) => Some(fault),
        Err(_) => return None,
    };
    Some(Prediction {
        output: evaluator.output,
        fault,
        calls_ended_by_callbacks: evaluator.calls_ended_by_callbacks,
    })
}

/// Runs the program, and tames whatever goes wrong. Gives the nodes that faulted, with the messages.
pub fn rehearse(program: &Program) -> Option<Vec<(Tamed, String)>> {
    let mut evaluator = Evaluator::new(program, Some(Vec::new()));
    evaluator.precompute().ok()?;
    evaluator.run().ok().and(evaluator.tamed)
}

/// Why a statement or an expression has not reached its end.
enum Jump {
    Stop(usize),
    Skip(usize),
    /// Also for an error that is thrown.
    Return(Value),
    /// A callback's error, on its way to the call with this number.
    EndCall(usize, Value),
    Fault(Fault),
    /// A value, a loop or a recursion has grown too far.
    Excess,
    OutOfFuel,
}

struct Evaluator<'a> {
    program: &'a Program,
    globals: Vec<(usize, Shared)>,
    frame: Frame,
    /// The line of each caller.
    calls: Vec<u32>,
    /// The numbers of the calls that are under way.
    open_calls: Vec<usize>,
    calls_made: usize,
    calls_ended_by_callbacks: usize,
    output: String,
    fuel: u32,
    /// `Some` in a rehearsal.
    tamed: Option<Vec<(Tamed, String)>>,
}

#[derive(Clone, Default)]
struct Frame {
    variables: Vec<(usize, Shared)>,
    type_argument: Option<Type>,
    ends: Option<usize>,
    line: u32,
}

impl<'a> Evaluator<'a> {
    fn new(program: &'a Program, tamed: Option<Vec<(Tamed, String)>>) -> Self {
        let (globals, frame, calls, open_calls, calls_made, calls_ended_by_callbacks, output) =
            Default::default();
        Evaluator {
            program,
            globals,
            frame,
            calls,
            open_calls,
            calls_made,
            calls_ended_by_callbacks,
            output,
            fuel: FUEL,
            tamed,
        }
    }

    fn precompute(&mut self) -> Result<(), Jump> {
        self.program.precomputed.iter().try_for_each(|expression| self.value(expression).map(drop))
    }

    fn run(&mut self) -> Result<(), Jump> {
        self.program.globals.iter().try_for_each(|global| self.statement(global))?;
        self.globals = self.frame.variables.clone();
        self.block(&self.program.main)
    }

    fn block(&mut self, block: &Block) -> Result<(), Jump> {
        self.block_with(Vec::new(), block)
    }

    fn block_with(&mut self, bindings: Vec<(&Variable, Value)>, block: &Block) -> Result<(), Jump> {
        let outer = self.frame.variables.len();
        bindings.into_iter().for_each(|(variable, value)| self.declare(variable, value));
        let mut deferred = Vec::new();
        let mut ending = block.iter().try_for_each(|statement| {
            if let StatementKind::Defer(code) = &statement.kind {
                deferred.push(code);
            }
            self.statement(statement)
        });
        for code in deferred.into_iter().rev() {
            ending = match (ending, self.block(code)) {
                (Err(first @ Jump::Fault(_)), Err(Jump::Fault(_) | Jump::EndCall(..))) => Err(first),
                (Err(first @ Jump::EndCall(outer, _)), Err(Jump::EndCall(inner, _))) if outer <= inner => {
                    Err(first)
                }
                (Err(first @ (Jump::Excess | Jump::OutOfFuel)), _) => Err(first),
                (first, later) => later.and(first),
            };
        }
        self.frame.variables.truncate(outer);
        ending
    }

    fn statement(&mut self, statement: &Statement) -> Result<(), Jump> {
        if statement.tamed.get() {
            return Ok(());
        }
        self.frame.line = statement.line.get();
        match self.execute(&statement.kind) {
            Err(jump) if self.tames(&jump, &statement.tamed) => Ok(()),
            ending => ending,
        }
    }

    fn execute(&mut self, statement: &StatementKind) -> Result<(), Jump> {
        match statement {
            StatementKind::Declare(variable, value) => {
                self.value(value).map(|value| self.declare(variable, value))
            }
            StatementKind::Define(variable, function) => {
                self.declare(variable, self.close_over(function));
                Ok(())
            }
            StatementKind::Assign(place, operator, value) => self.change(place, Some(value), |old, new| {
                *old = operator.map_or(Ok(new.clone()), |operator| numbers::binary(operator, old, &new))?;
                Ok(())
            }),
            StatementKind::AssignEach(places, tuple) => {
                let paths: Vec<_> = places.iter().map(|place| self.path(place)).collect::<Result<_, _>>()?;
                let tuple = self.value(tuple)?;
                places.iter().zip(&paths).zip(tuple.parts()).try_for_each(|((place, path), part)| {
                    self.change_at(place, path, |old| {
                        old.clone_from(part);
                        Ok(())
                    })
                })
            }
            StatementKind::Add(place, item) => self.change(place, Some(item), |list, item| {
                *list = numbers::binary(dgm_format::Operator::Add, list, &Value::Array(vec![item]))?;
                Ok(())
            }),
            StatementKind::Pop(place) => {
                let last = self.change(place, None, |list, _| Ok(operations::remove(list, None)));
                last.map(|last| self.print(&last.unwrap_or(Value::None)))
            }
            StatementKind::RemoveKey(place, key) => {
                let value = self.change(place, Some(key), |map, key| Ok(operations::remove(map, Some(key))));
                value.map(|value| self.print(&Value::Bool(value.is_none())))
            }
            StatementKind::Print(value) => self.value(value).map(|value| self.print(&value)),
            StatementKind::Assert(condition) => {
                let holds = self.holds(condition)?;
                self.check(if holds { Ok(()) } else { Err("unexpected".into()) })
            }
            StatementKind::If(condition, then, otherwise) => {
                self.holds(condition).and_then(|holds| self.block(if holds { then } else { otherwise }))
            }
            StatementKind::Match { subject, arms, otherwise, .. } => {
                let value = self.value(subject)?;
                match arms.iter().find(|(variable, _)| patterns::fits(variable, &value)) {
                    Some((variable, body)) => self.block_with(vec![(variable, value)], body),
                    None => self.block(otherwise),
                }
            }
            StatementKind::Catch(subject, [success, failure]) => match self.value(subject)? {
                Value::Error(message) => self.block_with(vec![(&failure.0, Value::Str(message))], &failure.1),
                value => self.block_with(vec![(&success.0, value)], &success.1),
            },
            StatementKind::Count { counter, bounds, body } => self.count(counter, bounds, body),
            StatementKind::Each { key, value, collection, body } => self.each([key, value], collection, body),
            StatementKind::While { tests_first, condition, body } => {
                let (mut tests, line) = (*tests_first, self.frame.line);
                self.repeat(body, |this| {
                    this.frame.line = line;
                    let goes_on = !std::mem::replace(&mut tests, true) || this.holds(condition)?;
                    Ok(goes_on.then(Vec::new))
                })
            }
            StatementKind::Defer(_) => Ok(()),
            StatementKind::Stop(inner) => Err(Jump::Stop(*inner)),
            StatementKind::Skip(inner) => Err(Jump::Skip(*inner)),
            StatementKind::Return(value) => Err(Jump::Return(self.value(value)?)),
            StatementKind::Throw(message) => Err(Jump::Return(Value::Error(self.value(message)?.plain()))),
        }
    }

    /// The indexes are evaluated first, then the operand, and only then is the place looked up.
    fn change<T>(
        &mut self,
        place: &Place,
        operand: Option<&Expression>,
        change: impl FnOnce(&mut Value, Value) -> Result<T, String>,
    ) -> Result<T, Jump> {
        let path = self.path(place)?;
        let operand = operand.map_or(Ok(Value::None), |operand| self.value(operand))?;
        self.change_at(place, &path, |target| change(target, operand))
    }

    fn change_at<T>(
        &mut self,
        place: &Place,
        path: &[Part],
        change: impl FnOnce(&mut Value) -> Result<T, String>,
    ) -> Result<T, Jump> {
        let cell = self.variable(&place.root);
        let mut whole = cell.borrow().clone();
        let target = (path.iter().zip(&place.steps))
            .try_fold(&mut whole, |value, (part, (_, ty))| operations::part_to_write(value, part, ty));
        let result = self.check(target.and_then(change));
        if whole.size() > MOST_SIZE {
            return Err(Jump::Excess);
        }
        // Keys that were inserted on the way to a fault stay.
        cell.replace(whole);
        result
    }

    fn declare(&mut self, variable: &Variable, value: Value) {
        patterns::bind(&mut self.frame.variables, variable, Shared::new(value.into()));
    }

    fn variable(&self, variable: &Variable) -> Shared {
        let found = self.frame.variables.iter().rfind(|(id, _)| *id == variable.id);
        found.expect("the variable is in scope").1.clone()
    }

    fn print(&mut self, value: &Value) {
        self.output.extend([value.plain(), "\n".into()]);
    }

    fn check<T>(&self, result: Result<T, String>) -> Result<T, Jump> {
        result.map_err(|message| {
            let lines = std::iter::once(&self.frame.line).chain(self.calls.iter().rev()).copied().collect();
            Jump::Fault(Fault { message, lines })
        })
    }

    fn burn_fuel(&mut self) -> Result<(), Jump> {
        self.fuel = self.fuel.checked_sub(1).ok_or(Jump::OutOfFuel)?;
        Ok(())
    }

    fn tames(&mut self, jump: &Jump, node: &Tamed) -> bool {
        match (jump, &mut self.tamed) {
            (Jump::Fault(fault), Some(tamed)) => tamed.push((node.clone(), fault.message.clone())),
            (Jump::Excess, Some(_)) => {}
            _ => return false,
        }
        node.set(true);
        true
    }
}
