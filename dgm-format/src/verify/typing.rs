//! What each instruction does to the types on the stack.

use foldhash::HashSet;

use super::stack::{MAX_STACK, Slot, Snapshot, Stack};
use super::{Check, Scope};
use crate::{
    Access, Builtin, Callee, Catalog, Constraint, Expected, FunType, Instruction, Label, Length, LocalId,
    Name, Passing, Role, Type, TypeId, Types, VerifyError,
};

pub(super) struct Typer<'a> {
    pub catalog: &'a mut Catalog,
    pub scope: Scope<'a>,
    pub stack: Stack,
    pub pc: usize,
    /// See `Flow::failures`.
    pub failures: HashSet<usize>,
    /// The result of the instruction before, if that is a call and the only way here.
    pub just_called: Option<TypeId>,
    mnemonic: &'static str,
    /// Where the current instruction may go, and with what stack.
    jump: Option<(Label, Snapshot)>,
}

impl<'a> Typer<'a> {
    pub fn new(catalog: &'a mut Catalog, scope: Scope<'a>) -> Self {
        Self {
            catalog,
            scope,
            stack: Stack::default(),
            pc: 0,
            failures: HashSet::default(),
            just_called: None,
            mnemonic: "",
            jump: None,
        }
    }

    /// Leaves the stack as the next instruction finds it, and gives the other way on if there is one.
    pub fn step(
        &mut self,
        pc: usize,
        instruction: &Instruction,
    ) -> Result<Option<(Label, Snapshot)>, VerifyError> {
        self.pc = pc;
        self.mnemonic = match instruction {
            Instruction::Builtin(builtin) => builtin.name(),
            other => other.mnemonic(),
        };
        self.stack.start_instruction();
        if let Err(message) = self.apply(instruction) {
            let stack = Some(self.slot_texts(&self.stack.before_instruction()));
            return Err(VerifyError { stack, ..VerifyError::at(pc, message) });
        }
        if self.stack.slots().len() > MAX_STACK {
            return Err(VerifyError::at(pc, format!("the stack would hold more than {MAX_STACK} values")));
        }
        Ok(self.jump.take())
    }

    /// Notes the stack with which control comes from `pc` to an instruction.
    pub fn join(
        &mut self,
        pc: usize,
        entry: &mut Option<Snapshot>,
        stack: Snapshot,
    ) -> Result<(), VerifyError> {
        let expected = *entry.get_or_insert(stack);
        if expected == stack {
            return Ok(());
        }
        let [found, expected] = [stack, expected].map(|snapshot| {
            self.stack.restore(snapshot);
            format!("[{}]", self.slot_texts(self.stack.slots()).join(", "))
        });
        let message = if found == expected {
            "paths that meet must bring the very same places on the stack".into()
        } else {
            format!("paths that meet must bring the same stack: this one has {found}, and another {expected}")
        };
        Err(VerifyError::at(pc, message))
    }

