//! What the instructions mean, with every value copied deeply.

use std::collections::HashMap;
use std::fmt;

use crate::ops::{CALLS, CLEANUP_OUTPUT, FUEL, Home, Op, Ty, Var};

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Int(i32),
    Str(String),
    Array(Vec<Value>),
    Record(Vec<Value>),
    None,
}

impl Value {
    /// What the variables around the block start with.
    pub fn first(ty: Ty) -> Self {
        Self::of(ty, &mut || 1)
    }

    pub fn of(ty: Ty, number: &mut dyn FnMut() -> i32) -> Self {
        match (ty, ty.fields(), ty.element()) {
            (_, Some(fields), _) => Self::Record(fields.map(|field| Self::of(field, number)).into()),
            (.., Some(element)) => Self::Array((0..3).map(|_| Self::of(element, number)).collect()),
            (Ty::Int, ..) => Self::Int(number()),
            (Ty::MaybeStr, ..) if number() == 2 => Self::None,
            _ => Self::Str(format!("s{}", number())),
        }
    }

    pub fn literal(&self) -> String {
        match self {
            Self::Str(text) => format!("\"{text}\""),
            Self::Array(items) => {
                format!("[{}]", items.iter().map(Self::literal).collect::<Vec<_>>().join(","))
            }
            Self::Record(fields) => format!("{{a = {}, b = {}}}", fields[0].literal(), fields[1].literal()),
            other => other.to_string(),
        }
    }

    fn part(&mut self, at: usize) -> Option<&mut Self> {
        let (Self::Array(parts) | Self::Record(parts)) = self else { unreachable!() };
        parts.get_mut(at)
    }

    fn int(&self) -> i32 {
        let Self::Int(value) = self else { unreachable!() };
        *value
    }

    fn add(self, other: Self) -> Option<Self> {
        Some(match (self, other) {
            (Self::Str(a), Self::Str(b)) => Self::Str(a + &b),
            (Self::Array(a), Self::Array(b)) => Self::Array([a, b].concat()),
            (a, b) => Self::Int(a.int().checked_add(b.int())?),
        })
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(value) => write!(out, "{value}"),
            Self::Str(text) => out.write_str(text),
            Self::Array(_) => out.write_str(&self.literal()),
            Self::Record(fields) => write!(out, "{{a:{}, b:{}}}", fields[0].literal(), fields[1].literal()),
            Self::None => out.write_str("none"),
        }
    }
}

#[derive(Clone)]
struct Place((Home, usize), Vec<usize>);

enum Item {
    Value(Value),
    Place(Place),
}

#[derive(Default)]
struct Model {
    variables: HashMap<(Home, usize), Value>,
    reference: Option<Place>,
    stack: Vec<Item>,
    fuel: i32,
    is_deferring: bool,
    output: String,
}

/// The output, and whether it ends in a fault.
pub fn run(code: &[Op]) -> (String, bool) {
    let mut model = Model { fuel: FUEL, ..Model::default() };
    model.start(Home::Global);
    for _ in 0..CALLS {
        model.start(Home::Local);
        model.start(Home::Shared);
        let result = model.call(code);
        if std::mem::take(&mut model.is_deferring) {
            model.output += CLEANUP_OUTPUT;
        }
        let Some(result) = result else { return (model.output, true) };
        model.output += &format!("{result}\n");
    }
    (model.output, false)
}

/// Each `None` is a fault.
impl Model {
    fn start(&mut self, home: Home) {
        self.variables.extend(Ty::ALL.map(|ty| ((home, ty as usize), Value::first(ty))));
    }

    fn call(&mut self, code: &[Op]) -> Option<Value> {
        let mut pc = 0;
        while !matches!(code[pc], Op::Ret) {
            pc = match self.branch(&code[pc])? {
                Some(label) => {
                    code.iter().position(|op| matches!(op, Op::Label(it) if *it == label)).unwrap()
                }
                None => pc + 1,
            };
        }
        Some(self.pop())
    }

    /// Gives the label to go to, if any.
    fn branch(&mut self, op: &Op) -> Option<Option<usize>> {
        Some(match *op {
            Op::Jump(label) => Some(label),
            Op::JumpIfEqual(label) => (self.pop() == self.pop()).then_some(label),
            Op::JumpOnFuel(label) => self.has_fuel().then_some(label),
            Op::OrElse(label) => {
                self.stack.pop_if(|top| matches!(top, Item::Value(Value::None))).map(|_| label)
            }
            Op::Next(label) => {
                let (limit, has_fuel) = (self.pop().int(), self.has_fuel());
                let counter = self.at(self.place(Var::Plain(Home::BlockVar, Ty::Int)))?;
                (has_fuel && counter.int() < limit)
                    .then(|| *counter = Value::Int(counter.int() + 1))
                    .map(|()| label)
            }
            _ => return self.step(op).map(|()| None),
        })
    }

