//! What a random program means. Every read copies deeply, and a reference is a path from a variable.

use std::collections::HashMap;

use crate::program::{Expression, Function, Handling, Mode, Place, Program, Revision, Statement, Variable};
use crate::value::{Step, Value};

const LARGEST_VALUE: usize = 120;
const LARGEST_INTEGER: i64 = 255;
const MOST_STEPS: usize = 3000;

#[derive(Debug)]
pub enum Interruption {
    Stop,
    Skip,
    Return(Value),
    Throw,
    Fault,
    /// The language allows more than one outcome here, or the program has grown too large.
    Unsuitable,
}

type Run<T> = Result<T, Interruption>;

#[derive(Clone, PartialEq)]
struct Address {
    root: usize,
    steps: Vec<Step>,
}

pub enum Argument {
    Value(Value),
    Place(Place),
}

#[derive(Clone, Default)]
pub struct Model {
    values: HashMap<usize, Value>,
    /// The references in scope, innermost last.
    references: Vec<(usize, Address)>,
    flipped: bool,
    steps_taken: usize,
    output: String,
}

impl Model {
    pub fn run_program(program: &Program) -> (String, Run<()>) {
        let mut model = Model::default();
        let ending = model.block(&program.statements);
        (model.output, ending)
    }

    fn block(&mut self, statements: &[Statement]) -> Run<()> {
        let mut deferred = Vec::new();
        let ending = statements.iter().try_for_each(|statement| {
            if let Statement::Defer(body) = statement {
                deferred.push(body);
            }
            self.execute(statement)
        });
        for body in deferred.into_iter().rev() {
            unless_faulting(self.block(body))?;
        }
        ending
    }

    pub fn execute(&mut self, statement: &Statement) -> Run<()> {
        self.steps_taken += 1;
        suitable_if(self.steps_taken < MOST_STEPS)?;
        match statement {
            Statement::Declare(variable, value) => {
                let value = self.evaluate(value)?;
                self.values.insert(variable.id, value);
            }
            Statement::Define(function, arguments) => {
                let result = self.call(function, arguments)?;
                self.output += &format!("[{result}]\n");
            }
            Statement::Assign(place, value) => {
                if self.narrows(place)? {
                    let value = self.evaluate(value)?;
                    self.assign(self.address(place), value)?;
                }
            }
            Statement::Revise(revision) => self.revise(revision)?,
            Statement::Increase(place, value) => {
                let value = self.evaluate(value)?;
                self.increase(self.address(place), value)?;
            }
            Statement::Add(list, item) => {
                let item = self.evaluate(item)?;
                self.increase(self.address(list), Value::Array(vec![item]))?;
            }
            Statement::Pop(list) => {
                let Value::Array(items) = self.resize(&self.address(list))? else { unreachable!() };
                items.pop();
            }
            Statement::Remove(map, key) => {
                let absent = self.read(map)?.part(&Step::Key(key.clone())).is_none();
                let resized = self.resize(&self.address(map));
                let Value::Map(entries) = (if absent { unless_faulting(resized) } else { resized })? else {
                    unreachable!()
                };
                entries.retain(|entry| entry.0 != *key);
                self.output += &format!("{absent}\n");
            }
            Statement::Swap(a, b) => {
                let (first, second) = (self.read(a)?, self.read(b)?);
                let (a, b) = (self.address(a), self.address(b));
                suitable_if(!a.is_around(&b) && !b.is_around(&a))?;
                self.assign(a, second)?;
                self.assign(b, first)?;
            }
            Statement::Print(_, value) => {
                let value = self.evaluate(value)?;
                self.output += &format!("[{value}]\n");
            }
            Statement::Compare(a, b) => {
                let equal = self.read(a)? == self.read(b)?;
                self.output += &format!("{equal}\n");
            }
            Statement::Borrow(name, place, body) => {
                if self.narrows(place)? {
                    self.scoped(vec![(*name, Argument::Place(place.clone()))], body)?;
                }
            }
            Statement::Each(element, collection, body) => {
                let elements = self.elements(*element, collection)?;
                self.passes(elements.into_iter().map(|argument| vec![(*element, argument)]), body)?;
            }
            Statement::Twice(body) => self.passes([Vec::new(), Vec::new()], body)?,
            Statement::Branch(then, otherwise) => {
                self.flipped = !self.flipped;
                self.block(if self.flipped { then } else { otherwise })?;
            }
            Statement::Defer(_) => {}
            Statement::Throw => return Err(Interruption::Throw),
            Statement::Fault => return Err(Interruption::Fault),
            Statement::Stop => return Err(Interruption::Stop),
            Statement::Skip => return Err(Interruption::Skip),
            Statement::Return(value) => {
                return Err(Interruption::Return(unless_faulting(self.evaluate(value))?));
            }
        }
        Ok(())
    }