    fn apply(&mut self, instruction: &Instruction) -> Check {
        use Instruction::*;
        let just_called = self.just_called.take();
        let result = match *instruction {
            Push(constant) => self.catalog.check_constant(constant, self.scope.type_params)?,
            Dup => self.pop_value().inspect(|&top| self.push(top))?,
            Drop => self.pop().map(|_| TypeId::VOID)?,
            Swap => {
                let (top, below) = (self.pop_value()?, self.pop_value()?);
                self.push(top);
                below
            }

            Load(variable) => self.place_of(variable)?.ty,
            Read => self.pop_place()?.ty,
            Store(variable) => return self.store(variable),
            Init(variable) => return self.init(variable),
            Place(variable) => {
                return self.place_of(variable).map(|place| self.stack.push(Slot::Place(place)));
            }
            Write => return self.write(),
            Update(operator) => return self.update(operator),
            Bind(reference) => return self.pop_argument(Passing::Reference, self.scope.locals[reference].ty),
            Unbind(_) => TypeId::VOID,

            Field(ref name) => return self.field(name),
            Index => return self.index(),
            Unwrap => return self.unwrap(),
            Failure => return self.failure(),
            Narrow(ty) => return self.narrow(ty),
            Lookup => self.lookup()?,
            Slice => self.slice()?,
            Exists => self.exists()?,
            Is(ty) => self.is(ty)?,

            Array(ty, count) => self.array(ty, count)?,
            Fill(ty) => self.fill(ty)?,
            Map(ty, count) => self.map(ty, count)?,
            Record(ty, ref fields) => self.record(ty, fields)?,
            Tuple(ty) => self.tuple(ty)?,
            Wrap(ty) => self.wrap(ty)?,
            As(ty) => self.convert(ty)?,
            TypeOf(ty) => self.written(ty).map(|_| TypeId::TYPE)?,
            Concat(count) => (0..count).try_for_each(|_| self.pop_value().map(drop)).map(|()| TypeId::STR)?,
            Format(spec) => self.format(spec)?,
            FormatBy(spec) => {
                if spec.precision.is_some() {
                    self.pop_satisfying(Constraint::Integer, "an integer for a precision")?;
                }
                self.pop_satisfying(Constraint::Integer, "an integer for a width")?;
                self.format(spec)?
            }

            Add | Sub | Mul | Div | Mod | Pow | And | Or | Xor | Shl | Shr => {
                let (right, left) = (self.pop_value()?, self.pop_value()?);
                self.binary(instruction.operator().expect("each of these has one"), left, right)?
            }
            Neg => self.pop_satisfying(Constraint::Number, "a number")?,
            Not => self.not()?,
            Eq | Neq => self.compare(Constraint::Any)?,
            Lt | Le | Gt | Ge => self.compare(Constraint::Ordered)?,

            Jump(target) => self.go_to(target),
            JumpIf(target) | JumpIfNot(target) => {
                self.pop_exactly(TypeId::BOOL).map(|()| self.go_to(target))?
            }
            OrElse(target) => {
                let wrapper = self.pop_value()?;
                self.go_to(target);
                self.wrapped(wrapper)?
            }
            Catch(target) => {
                let inner = self.pop_fallible()?;
                self.push(TypeId::ERROR);
                self.go_to(target);
                self.stack.pop();
                inner
            }
            Count(counter, target) | Next(counter, target) => {
                self.count(counter).map(|()| self.go_to(target))?
            }
            Leave(target) => {
                self.stack.restore(Snapshot::EMPTY);
                self.go_to(target)
            }
            Resume if self.stack.slots().is_empty() => TypeId::VOID,
            Resume => return Err("deferred code must end with an empty stack".into()),

            Call(ref callee) => self.signature(callee).and_then(|signature| self.call(&signature))?,
            Invoke(count) => self.invoke(count as usize)?,
            Builtin(builtin) => self.builtin(builtin)?,
            Closure(ref callee) => {
                self.signature(callee).map(|fun| self.catalog.types.intern(Type::Fun(fun)))?
            }
            Argument(ref callee, ref param) => self.default_argument(callee, param)?,
            Ret if self.catalog.types.has_output(self.scope.result) => {
                return self.pop_exactly(self.scope.result);
            }
            Ret => TypeId::VOID,
            Throw => return self.pop_exactly(TypeId::ERROR),
            Try => self.pop_fallible()?,
            Fault => return self.pop_exactly(TypeId::STR),

            Ticket => TypeId::UINT64,
            Rescue(_) => self.rescue(just_called)?,
            Escape(_) => return self.pop_exactly(TypeId::ERROR),
        };
        self.just_called = matches!(instruction, Call(_) | Invoke(_)).then_some(result);
        self.check_size(result)?;
        self.push(result);
        Ok(())
    }

    fn go_to(&mut self, target: Label) -> TypeId {
        self.jump = Some((target, self.stack.snapshot()));
        TypeId::VOID
    }

    fn count(&mut self, counter: LocalId) -> Check {
        let counter = self.scope.locals[counter].ty;
        if !self.satisfies(counter, Constraint::Number) {
            return self.mismatch("a number as its counter", counter);
        }
        let step = self.pop_value()?;
        if step != counter && !(step == TypeId::INT64 && self.satisfies(counter, Constraint::Integer)) {
            return self.mismatch("a step of the counter's type", step);
        }
        self.pop_exactly(counter)
    }

