//! The portable instruction set.
//!
//! It is code for an operand stack, typed by inference: there is one `add`, and the verifier works
//! out what it adds. The stack holds values and *places*. A place is only a description (a variable,
//! and steps from there with their indexes); nothing is looked up until it is read, written or
//! passed. So `xs[f()] += g()` is
//!
//! ```text
//! place xs; call f; index; call g; update add
//! ```
//!
//! and whatever `f` and `g` do to `xs`, the element is found afterwards. A place cannot be copied
//! or moved on the stack, and where paths join they must hold the very same one. A variable
//! reference is an argument that is a place; all are formed together, by the call.
//!
//! Module files store an instruction by its position in the table: add new ones at the end.

use serde::{Deserialize, Serialize};

use crate::{Builtin, ConstantId, FunctionId, GlobalId, Label, LocalId, Name, TypeId};

/// One row of the instruction table.
#[derive(Clone, Copy, Debug)]
pub struct InstructionInfo {
    pub mnemonic: &'static str,
    pub operands: &'static [OperandKind],
    /// What is popped and what is pushed, with the top of the stack on the right.
    pub effect: &'static str,
    pub summary: &'static str,
}

impl InstructionInfo {
    /// How it is written, as in `array TYPE, COUNT`.
    pub fn form(&self) -> String {
        let operands: Vec<_> = self.operands.iter().map(|kind| kind.placeholder()).collect();
        format!("{} {}", self.mnemonic, operands.join(", ")).trim_end().into()
    }
}

macro_rules! operands {
    ($($kind:ident($ty:ty) = $placeholder:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum OperandKind {
            $($kind,)*
        }

        impl OperandKind {
            /// What stands for it where an instruction's form is shown.
            pub fn placeholder(self) -> &'static str {
                [$($placeholder),*][self as usize]
            }
        }

        trait OperandType {
            const KIND: OperandKind;
        }

        /// Any instruction's operand, for code that treats all instructions alike.
        #[derive(Clone, Debug, PartialEq)]
        pub enum Operand {
            $($kind($ty),)*
        }

        pub(crate) enum OperandMut<'a> {
            $($kind(#[allow(dead_code, reason = "only some kinds are ever changed")] &'a mut $ty),)*
        }

        $(
            impl OperandType for $ty {
                const KIND: OperandKind = OperandKind::$kind;
            }

            impl<'a> From<&'a mut $ty> for OperandMut<'a> {
                fn from(value: &'a mut $ty) -> Self {
                    Self::$kind(value)
                }
            }

            impl From<$ty> for Operand {
                fn from(value: $ty) -> Self {
                    Self::$kind(value)
                }
            }

            impl TryFrom<Operand> for $ty {
                type Error = Operand;

                fn try_from(operand: Operand) -> Result<Self, Operand> {
                    match operand {
                        Operand::$kind(value) => Ok(value),
                        other => Err(other),
                    }
                }
            }
        )*
    };
}

operands! {
    Constant(ConstantId) = "CONSTANT",
    Variable(Variable) = "VARIABLE",
    Local(LocalId) = "LOCAL",
    Label(Label) = "LABEL",
    Type(TypeId) = "TYPE",
    Field(Name) = "NAME",
    Fields(Fields) = "NAME…",
    Count(u32) = "COUNT",
    Operator(Operator) = "OPERATOR",
    Callee(Callee) = "FUNCTION",
    Builtin(Builtin) = "BUILTIN",
    Format(FormatSpec) = "FORMAT",
}

