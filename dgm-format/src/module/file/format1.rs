//! Format 1, which is read but no longer written. Its body is a list of modules in bincode.
//!
//! bincode stores a field by its place and a variant by its position, so these declarations *are* the
//! format: never add to one, reorder it or change a type in it. They name none of the crate's other
//! types, which are therefore free to change.

use super::upgrade::{Upgrade, frozen};
use super::{FileError, from_bytes};
use crate::module::IndexSpace;

type Name = smol_str::SmolStr;
type ConstantId = u32;
type EnumId = u32;
type FileId = u32;
type FunctionId = u32;
type GlobalId = u32;
type Label = u32;
type LocalId = u32;
type RecordId = u32;
type TypeId = u32;

/// The modules as they are stored.
pub fn parse(body: &[u8]) -> Result<Vec<Module>, FileError> {
    from_bytes(body).ok_or(FileError::Damaged)
}

pub(super) fn decode(body: &[u8]) -> Result<Vec<crate::Module>, FileError> {
    parse(body).map(Upgrade::upgrade)
}

// Modules.
frozen! {
    struct Module as crate::Module {
        package: Package,
        files: Vec<File>,
        types: Vec<TypeEntry>,
        constants: Vec<Constant>,
        records: Records,
        enums: Enums,
        aliases: Vec<Alias>,
        globals: Globals,
        functions: Functions,
        starts: Starts,
    }
    struct Package as crate::Package { name: Name, version: String, dependencies: Vec<Dependency> }
    struct Dependency as crate::Dependency { name: Name, requirement: String, git: Option<(String, GitPin)> }
    enum GitPin as crate::GitPin { Versions, Tag(name: String), Rev(name: String) }
    struct File as crate::File { package: Name, path: Name, doc: String }
    struct Records as IndexSpace<crate::Record, ()> { own: Vec<Record>, imports: Vec<(Symbol, ())> }
    struct Enums as IndexSpace<crate::Enum, Vec<crate::Name>> {
        own: Vec<Enum>,
        imports: Vec<(Symbol, Vec<Name>)>,
    }
    struct Globals as IndexSpace<crate::Global, crate::TypeId> {
        own: Vec<Global>,
        imports: Vec<(Symbol, TypeId)>,
    }
    struct Functions as IndexSpace<crate::Function, crate::FunType> {
        own: Vec<Function>,
        imports: Vec<(Symbol, FunType)>,
    }
    struct Starts as crate::Starts {
        initialisers: Vec<FunctionId>,
        entry: Option<FunctionId>,
        tests: Vec<FunctionId>,
    }
}

// Types and constants.
frozen! {
    struct TypeEntry as crate::module::TypeEntry { ty: Type, alias: Option<Symbol> }
    enum Type as crate::Type {
        Void, Bool, Char, Int(width: IntType), Real(width: RealType), Str, Error, Type, Handle,
        Array(element: TypeId, length: Length),
        Map(key: TypeId, value: TypeId),
        Maybe(inner: TypeId),
        Fallible(inner: TypeId),
        Fun(signature: FunType),
        Record(record: RecordId, arguments: Vec<TypeId>),
        Enum(id: EnumId),
        Union(members: Vec<TypeId>),
        Param(position: u32, name: Name),
        Unknown,
    }
    enum IntType as crate::IntType { I8, I16, I32, I64, U8, U16, U32, U64 }
    enum RealType as crate::RealType { F32, F64 }
    enum Length as crate::Length { Fixed(length: u32), Any, Resizable }
    struct FunType as crate::FunType { params: Vec<(Passing, TypeId)>, result: TypeId }
    enum Passing as crate::Passing { Value, Reference }

    struct Constant as crate::Constant { ty: TypeId, literal: Literal }
    enum Literal as crate::Literal {
        Default, Bool(value: bool), Char(value: char), Int(value: i128), Real(bits: u64), Str(text: Name),
        Member(name: Name),
        Array(items: Vec<ConstantId>),
        Map(entries: Vec<(ConstantId, ConstantId)>),
        Record(fields: Vec<(Name, ConstantId)>),
        Wrapped(inner: ConstantId),
        Function(function: FunctionId),
    }
}