    fn array(&mut self, ty: TypeId, count: u32) -> Check<TypeId> {
        match *self.written(ty)? {
            Type::Array(_, Length::Fixed(len)) if len != count => {
                Err(format!("{} does not have {count} elements", self.text(ty)))
            }
            Type::Array(element, _) => (0..count).try_for_each(|_| self.pop_exactly(element)).map(|()| ty),
            _ => self.mismatch("an array type", ty),
        }
    }

    fn fill(&mut self, ty: TypeId) -> Check<TypeId> {
        let Type::Array(element, length) = *self.written(ty)? else {
            return self.mismatch("an array type", ty);
        };
        self.pop_exactly(element)?;
        if let Length::Fixed(_) = length {
            return Ok(ty);
        }
        self.pop_satisfying(Constraint::Integer, "an integer as the length").map(|_| ty)
    }

    fn map(&mut self, ty: TypeId, count: u32) -> Check<TypeId> {
        let Type::Map(key, value) = *self.written(ty)? else { return self.mismatch("a map type", ty) };
        for _ in 0..count {
            self.pop_exactly(value)?;
            self.pop_exactly(key)?;
        }
        Ok(ty)
    }

    fn tuple(&mut self, ty: TypeId) -> Check<TypeId> {
        let Type::Tuple(parts) = self.written(ty)?.clone() else { return self.mismatch("a tuple type", ty) };
        parts.into_iter().rev().try_for_each(|part| self.pop_exactly(part)).map(|()| ty)
    }

    fn record(&mut self, ty: TypeId, names: &[Name]) -> Check<TypeId> {
        if let Type::Record(id, _) = *self.written(ty)?
            && let record = &self.catalog.records[id]
            && record.header.file != self.scope.file
            && let Some(field) = record
                .fields
                .iter()
                .find(|field| field.access == Access::Private && names.contains(&field.name))
        {
            return Err(format!("the field `{}` of {} is private", field.name, self.text(ty)));
        }
        let fields = self.catalog.literal_fields(ty, names.iter())?;
        fields.into_iter().rev().try_for_each(|field| self.pop_exactly(field)).map(|()| ty)
    }

    fn signature(&mut self, callee: &Callee) -> Check<FunType> {
        let function = &self.catalog.functions[callee.function];
        if matches!(function.role, Role::TopLevel | Role::Test) {
            return Err("top-level code and tests cannot be called".into());
        }
        if !(function.type_params.is_empty() && callee.type_args.is_empty()) {
            let (symbol, params) = (function.header.symbol.clone(), function.type_params.clone());
            callee.type_args.iter().try_for_each(|&arg| self.written(arg).map(drop))?;
            self.catalog.check_type_args(&symbol, &params, &callee.type_args, self.scope.type_params)?;
        }
        let signature = self.catalog.signature(callee);
        signature.params.iter().try_for_each(|&(_, ty)| self.check_size(ty))?;
        Ok(signature)
    }

    fn call(&mut self, signature: &FunType) -> Check<TypeId> {
        signature.params.iter().rev().try_for_each(|&(passing, ty)| self.pop_argument(passing, ty))?;
        Ok(signature.result)
    }

    fn invoke(&mut self, count: usize) -> Check<TypeId> {
        let function = self.stack.slots().iter().nth_back(count).ok_or_else(|| self.underflow())?.ty();
        match self.catalog.types[function].clone() {
            Type::Fun(fun) if fun.params.len() == count => {
                let result = self.call(&fun)?;
                self.pop_value().map(|_| result)
            }
            _ => self.mismatch(&format!("a function of {count} parameters below its arguments"), function),
        }
    }

    fn rescue(&mut self, just_called: Option<TypeId>) -> Check<TypeId> {
        let result = just_called.ok_or_else(|| self.needs("to come right after a `call` or an `invoke`"))?;
        if result != TypeId::VOID {
            self.pop_exactly(result)?;
        }
        Ok(self.catalog.types.fallible(result))
    }