    fn revise(&mut self, Revision { target, function, arguments, handling, .. }: &Revision) -> Run<()> {
        let value = match (self.call(function, arguments), handling) {
            (Err(Interruption::Throw), Handling::Fallback) => self.read(target)?,
            (Err(Interruption::Throw), Handling::Report) => {
                let kept = self.read(target)?;
                self.output += &format!("[{kept}]\n");
                return Ok(());
            }
            (result, _) => result?,
        };
        self.assign(self.address(target), value)
    }

    fn passes(
        &mut self,
        passes: impl IntoIterator<Item = Vec<(Variable, Argument)>>,
        body: &[Statement],
    ) -> Run<()> {
        for bindings in passes {
            match self.scoped(bindings, body) {
                Err(Interruption::Stop) => break,
                Err(Interruption::Skip) => {}
                ending => ending?,
            }
        }
        Ok(())
    }

    fn scoped(&mut self, bindings: Vec<(Variable, Argument)>, body: &[Statement]) -> Run<()> {
        let outer = self.references.len();
        let ending = self.bind(bindings).and_then(|()| self.block(body));
        self.references.truncate(outer);
        ending
    }

    pub fn bind(&mut self, bindings: Vec<(Variable, Argument)>) -> Run<()> {
        for (variable, argument) in bindings {
            match argument {
                Argument::Value(value) => drop(self.values.insert(variable.id, value)),
                Argument::Place(place) => {
                    let address = self.address(&place);
                    self.at(&address)?;
                    self.references.push((variable.id, address));
                }
            }
        }
        Ok(())
    }

    /// What a loop's variable stands for in each pass.
    pub fn elements(&mut self, element: Variable, collection: &Place) -> Run<Vec<Argument>> {
        let value = self.read(collection)?;
        let arguments = value.parts().into_iter().map(|(step, part)| match element.mode {
            Mode::Reference => {
                let steps = [collection.steps.as_slice(), &[step]].concat();
                Argument::Place(Place { steps, ty: element.ty, ..*collection })
            }
            Mode::Const | Mode::Copy => Argument::Value(part.clone()),
        });
        Ok(arguments.collect())
    }

    pub fn arguments(
        &mut self,
        parameters: &[Variable],
        values: &[Expression],
    ) -> Run<Vec<(Variable, Argument)>> {
        let bindings =
            parameters.iter().zip(values).map(|(parameter, value)| match (parameter.mode, value) {
                (Mode::Reference, Expression::Read(place)) => {
                    Ok((*parameter, Argument::Place(place.clone())))
                }
                _ => Ok((*parameter, Argument::Value(self.evaluate(value)?))),
            });
        bindings.collect()
    }

    fn call(&mut self, function: &Function, arguments: &[Expression]) -> Run<Value> {
        let bindings = self.arguments(&function.parameters, arguments)?;
        match self.scoped(bindings, &function.body) {
            Err(Interruption::Return(result)) => Ok(result),
            ending => Err(ending.expect_err("a body ends with a return")),
        }
    }

