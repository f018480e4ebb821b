//! The instructions that are tried, and the program around them.

use crate::model::Value;

pub const CLEANUP_OUTPUT: &str = "cleanup\n";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ty {
    Int,
    Str,
    Ints,
    Strs,
    MaybeStr,
    /// A record of plain data, which takes two slots.
    Pair,
    /// A record on the heap.
    Box,
}

impl Ty {
    pub const ALL: [Self; 7] =
        [Self::Int, Self::Str, Self::Ints, Self::Strs, Self::MaybeStr, Self::Pair, Self::Box];

    pub fn text(self) -> &'static str {
        ["int", "str", "int[*]", "str[*]", "str?", "Pair", "Box"][self as usize]
    }

    /// The types of its fields `a` and `b`.
    pub fn fields(self) -> Option<[Self; 2]> {
        match self {
            Self::Pair => Some([Self::Int, Self::Int]),
            Self::Box => Some([Self::Str, Self::Ints]),
            _ => None,
        }
    }

    pub fn element(self) -> Option<Self> {
        match self {
            Self::Ints => Some(Self::Int),
            Self::Strs => Some(Self::Str),
            _ => None,
        }
    }
}

/// There is one variable of each type in each of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Home {
    BlockConst,
    OtherBlockConst,
    BlockVar,
    Local,
    /// A local that a closure shares.
    Shared,
    Global,
}

impl Home {
    pub const ALL: [Self; 6] =
        [Self::BlockConst, Self::OtherBlockConst, Self::BlockVar, Self::Local, Self::Shared, Self::Global];

    pub fn is_in_block(self) -> bool {
        self.is_const() || self == Self::BlockVar
    }

    pub fn is_const(self) -> bool {
        matches!(self, Self::BlockConst | Self::OtherBlockConst)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Var {
    Plain(Home, Ty),
    /// The block's one reference.
    Reference(Ty),
}

impl Var {
    pub fn ty(self) -> Ty {
        let (Self::Plain(_, ty) | Self::Reference(ty)) = self;
        ty
    }

    fn name(self) -> String {
        match self {
            Self::Plain(home, ty) => format!("{}{ty:?}", ["c", "d", "v", "l", "s", "g"][home as usize]),
            Self::Reference(_) => "r".into(),
        }
    }
}

#[derive(Clone, Debug)]
pub enum Op {
    Push(Ty, Value),
    Dup,
    Drop,
    Swap,
    Load(Var),
    Store(Var),
    Init(Var),
    Place(Var),
    Bind(Var),
    Read,
    Write,
    UpdateAdd,
    Field(usize),
    Index,
    Add,
    Len,
    Concat,
    Wrap,
    Record(Ty),
    Array(Ty),
    ArrayAdd,
    Print,
    /// Calls a function that gives back its argument.
    Same(Ty),
    /// Calls a function that takes a place and a value, puts the value there and gives what was there.
    Exchange(Ty),
    /// Does the same to the global of the value's type.
    ExchangeGlobal(Ty),
    /// Calls a closure that does the same to the shared string.
    ExchangeShared,
    Label(usize),
    /// Jumps if the top two values are equal.
    JumpIfEqual(usize),
    /// Jumps a few times in all, so that every loop ends.
    JumpOnFuel(usize),
    Jump(usize),
    OrElse(usize),
    /// Steps the block's `int`, and jumps unless that passes the top value. It needs fuel too.
    Next(usize),
    Ret,
    /// From here on, the end of the function prints `CLEANUP_OUTPUT`.
    Defer,
}

impl Op {
    fn text(&self) -> String {
        match self {
            Self::Push(ty, value) => format!("push {} as {}", value.literal(), ty.text()),
            Self::Load(var) | Self::Store(var) | Self::Init(var) | Self::Place(var) | Self::Bind(var) => {
                format!("{} {}", self.word(), var.name())
            }
            Self::UpdateAdd => "update add".into(),
            Self::Field(at) => format!("field {}", ["a", "b"][*at]),
            Self::Len => "builtin len".into(),
            Self::Concat => "concat 1".into(),
            Self::Wrap => "wrap str?".into(),
            Self::Record(ty) => format!("record {}, a, b", ty.text()),
            Self::Array(ty) => format!("array {}, 2", ty.text()),
            Self::ArrayAdd => "builtin arrayAdd".into(),
            Self::Print => "builtin println".into(),
            Self::Same(ty) | Self::Exchange(ty) => format!("call {}<{}>", self.word(), ty.text()),
            Self::ExchangeGlobal(ty) => format!("call exchange{ty:?}"),
            Self::ExchangeShared => "load exchangeShared; swap; invoke 1".into(),
            Self::Label(label) => format!("L{label}:"),
            Self::JumpIfEqual(label) => format!("eq; jumpif L{label}"),
            Self::JumpOnFuel(label) => format!("call hasFuel; jumpif L{label}"),
            Self::Jump(label) | Self::OrElse(label) => format!("{} L{label}", self.word()),
            Self::Next(label) => format!("call limit; push 1; next vInt, L{label}"),
            Self::Defer => "defer h to body over body to end; jump body; h: push \"cleanup\"; call println; load lBox; load vStrs; drop; drop; resume; body:".into(),
            _ => self.word(),
        }
    }

    fn word(&self) -> String {
        format!("{self:?}").split('(').next().unwrap().to_lowercase()
    }
}

pub fn program(code: &[Op]) -> String {
    let each = |line: &dyn Fn(Ty) -> String| Ty::ALL.map(line).join("\n");
    let declare =
        |home, keyword: &str| each(&|ty| format!("{keyword} {} {}", ty.text(), Var::Plain(home, ty).name()));
    let start = |home| {
        each(&|ty| {
            format!("var {} {} = {};", ty.text(), Var::Plain(home, ty).name(), Value::first(ty).literal())
        })
    };
    let exchanges =
        each(&|ty| format!("fun exchange{ty:?}({0} new : {0}) = exchange(g{ty:?}, new);", ty.text()));
    let reference = code.iter().find_map(|op| match op {
        Op::Bind(var) => Some(format!("ref var {} r", var.ty().text())),
        _ => None,
    });
    let shared = if code.iter().any(|op| matches!(op, Op::ExchangeShared)) {
        "const exchangeShared = fun(str new) = if(sBox eq sBox and sInts eq sInts) exchange(sStr, new) else new;"
    } else {
        ""
    };
    format!(
        "record Pair {{ int a; int b; }}
record Box {{ str a; int[*] b; }}
var fuel = {FUEL};
{globals}
fun hasFuel(: bool) {{ fuel -= 1; return fuel >= 0; }}
fun limit(int wanted : int) = if(hasFuel()) wanted else -1;
fun same<T>(T value : T) = value;
fun exchange<T>(ref var T place, T new : T) {{ const old = place; place = new; return old; }}
{exchanges}
fun tried(: str) {{
{locals}
{cells}
{shared}
vm {{
{constants}
{others}
{variables}
{reference}
{code}
end:
}}
}}
loop(i = 1 to {CALLS}) {{ println(tried()); }}
",
        globals = start(Home::Global),
        locals = start(Home::Local),
        cells = start(Home::Shared),
        constants = declare(Home::BlockConst, "const"),
        others = declare(Home::OtherBlockConst, "const"),
        variables = declare(Home::BlockVar, "var"),
        reference = reference.unwrap_or_default(),
        code = code.iter().map(Op::text).collect::<Vec<_>>().join("\n"),
    )
}

pub const FUEL: i32 = 6;
pub const CALLS: usize = 2;