// Declarations.
frozen! {
    struct Symbol as crate::Symbol { package: Name, module: Name, name: Name, serial: u32 }
    struct Position as crate::Position { line: u32, column: u32 }
    struct Header as crate::Header {
        symbol: Symbol,
        visibility: Visibility,
        file: FileId,
        position: Position,
        doc: String,
    }
    enum Visibility as crate::Visibility { Private, Project, Exported }
    struct TypeParam as crate::TypeParam { name: Name, constraint: Constraint }
    enum Constraint as crate::Constraint { Any, Ordered, Key, Data, Number, Integer, Real }

    struct Record as crate::Record { header: Header, type_params: Vec<TypeParam>, fields: Vec<Field> }
    struct Field as crate::Field {
        name: Name,
        ty: TypeId,
        access: Access,
        constant: bool,
        default: Option<ConstantId>,
        doc: String,
    }
    enum Access as crate::Access { Public, Readonly, Private }
    struct Enum as crate::Enum { header: Header, members: Vec<Name>, member_docs: Vec<String> }
    struct Alias as crate::Alias { header: Header, type_params: Vec<TypeParam>, ty: TypeId }
    struct Global as crate::Global { header: Header, ty: TypeId, kind: GlobalKind }
    enum GlobalKind as crate::GlobalKind { Var, Const, Inline(value: ConstantId), Exact(value: ConstantId) }

    struct Function as crate::Function {
        header: Header,
        role: Role,
        type_params: Vec<TypeParam>,
        params: Vec<Param>,
        result: TypeId,
        body: Body,
    }
    enum Role as crate::Role { Named, Literal, TopLevel, Test }
    struct Param as crate::Param {
        name: Name,
        ty: TypeId,
        passing: Passing,
        plain_var: bool,
        default: Option<ConstantId>,
    }
    enum Body as crate::Body { Code(code: Box<Code>), Native, Absent }
}

// Code.
frozen! {
    struct Code as crate::Code {
        locals: Vec<Local>,
        captures: u32,
        instructions: Vec<Instruction>,
        positions: Vec<Position>,
        cleanups: Vec<Cleanup>,
    }
    struct Local as crate::Local { name: Name, ty: TypeId, kind: LocalKind, key: Option<u32> }
    enum LocalKind as crate::LocalKind { Const, Var, Reference, SharedVar, SharedReference }
    struct Cleanup as crate::Cleanup { covers: (Label, Label), handler: (Label, Label) }

    enum Instruction as crate::Instruction {
        Push(constant: ConstantId), Dup, Drop, Swap,
        Load(variable: Variable), Store(variable: Variable), Init(variable: Variable),
        Place(variable: Variable), Read, Write, Update(operator: Operator),
        Bind(reference: LocalId), Unbind(reference: LocalId),
        Field(name: Name), Index, Unwrap, Failure, Narrow(ty: TypeId),
        Lookup, Slice, Exists, Is(ty: TypeId),
        Array(ty: TypeId, count: u32), Fill(ty: TypeId), Map(ty: TypeId, count: u32),
        Record(ty: TypeId, fields: Vec<Name>), Wrap(ty: TypeId), As(ty: TypeId), TypeOf(ty: TypeId),
        Concat(count: u32), Format(spec: FormatSpec),
        Add, Sub, Mul, Div, Mod, Pow, Neg, And, Or, Xor, Shl, Shr, Not,
        Eq, Neq, Lt, Le, Gt, Ge,
        Jump(target: Label), JumpIf(target: Label), JumpIfNot(target: Label),
        OrElse(target: Label), Catch(target: Label),
        Count(counter: LocalId, exit: Label), Next(counter: LocalId, body: Label),
        Leave(target: Label), Resume,
        Call(callee: Callee), Invoke(count: u32), Builtin(builtin: Builtin), Closure(callee: Callee),
        Argument(callee: Callee, param: Name), Ret, Throw, Try, Fault,
    }
    enum Builtin as crate::Builtin {
        Len, ArrayAdd, ArrayInsert, ArrayRem, ArrayPop, ArrayClear,
        MapHas, MapKeys, MapValues, MapAdd, MapRem, MapClear, MapNext, MapKeyAt, MapValueAt,
        Print, Println, Eprint, Eprintln, ErrHandle,
    }
    enum Variable as crate::Variable { Local(local: LocalId), Global(global: GlobalId) }
    struct Callee as crate::Callee { function: FunctionId, type_args: Vec<TypeId> }
    enum Operator as crate::Operator { Add, Sub, Mul, Div, Mod, Pow, And, Or, Xor, Shl, Shr }
    struct FormatSpec as crate::FormatSpec {
        fill: char,
        align: Option<Align>,
        plus: bool,
        zero: bool,
        width: u16,
        precision: Option<u16>,
        style: Style,
    }
    enum Align as crate::Align { Left, Centre, Right }
    enum Style as crate::Style { Plain, LowerHex, UpperHex, Binary, Octal, Exponent, Quoted }
}