    fn evaluate(&mut self, expression: &Expression) -> Run<Value> {
        let mut all = |items: &[Expression]| items.iter().map(|item| self.evaluate(item)).collect::<Run<_>>();
        let value = match expression {
            Expression::Array(items) => Value::Array(all(items)?),
            Expression::Record(fields) => Value::Record(all(fields)?),
            Expression::Scalar(value) => value.clone(),
            Expression::Read(place) => self.read(place)?,
            Expression::Join(left, right) | Expression::Interpolation(left, right) => {
                match (self.evaluate(left)?, self.evaluate(right)?) {
                    (Value::Str(left), Value::Str(right)) => Value::Str(left + &right),
                    _ => unreachable!(),
                }
            }
            Expression::Map(entries) => {
                let entries = entries.iter().map(|(key, value)| Ok((key.clone(), self.evaluate(value)?)));
                Value::Map(entries.collect::<Run<_>>()?)
            }
            Expression::Maybe(None) => Value::Maybe(None),
            Expression::Maybe(Some(inner)) => Value::Maybe(Some(Box::new(self.evaluate(inner)?))),
            Expression::Member(member, inner) => Value::Member(*member, Box::new(self.evaluate(inner)?)),
            Expression::Same(_, inner) => self.evaluate(inner)?,
            Expression::Call(function, arguments) => self.call(function, arguments)?,
        };
        suitable_if(value.size() <= LARGEST_VALUE)?;
        Ok(value)
    }

    pub fn read(&mut self, place: &Place) -> Run<Value> {
        self.at(&self.address(place)).cloned()
    }

    fn narrows(&mut self, place: &Place) -> Run<bool> {
        for (steps, member) in place.narrowings() {
            let mut union = unless_faulting(self.read(&Place { steps: steps.to_vec(), ..*place }))?;
            if union.part(&Step::Narrow(member)).is_none() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn assign(&mut self, mut address: Address, value: Value) -> Run<()> {
        if let Ok(place) = self.at(&address) {
            *place = value;
            // A reference into the old value may go on with the new one, or make this a fault.
            return suitable_if(!self.is_referred_into(&address));
        }
        let Some(Step::Key(key)) = address.steps.last().cloned() else { return self.at(&address).map(drop) };
        address.steps.pop();
        let Value::Map(entries) = self.resize(&address)? else { unreachable!() };
        entries.push((key, value));
        Ok(())
    }

    fn increase(&mut self, address: Address, amount: Value) -> Run<()> {
        let adds_nothing = matches!(&amount, Value::Array(items) if items.is_empty());
        suitable_if(!adds_nothing || !self.is_referred_into(&address))?;
        match (self.resize(&address)?, amount) {
            (Value::Integer(number), Value::Integer(more)) => {
                *number += more;
                return suitable_if(*number <= LARGEST_INTEGER);
            }
            (Value::Str(text), Value::Str(more)) => *text += &more,
            (Value::Array(items), Value::Array(more)) => items.extend(more),
            _ => unreachable!(),
        }
        Ok(())
    }

    fn resize(&mut self, address: &Address) -> Run<&mut Value> {
        if self.is_referred_into(address) { Err(Interruption::Fault) } else { self.at(address) }
    }

    fn is_referred_into(&self, address: &Address) -> bool {
        self.references.iter().any(|(_, target)| address.is_around(target))
    }

    fn address(&self, place: &Place) -> Address {
        let reference = self.references.iter().rfind(|(id, _)| *id == place.variable.id);
        let mut address = match reference {
            Some((_, target)) => target.clone(),
            None => Address { root: place.variable.id, steps: Vec::new() },
        };
        address.steps.extend(place.steps.iter().cloned());
        address
    }

    fn at(&mut self, address: &Address) -> Run<&mut Value> {
        let root = self.values.get_mut(&address.root).ok_or(Interruption::Unsuitable)?;
        address.steps.iter().try_fold(root, |value, step| {
            value.part(step).ok_or(match step {
                Step::Index(_) | Step::Unwrap => Interruption::Fault,
                // A write through a missing key inserts a default, which the model does not know.
                _ => Interruption::Unsuitable,
            })
        })
    }
}

impl Address {
    fn is_around(&self, inner: &Address) -> bool {
        self.root == inner.root
            && self.steps.len() < inner.steps.len()
            && inner.steps.starts_with(&self.steps)
    }
}

fn suitable_if(condition: bool) -> Run<()> {
    if condition { Ok(()) } else { Err(Interruption::Unsuitable) }
}

/// For where a fault in the model need not be one in Dargon. On the way out of a block, for one, the model
/// still holds references that are past their last use.
fn unless_faulting<T>(result: Run<T>) -> Run<T> {
    result.map_err(|interruption| match interruption {
        Interruption::Fault => Interruption::Unsuitable,
        other => other,
    })
}
