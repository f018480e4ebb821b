//! The reference evaluator. It walks the tree, copies every value, and shares no code with the VM.

mod expressions;
mod numbers;
mod operations;

pub use self::numbers::{rounded, symbol};
use crate::program::{Block, Expression, Place, Program, Statement, StatementKind, Tamed, Variable};
use crate::types::Type;
use crate::value::{Shared, Value};

const FUEL: u32 = 60_000;
const MOST_CALLS: usize = 24;
const MOST_PASSES: usize = 60;
const MOST_SIZE: usize = 150;

pub struct Prediction {
    pub output: String,
    pub fault: Option<Fault>,
}

#[derive(Debug)]
pub struct Fault {
    pub message: String,
    /// Of each call that was under way, innermost first.
    pub lines: Vec<u32>,
}

/// `None` if the program takes too long, or makes too large a value.
pub fn predict(program: &Program) -> Option<Prediction> {
    let mut evaluator = Evaluator::new(program, None);
    let fault = match evaluator.run() {
        Ok(()) => None,
        Err(Jump::Fault(fault)) => Some(fault),
        Err(_) => return None,
    };
    Some(Prediction { output: evaluator.output, fault })
}

/// Runs the program, and tames whatever goes wrong. Gives the nodes that faulted, with the messages.
pub fn rehearse(program: &Program) -> Option<Vec<(Tamed, String)>> {
    let mut evaluator = Evaluator::new(program, Some(Vec::new()));
    evaluator.run().ok().and(evaluator.tamed)
}

/// Why a statement or an expression has not reached its end.
enum Jump {
    Stop,
    Skip,
    /// Also for an error that is thrown.
    Return(Value),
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
    output: String,
    fuel: u32,
    /// `Some` in a rehearsal.
    tamed: Option<Vec<(Tamed, String)>>,
}

#[derive(Clone, Default)]
struct Frame {
    variables: Vec<(usize, Shared)>,
    type_argument: Option<Type>,
    line: u32,
}

impl<'a> Evaluator<'a> {
    fn new(program: &'a Program, tamed: Option<Vec<(Tamed, String)>>) -> Self {
        let (globals, frame, calls, output) = Default::default();
        Evaluator { program, globals, frame, calls, output, fuel: FUEL, tamed }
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
                (Err(first @ Jump::Fault(_)), Err(Jump::Fault(_))) => Err(first),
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
                match arms.iter().find(|(variable, _)| value.is(&variable.ty)) {
                    Some((variable, body)) => self.block_with(vec![(variable, value)], body),
                    None => self.block(otherwise),
                }
            }
            StatementKind::Catch(subject, [success, failure]) => match self.value(subject)? {
                Value::Error(message) => self.block_with(vec![(&failure.0, Value::Str(message))], &failure.1),
                value => self.block_with(vec![(&success.0, value)], &success.1),
            },
            StatementKind::Count { counter, bounds, body } => self.count(counter, bounds, body),
            StatementKind::Each { key, value, collection, body } => {
                let mut entries = self.value(collection)?.entries().into_iter();
                self.repeat(body, |_| Ok(entries.next().map(|(at, item)| vec![(key, at), (value, item)])))
            }
            StatementKind::While { tests_first, condition, body } => {
                let (mut tests, line) = (*tests_first, self.frame.line);
                self.repeat(body, |this| {
                    this.frame.line = line;
                    let goes_on = !std::mem::replace(&mut tests, true) || this.holds(condition)?;
                    Ok(goes_on.then(Vec::new))
                })
            }
            StatementKind::Defer(_) => Ok(()),
            StatementKind::Stop => Err(Jump::Stop),
            StatementKind::Skip => Err(Jump::Skip),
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
        let cell = self.variable(&place.root);
        let mut whole = cell.borrow().clone();
        let target = (path.iter().zip(&place.steps))
            .try_fold(&mut whole, |value, (part, (_, ty))| operations::part_to_write(value, part, ty));
        let result = self.check(target.and_then(|target| change(target, operand)));
        if whole.size() > MOST_SIZE {
            return Err(Jump::Excess);
        }
        // Keys that were inserted on the way to a fault stay.
        cell.replace(whole);
        result
    }

    fn count(&mut self, counter: &Variable, bounds: &[Expression; 3], body: &Block) -> Result<(), Jump> {
        let Value::Int(first, int) = self.value(&bounds[0])? else { panic!("a counter is an integer") };
        let (last, step) = (self.value(&bounds[1])?.integer(), self.value(&bounds[2])?.integer());
        self.check(if step == 0 { Err("a loop's step cannot be 0".into()) } else { Ok(()) })?;
        let mut values =
            (0..).map(|pass| first + pass * step).take_while(|at| (last - at) * step.signum() >= 0);
        self.repeat(body, |_| Ok(values.next().map(|at| vec![(counter, Value::Int(at, int))])))
    }

    fn repeat<'v>(
        &mut self,
        body: &Block,
        mut next_pass: impl FnMut(&mut Self) -> Result<Option<Vec<(&'v Variable, Value)>>, Jump>,
    ) -> Result<(), Jump> {
        for _ in 0..MOST_PASSES {
            let Some(bindings) = next_pass(self)? else { return Ok(()) };
            match self.block_with(bindings, body) {
                Ok(()) | Err(Jump::Skip) => {}
                Err(Jump::Stop) => return Ok(()),
                other => return other,
            }
        }
        Err(Jump::Excess)
    }

    fn declare(&mut self, variable: &Variable, value: Value) {
        self.frame.variables.push((variable.id, Shared::new(value.into())));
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