    /// The receiver lies deepest, but its type says what the other arguments must be.
    fn builtin(&mut self, builtin: Builtin) -> Check<TypeId> {
        let depth = builtin.param_names().len() - 1;
        let receiver = self.stack.slots().iter().nth_back(depth).ok_or_else(|| self.underflow())?.ty();
        let Some(signature) = builtin.signature(receiver, &mut self.catalog.types) else {
            return self.mismatch(builtin.receiver().description(), receiver);
        };
        for &expected in signature.others.iter().rev() {
            match expected {
                Expected::Exactly(ty) => self.pop_exactly(ty)?,
                Expected::AnyInteger => {
                    _ = self.pop_satisfying(Constraint::Integer, "an integer as the position")?
                }
            }
        }
        match builtin.receiver().passing() {
            Passing::Value => self.pop_value()?,
            Passing::Reference => self.pop_writable()?,
        };
        Ok(signature.result)
    }

    fn default_argument(&mut self, callee: &Callee, name: &str) -> Check<TypeId> {
        let signature = self.signature(callee)?;
        let function = &self.catalog.functions[callee.function];
        match function.params.iter().position(|param| param.name == name && param.default.is_some()) {
            Some(index) => Ok(signature.params[index].1),
            None => Err(format!("`{}` has no default for `{name}`", function.header.symbol)),
        }
    }
}

/// The stack, and the words for what is wrong with it.
impl Typer<'_> {
    pub fn push(&mut self, ty: TypeId) {
        if ty != TypeId::VOID {
            self.stack.push(Slot::Value(ty));
        }
    }

    pub fn pop(&mut self) -> Check<Slot> {
        self.stack.pop().ok_or_else(|| self.underflow())
    }

    pub fn pop_value(&mut self) -> Check<TypeId> {
        self.pop()?.value().ok_or_else(|| self.needs("a value, but finds a place"))
    }

    pub fn pop_exactly(&mut self, expected: TypeId) -> Check {
        let found = self.pop_value()?;
        self.expect(expected, found)
    }

    pub fn pop_satisfying(&mut self, constraint: Constraint, wanted: &str) -> Check<TypeId> {
        let found = self.pop_value()?;
        if self.satisfies(found, constraint) { Ok(found) } else { self.mismatch(wanted, found) }
    }

    fn pop_fallible(&mut self) -> Check<TypeId> {
        let found = self.pop_value()?;
        match self.catalog.types[found] {
            Type::Fallible(inner) => Ok(inner),
            _ => self.mismatch("a `T!`", found),
        }
    }

    pub fn expect(&self, expected: TypeId, found: TypeId) -> Check {
        if found == expected { Ok(()) } else { self.mismatch(&self.text(expected), found) }
    }

    pub fn satisfies(&mut self, ty: TypeId, constraint: Constraint) -> bool {
        self.catalog.satisfies(ty, constraint, self.scope.type_params)
    }

    /// Checks a type that is an instruction's operand.
    pub fn written(&mut self, ty: TypeId) -> Check<&Type> {
        self.catalog.check_type(ty, self.scope.type_params)?;
        Ok(&self.catalog.types[ty])
    }

    /// Substitution can make a type that is larger than any written one.
    pub fn check_size(&self, ty: TypeId) -> Check {
        if self.catalog.types.size(ty) > Types::MAX_SIZE {
            return Err("this makes a type that is too large".into());
        }
        Ok(())
    }

    pub fn mismatch<T>(&self, wanted: &str, found: TypeId) -> Check<T> {
        Err(self.needs(&format!("{wanted}, but finds {}", self.text(found))))
    }

    pub fn needs(&self, what: &str) -> String {
        format!("`{}` needs {what}", self.mnemonic)
    }

    fn underflow(&self) -> String {
        self.needs("more operands than the stack holds")
    }

    pub fn text(&self, ty: TypeId) -> String {
        self.catalog.quoted(ty)
    }

    pub fn slot_texts(&self, slots: &[Slot]) -> Vec<String> {
        const SHOWN: usize = 16;
        let text = |slot: &Slot| match *slot {
            Slot::Value(ty) => self.catalog.type_text(ty),
            Slot::Place(place) => format!("&{}", self.catalog.type_text(place.ty)),
        };
        let hidden = slots.len().saturating_sub(SHOWN);
        let more = (hidden > 0).then(|| format!("{hidden} more"));
        more.into_iter().chain(slots[hidden..].iter().map(text)).collect()
    }
}