    fn has_fuel(&mut self) -> bool {
        self.fuel -= 1;
        self.fuel >= 0
    }

    fn step(&mut self, op: &Op) -> Option<()> {
        let result = match *op {
            Op::Push(_, ref value) => value.clone(),
            Op::Dup => {
                let top = self.pop();
                self.stack.push(Item::Value(top.clone()));
                top
            }
            Op::Swap => {
                let (top, below) = (self.pop(), self.pop());
                self.stack.push(Item::Value(top));
                below
            }
            Op::Load(var) => self.at(self.place(var))?.clone(),
            Op::Read => self.pop_target()?.clone(),
            Op::Add => {
                let right = self.pop();
                self.pop().add(right)?
            }
            Op::Len => match self.pop() {
                Value::Array(items) => Value::Int(items.len() as i32),
                text => Value::Int(text.to_string().len() as i32),
            },
            Op::Concat => Value::Str(self.pop().to_string()),
            Op::Record(_) | Op::Array(_) => {
                let (second, first) = (self.pop(), self.pop());
                (if matches!(op, Op::Array(_)) { Value::Array } else { Value::Record })(vec![first, second])
            }
            Op::Exchange(_) => {
                let new = self.pop();
                std::mem::replace(self.pop_target()?, new)
            }
            Op::ExchangeGlobal(ty) => self.exchange(Var::Plain(Home::Global, ty))?,
            Op::ExchangeShared => self.exchange(Var::Plain(Home::Shared, Ty::Str))?,
            _ => return self.effect(op),
        };
        self.stack.push(Item::Value(result));
        Some(())
    }

    fn effect(&mut self, op: &Op) -> Option<()> {
        match *op {
            Op::Drop => drop(self.stack.pop()),
            Op::Store(var) => drop(self.exchange(var)?),
            Op::Init(var) => {
                let value = self.pop();
                self.variables.insert(self.place(var).0, value);
            }
            Op::Place(var) => self.stack.push(Item::Place(self.place(var))),
            Op::Bind(_) => self.reference = Some(self.pop_place()),
            Op::Write | Op::UpdateAdd | Op::ArrayAdd => {
                let (value, target) = (self.pop(), self.pop_target()?);
                *target = match op {
                    Op::Write => value,
                    Op::UpdateAdd => target.clone().add(value)?,
                    _ => target.clone().add(Value::Array(vec![value]))?,
                };
            }
            Op::Field(at) => self.step_to(at)?,
            Op::Index => {
                let at = (self.pop().int() as usize).wrapping_sub(1);
                self.step_to(at)?;
            }
            Op::Print => {
                let line = format!("{}\n", self.pop());
                self.output += &line;
            }
            Op::Defer => self.is_deferring = true,
            _ => {}
        }
        Some(())
    }

    fn step_to(&mut self, at: usize) -> Option<()> {
        match self.stack.last_mut().unwrap() {
            Item::Place(place) => place.1.push(at),
            Item::Value(whole) => *whole = whole.part(at)?.clone(),
        }
        Some(())
    }

    fn exchange(&mut self, var: Var) -> Option<Value> {
        let new = self.pop();
        Some(std::mem::replace(self.at(self.place(var))?, new))
    }

    fn place(&self, var: Var) -> Place {
        match var {
            Var::Plain(home, ty) => Place((home, ty as usize), Vec::new()),
            Var::Reference(_) => self.reference.clone().unwrap(),
        }
    }

    fn at(&mut self, Place(root, steps): Place) -> Option<&mut Value> {
        steps.into_iter().try_fold(self.variables.get_mut(&root).unwrap(), Value::part)
    }

    fn pop(&mut self) -> Value {
        let Some(Item::Value(value)) = self.stack.pop() else { unreachable!() };
        value
    }

    fn pop_place(&mut self) -> Place {
        let Some(Item::Place(place)) = self.stack.pop() else { unreachable!() };
        place
    }

    fn pop_target(&mut self) -> Option<&mut Value> {
        let place = self.pop_place();
        self.at(place)
    }
}