macro_rules! instructions {
    ($(
        $(#[doc = $summary:literal])*
        $variant:ident $(($($operand:ident: $ty:ty),*))? = $mnemonic:literal, $effect:literal;
    )*) => {
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        pub enum Instruction {
            $($(#[doc = $summary])* $variant $(($($ty),*))?,)*
        }

        impl Instruction {
            pub const TABLE: &[InstructionInfo] = &[$(InstructionInfo {
                mnemonic: $mnemonic,
                operands: &[$($(<$ty>::KIND),*)?],
                effect: $effect,
                summary: concat!($($summary),*).trim_ascii(),
            },)*];

            pub fn mnemonic(&self) -> &'static str {
                match self {
                    $(Self::$variant { .. } => $mnemonic,)*
                }
            }

            pub fn operands(&self) -> Vec<Operand> {
                match self {
                    $(Self::$variant $(($($operand),*))? => vec![$($(<$ty>::clone($operand).into()),*)?],)*
                }
            }

            pub(crate) fn try_for_each_operand<E>(
                &mut self,
                mut visit: impl FnMut(OperandMut) -> Result<(), E>,
            ) -> Result<(), E> {
                match self {
                    $(Self::$variant $(($($operand),*))? => { $($(visit($operand.into())?;)*)? })*
                }
                Ok(())
            }

            /// The inverse of `mnemonic` and `operands`; `None` if they do not fit the table.
            pub fn assemble(mnemonic: &str, operands: Vec<Operand>) -> Option<Self> {
                let mut operands = operands.into_iter();
                let instruction = match mnemonic {
                    $($mnemonic => Self::$variant $(($(<$ty>::try_from(operands.next()?).ok()?),*))?,)*
                    _ => return None,
                };
                operands.next().is_none().then_some(instruction)
            }
        }
    };
}

instructions! {
    /// Pushes a constant.
    Push(constant: ConstantId) = "push", "→ value";
    /// Copies the top value.
    Dup = "dup", "a → a a";
    /// Discards the top value or place.
    Drop = "drop", "a →";
    /// Exchanges the top two values.
    Swap = "swap", "a b → b a";

    /// Reads a variable.
    Load(variable: Variable) = "load", "→ value";
    /// Assigns a variable.
    Store(variable: Variable) = "store", "value →";
    /// Starts a new variable, as a declaration does. It cannot be a parameter, a capture or a
    /// reference. Only top-level code of the same file starts a global.
    Init(variable: Variable) = "init", "value →";

    /// Describes a variable as a place.
    Place(variable: Variable) = "place", "→ place";
    /// Gives the value in a place.
    Read = "read", "place → value";
    /// Assigns a place. A map entry is inserted if need be.
    Write = "write", "place value →";
    /// Applies an operator to what is in a place and a value, and writes the result there.
    Update(operator: Operator) = "update", "place value →";
    /// Makes a reference local stand for a place, which starts at a global or an earlier local.
    Bind(reference: LocalId) = "bind", "place →";
    /// Does nothing but use a reference local, which so lasts at least to here.
    Unbind(reference: LocalId) = "unbind", "→";

    /// Steps to a field of a record or an error, or to a tuple's part by its number. Like every step, it
    /// gives a place for a place and a value for a value.
    Field(name: Name) = "field", "record → field";
    /// Steps to an element of an array or a string (by any integer type), or a map's value. A
    /// string's character cannot be written.
    Index = "index", "container index → element";
    /// Steps into a maybe or a fallible; a fault if it holds `none` or an error. It gives nothing
    /// for the result of a `fun!`.
    Unwrap = "unwrap", "wrapper → inner";
    /// Steps to the error of a fallible; a fault if it holds none.
    Failure = "failure", "fallible → error";
    /// Steps to a member of a union, or to a union of some of its members; a fault if it holds
    /// another. From any array it steps to the same array as a `T[]`.
    Narrow(ty: TypeId) = "narrow", "union → member";

    /// Like `index` on a value, but gives `none` where there is no such element.
    Lookup = "lookup", "container index → element?";
    /// Copies an inclusive range of a string, or of an array as a `T[*]`. Both bounds are `int64`.
    Slice = "slice", "sequence first last → sequence";
    /// Whether a maybe or a function is not `none`, or a fallible is not an error.
    Exists = "exists", "a → bool";
    /// Whether a union holds this member, or one of this union's members.
    Is(ty: TypeId) = "is", "union → bool";

    /// Makes an array of this type from the top values, the first element deepest.
    Array(ty: TypeId, count: u32) = "array", "element… → array";
    /// Makes an array of copies of a value. The length has any integer type, and is left out for a `T[5]`.
    Fill(ty: TypeId) = "fill", "length value → array";
    /// Makes a map of this type from the top pairs. A later key replaces an earlier one's value.
    Map(ty: TypeId, count: u32) = "map", "(key value)… → map";
    /// Makes a record or an error from values for the named fields. The others take their defaults.
    Record(ty: TypeId, fields: Fields) = "record", "field… → record";
    /// Converts a value to the maybe or fallible of its type, an error to any other fallible, or a
    /// member or smaller union to a union.
    Wrap(ty: TypeId) = "wrap", "a → wrapper";
    /// Converts as `as` does in source, also to `T?` and `T!`; any value to `str` is `concat 1`. An
    /// array converts to the same with any of its dimensions made `[]` or `[*]`.
    As(ty: TypeId) = "as", "a → b";
    /// Gives a type as a value.
    TypeOf(ty: TypeId) = "typeof", "→ type";
    /// Joins the printed forms of the top values, of any types.
    Concat(count: u32) = "concat", "a… → str";
    /// Formats a value as `{a:spec}` does.
    Format(spec: FormatSpec) = "format", "a → str";

    /// Adds two numbers of one type; joins strings and characters; joins two arrays of one element
    /// type into a `T[*]`.
    Add = "add", "a b → a+b";
    /// Subtracts.
    Sub = "sub", "a b → a-b";
    /// Multiplies.
    Mul = "mul", "a b → a*b";
    /// Divides. Integers truncate.
    Div = "div", "a b → a/b";
    /// The remainder that has the divisor's sign.
    Mod = "mod", "a b → a mod b";
    /// Raises to a power of the same type.
    Pow = "pow", "a b → a^b";
    /// Negates a number.
    Neg = "neg", "a → -a";
    /// The bits set in both integers, or whether both `bool`s are true.
    And = "and", "a b → a&b";
    /// The bits set in either integer, or whether either `bool` is true.
    Or = "or", "a b → a|b";
    /// The bits set in just one integer, or whether just one `bool` is true.
    Xor = "xor", "a b → a xor b";
    /// Shifts left, by a count of any integer type.
    Shl = "shl", "a count → a<<count";
    /// Shifts right, by a count of any integer type, keeping the sign.
    Shr = "shr", "a count → a>>count";
    /// Inverts a `bool`, or the bits of an integer.
    Not = "not", "a → not a";

    /// Whether two values of one type are equal.
    Eq = "eq", "a b → bool";
    /// Whether two values of one type differ.
    Neq = "neq", "a b → bool";
    /// Whether `a` is less than `b`, of the same ordered type.
    Lt = "lt", "a b → bool";
    /// Whether `a` is less than `b`, or equal.
    Le = "le", "a b → bool";
    /// Whether `a` is greater than `b`.
    Gt = "gt", "a b → bool";
    /// Whether `a` is greater than `b`, or equal.
    Ge = "ge", "a b → bool";

    /// Goes to a label.
    Jump(target: Label) = "jump", "→";
    /// Goes to a label on `true`.
    JumpIf(target: Label) = "jumpif", "bool →";
    /// Goes to a label on `false`.
    JumpIfNot(target: Label) = "jumpifnot", "bool →";
    /// Opens a maybe or a fallible, or pops it and goes to a label if it holds `none` or an error.
    OrElse(target: Label) = "orelse", "wrapper → inner";
    /// Opens a fallible, or goes to a label with its error on the stack.
    Catch(target: Label) = "catch", "fallible → inner";
    /// Enters a counted loop: a fault if the step is 0, and goes to the label if the counter (a
    /// number that no closure shares) is already past the limit. The limit has the counter's type; so has
    /// the step, or it is an `int64` for an integer counter.
    Count(counter: LocalId, exit: Label) = "count", "limit step →";
    /// Steps the counter and goes to the label, unless that would pass the limit.
    Next(counter: LocalId, body: Label) = "next", "limit step →";
    /// Empties the stack and goes to a label, running the deferred code of each region that it leaves.
    Leave(target: Label) = "leave", "… →";
    /// Ends deferred code.
    Resume = "resume", "→";

    /// Calls a function. The argument of a reference parameter is a place.
    Call(callee: Callee) = "call", "argument… → result";
    /// Calls a function value.
    Invoke(count: u32) = "invoke", "function argument… → result";
    /// Calls a built-in function.
    Builtin(builtin: Builtin) = "builtin", "argument… → result";
    /// Gives a function as a value, with the variables that it captures.
    Closure(callee: Callee) = "closure", "→ function";
    /// Gives the default of a function's parameter.
    Argument(callee: Callee, param: Name) = "argument", "→ value";
    /// Returns, running deferred code. It takes the result, of the function's exact result type;
    /// it takes nothing where there is no output, `fun!` included. What lies below is discarded.
    Ret = "ret", "result →";
    /// Returns an error, noting this line in it if it has none yet. In a function that cannot throw,
    /// and in deferred code, it ends the program with that error.
    Throw = "throw", "error →";
    /// Opens a fallible, or throws its error.
    Try = "try", "fallible → inner";
    /// Stops the program with a fault that has this message.
    Fault = "fault", "str →";

    /// Gives a `uint64` that no `ticket` has given before, to stand for one call.
    Ticket = "ticket", "→ ticket";
    /// Comes right after a `call` or an `invoke`, and makes a fallible of its result. That holds an error
    /// if an `escape` has ended the call. The ticket is in a `const uint64`.
    Rescue(ticket: LocalId) = "rescue", "result → result!";
    /// Throws an error to the call whose `rescue` has this ticket, running the deferred code of every
    /// function on the way. If no such call is under way, it ends the program with that error.
    Escape(ticket: LocalId) = "escape", "error →";

    /// Makes a tuple of this type from the top values, the first part deepest.
    Tuple(ty: TypeId) = "tuple", "part… → tuple";

    /// Like `format`, with the width from the stack, and then the precision if the format has one. They have
    /// any integer types; one that is not from 0 to 65535 is a fault.
    FormatBy(spec: FormatSpec) = "formatby", "a width precision → str";
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Variable {
    Local(LocalId),
    Global(GlobalId),
}

/// Field names, in the order in which their values were pushed.
pub type Fields = Box<[Name]>;

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Callee {
    pub function: FunctionId,
    pub type_args: Box<[TypeId]>,
}

/// An operator that has an `op=` form. Each works as the instruction of the same name, but that
/// `update add` on an array needs a `T[*]` or a `T[]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Operator {
    Add,
    Sub,
    Mul,
    Div,
    Mod,
    Pow,
    And,
    Or,
    Xor,
    Shl,
    Shr,
}

impl Operator {
    pub const ALL: [Self; 11] = {
        use Operator::*;
        [Add, Sub, Mul, Div, Mod, Pow, And, Or, Xor, Shl, Shr]
    };

    pub fn instruction(self) -> Instruction {
        use Instruction::*;
        [Add, Sub, Mul, Div, Mod, Pow, And, Or, Xor, Shl, Shr][self as usize].clone()
    }
}

/// `[[fill]<^>][+][0][width][.precision][style]`
///
/// `+` and `0` need a number, a precision needs a real or a `str`, `Exponent` needs a real, and the
/// bases need an integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FormatSpec {
    pub fill: char,
    /// Without one, numbers go right and all else goes left.
    pub align: Option<Align>,
    pub plus: bool,
    pub zero: bool,
    pub width: u16,
    pub precision: Option<u16>,
    pub style: Style,
}

impl FormatSpec {
    /// A width or a precision, which `what` names, or why the number cannot be one.
    pub fn amount(number: i128, what: &str) -> Result<u16, String> {
        number.try_into().map_err(|_| format!("{what} must be from 0 to {}, not {number}", u16::MAX))
    }
}

impl Default for FormatSpec {
    fn default() -> Self {
        Self {
            fill: ' ',
            align: None,
            plus: false,
            zero: false,
            width: 0,
            precision: None,
            style: Style::Plain,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Align {
    Left,
    Centre,
    Right,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Style {
    Plain,
    LowerHex,
    UpperHex,
    Binary,
    Octal,
    Exponent,
    /// `?`: as inside a container, with strings and characters quoted. `assert` uses it.
    Quoted,
}

impl Instruction {
    /// The operator of an instruction that has an `op=` form.
    pub fn operator(&self) -> Option<Operator> {
        Some(match self {
            Self::Add => Operator::Add,
            Self::Sub => Operator::Sub,
            Self::Mul => Operator::Mul,
            Self::Div => Operator::Div,
            Self::Mod => Operator::Mod,
            Self::Pow => Operator::Pow,
            Self::And => Operator::And,
            Self::Or => Operator::Or,
            Self::Xor => Operator::Xor,
            Self::Shl => Operator::Shl,
            Self::Shr => Operator::Shr,
            _ => return None,
        })
    }

    pub fn target(&self) -> Option<Label> {
        match *self {
            Self::Jump(target)
            | Self::JumpIf(target)
            | Self::JumpIfNot(target)
            | Self::OrElse(target)
            | Self::Catch(target)
            | Self::Count(_, target)
            | Self::Next(_, target)
            | Self::Leave(target) => Some(target),
            _ => None,
        }
    }

    /// Replaces the label of an instruction that has one.
    pub fn retarget(&mut self, new: impl Fn(Label) -> Label) {
        let Ok(()) = self.try_for_each_operand(|operand| {
            if let OperandMut::Label(target) = operand {
                *target = new(*target);
            }
            Ok::<_, std::convert::Infallible>(())
        });
    }

    /// Replaces the local of an instruction that names one. Only a `Variable` operand can take a global.
    pub fn rename(&mut self, mut new: impl FnMut(LocalId) -> Variable) {
        let Ok(()) = self.try_for_each_operand(|operand| {
            match operand {
                OperandMut::Variable(variable) if let Variable::Local(old) = *variable => {
                    *variable = new(old)
                }
                OperandMut::Local(local) if let Variable::Local(new) = new(*local) => *local = new,
                _ => {}
            }
            Ok::<_, std::convert::Infallible>(())
        });
    }

    pub fn falls_through(&self) -> bool {
        use Instruction::*;
        !matches!(self, Jump(_) | Leave(_) | Resume | Ret | Throw | Fault | Escape(_))
    }
}
