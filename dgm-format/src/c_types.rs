//! What the types of an `extern` function are in C.
//!
//! The checker, the verifier and the VM all ask here, so they agree on which signatures C can have.

use crate::{Body, Catalog, FunctionId, IntType, Length, Passing, RealType, Role, Type, TypeId};

const MAX_PARAMS: usize = 127;
/// Of records and arrays within each other.
const MAX_DEPTH: u32 = 16;
/// Of the fields and elements in one type, at all depths.
const MAX_PARTS: u32 = 1 << 16;

/// The type of a value that C can hold.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum CType {
    Void,
    Bool,
    Int(IntType),
    Real(RealType),
    /// `c.Pointer`
    Pointer,
    /// `str`, as a `char *`.
    Text,
    /// A maybe of a pointer or a text, whose `none` is null.
    Nullable(Box<CType>),
    Struct(Box<[CType]>),
    /// An array that lies within a struct.
    Inline(Box<CType>, u32),
}

/// How C gets an argument. An array or a callback that is passed by value may be a maybe, whose `none` is null.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum CParam {
    Value(CType),
    /// As a pointer to the caller's variable.
    Reference(CType),
    /// As a pointer to the first of these elements.
    Array(Passing, CType),
    Callback(CallbackType),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CallbackType {
    pub params: Box<[CType]>,
    pub result: CType,
}

#[derive(Clone, Debug)]
pub struct CSignature {
    pub params: Box<[CParam]>,
    pub result: CType,
}

/// Why C cannot have a signature or a type.
#[derive(Clone, Debug)]
pub struct NotC {
    pub part: SignaturePart,
    pub reason: String,
    pub help: Option<&'static str>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SignaturePart {
    Whole,
    Library,
    Symbol,
    Param(usize),
    Result,
}

impl NotC {
    fn new(reason: impl Into<String>) -> Self {
        Self { part: SignaturePart::Whole, reason: reason.into(), help: None }
    }

    fn help(self, help: &'static str) -> Self {
        Self { help: Some(help), ..self }
    }

    fn at(self, part: SignaturePart) -> Self {
        Self { part, ..self }
    }

    fn within(self, whole: impl std::fmt::Display) -> Self {
        Self { reason: format!("{}, in {whole}", self.reason), ..self }
    }
}

impl CType {
    /// Whether its C form points to bytes that someone must keep alive.
    pub fn holds_text(&self) -> bool {
        match self {
            Self::Text => true,
            Self::Nullable(inner) | Self::Inline(inner, _) => inner.holds_text(),
            Self::Struct(fields) => fields.iter().any(Self::holds_text),
            _ => false,
        }
    }
}

impl Catalog {
    /// The signature of an `extern` function.
    pub fn c_signature(&mut self, id: FunctionId) -> Result<CSignature, NotC> {
        let function = &self.functions[id];
        let (Body::Extern(external), Role::Named) = (function.body.clone(), function.role) else {
            return Err(NotC::new("only a named function can be `extern`"));
        };
        if !function.type_params.is_empty() {
            let refusal = NotC::new("a C function cannot have type parameters");
            return Err(refusal.help("declare it once for each type, and name the symbol with `= \"…\"`"));
        }
        for (name, part, noun) in [
            (&external.library, SignaturePart::Library, "library"),
            (&external.symbol, SignaturePart::Symbol, "C function"),
        ] {
            if name.is_empty() || name.contains(char::is_control) {
                let reason = format!("the name of a {noun} cannot be empty or hold a control character");
                return Err(NotC::new(reason).at(part));
            }
        }
        let signature = function.signature();
        let count = signature.params.len();
        if count > MAX_PARAMS {
            return Err(NotC::new(format!("a C function can have at most {MAX_PARAMS} parameters")));
        }
        if external.fixed_params.is_some_and(|fixed| !(1..=count).contains(&(fixed as usize))) {
            return Err(NotC::new("`...` must come after a parameter"));
        }
        let params = signature.params.iter().enumerate().map(|(index, &(passing, ty))| {
            let is_variadic = external.fixed_params.is_some_and(|fixed| index >= fixed as usize);
            let param = self.c_param(passing, ty);
            let param = if is_variadic { param.and_then(promoted) } else { param };
            param.map_err(|refusal| refusal.at(SignaturePart::Param(index)))
        });
        let params = params.collect::<Result<_, _>>()?;
        let result = self.c_value(signature.result).map_err(|refusal| refusal.at(SignaturePart::Result))?;
        Ok(CSignature { params, result })
    }

    /// The form that a type has in C's memory.
    pub fn c_type(&mut self, ty: TypeId) -> Result<CType, NotC> {
        self.c_part(ty, 0).map(|(c_type, _)| c_type)
    }

    fn is_c_pointer(&self, ty: TypeId) -> bool {
        let Type::Record(id, _) = self.types[ty] else { return false };
        let (fields, symbol) = (&self.records[id].fields, &self.records[id].header.symbol);
        // Any module file can claim these names, and the VM relies on the field.
        [&symbol.package, &symbol.module, &symbol.name] == ["std", "c", "Pointer"]
            && matches!(&fields[..], [address] if address.ty == TypeId::UINT64)
    }

    fn c_param(&mut self, passing: Passing, ty: TypeId) -> Result<CParam, NotC> {
        let (core, is_maybe) = match self.types[ty] {
            Type::Maybe(inner) => (inner, true),
            _ => (ty, false),
        };
        match (self.types[core].clone(), passing) {
            (Type::Array(..), Passing::Reference) if is_maybe => {
                Err(NotC::new("an array that C writes cannot be a maybe")
                    .help("to pass null, declare the function again with a `c.Pointer?` here"))
            }
            (Type::Array(element, _), _) => Ok(CParam::Array(passing, self.c_type(element)?)),
            (Type::Fun(_), Passing::Reference) => {
                Err(NotC::new("C cannot assign a function to a variable").help("leave out the `var`"))
            }
            (Type::Fun(fun), Passing::Value) => {
                let callback = self.c_callback(&fun.params, fun.result);
                callback.map(CParam::Callback).map_err(|refusal| refusal.within("a callback"))
            }
            (_, Passing::Reference) => self.c_type(ty).map(CParam::Reference),
            (_, Passing::Value) => self.c_type(ty).map(CParam::Value),
        }
    }

    fn c_callback(&mut self, params: &[(Passing, TypeId)], result: TypeId) -> Result<CallbackType, NotC> {
        if params.len() > MAX_PARAMS {
            return Err(NotC::new(format!("there can be at most {MAX_PARAMS} parameters")));
        }
        let params = params.iter().map(|&(passing, ty)| match passing {
            Passing::Value => self.c_value(ty),
            Passing::Reference => Err(NotC::new("C cannot pass a variable")
                .help("take a `c.Pointer`, and use `c.read` and `c.write`")),
        });
        let (params, result) = (params.collect::<Result<_, _>>()?, self.c_value(result)?);
        if result.holds_text() {
            return Err(NotC::new("nothing would keep a `str` result alive for C")
                .help("give a `c.Pointer` from `c.copyText`"));
        }
        Ok(CallbackType { params, result })
    }

    /// A value that C hands over.
    fn c_value(&mut self, ty: TypeId) -> Result<CType, NotC> {
        match self.types[ty] {
            Type::Void => Ok(CType::Void),
            Type::Array(..) => Err(NotC::new("C gives no length with an array")
                .help("take a `c.Pointer`, and use `c.readArray`")),
            _ => self.c_type(ty),
        }
    }

    /// Also counts the type's parts.
    fn c_part(&mut self, ty: TypeId, depth: u32) -> Result<(CType, u32), NotC> {
        if depth > MAX_DEPTH {
            return Err(NotC::new(format!("records and arrays for C can nest at most {MAX_DEPTH} deep")));
        }
        let too_large =
            || NotC::new(format!("a record or array for C can hold at most {MAX_PARTS} values in all"));
        let simple = match self.types[ty].clone() {
            Type::Bool => CType::Bool,
            Type::Int(int) => CType::Int(int),
            Type::Real(real) => CType::Real(real),
            Type::Str => CType::Text,
            Type::Record(..) if self.is_c_pointer(ty) => CType::Pointer,
            Type::Maybe(inner) if inner == TypeId::STR || self.is_c_pointer(inner) => {
                CType::Nullable(self.c_type(inner)?.into())
            }
            Type::Array(element, Length::Fixed(len @ 1..)) => {
                let (element, parts) = self.c_part(element, depth + 1)?;
                let parts =
                    parts.checked_mul(len).filter(|&parts| parts <= MAX_PARTS).ok_or_else(too_large)?;
                return Ok((CType::Inline(element.into(), len), parts));
            }
            Type::Record(id, _) if !self.records[id].fields.is_empty() => {
                let (mut fields, mut total) = (Vec::new(), 0);
                for (index, field) in self.stored_parts(ty).into_iter().enumerate() {
                    let (field, parts) = self.c_part(field, depth + 1).map_err(|refusal| {
                        let name = &self.records[id].fields[index].name;
                        let place = format!("the field `{name}` of {}", self.quoted(ty));
                        if depth == 0 { refusal.within(place) } else { refusal }
                    })?;
                    fields.push(field);
                    total = Some(total + parts).filter(|&total| total <= MAX_PARTS).ok_or_else(too_large)?;
                }
                return Ok((CType::Struct(fields.into()), total));
            }
            _ => return Err(self.unlike_c(ty)),
        };
        Ok((simple, 1))
    }

    fn unlike_c(&self, ty: TypeId) -> NotC {
        let help = match self.types[ty] {
            Type::Char => "C's `char` is an `int8` or a `uint8`",
            Type::Enum(_) => "C's enums are numbers, and may hold any; use `int32`",
            Type::Maybe(_) => "only `str`, `c.Pointer`, and a parameter's array or function can be null",
            Type::Fallible(_) => "C throws no errors; test the result in a Dargon function around this one",
            Type::Tuple(_) => "declare a record",
            Type::Record(..) => "a record for C needs a field; for a handle, use `c.Pointer`",
            Type::Array(..) => "an array within a record or an array needs a length, as in `uint8[16]`",
            Type::Fun(_) => "a function can only be a parameter of the C function; use `c.Pointer` here",
            _ => "C takes numbers, `bool`, `str`, `c.Pointer`, and records and arrays of those",
        };
        NotC::new(format!("C has no type like {}", self.quoted(ty))).help(help)
    }
}

/// C widens small numbers in the variadic part of a call, so the callee never reads one as such.
fn promoted(param: CParam) -> Result<CParam, NotC> {
    let refusal = NotC::new("C never passes a value this small after `...`");
    match param {
        CParam::Value(CType::Real(RealType::F32)) => Err(refusal.help("write `real`")),
        CParam::Value(CType::Bool) => Err(refusal.help("write `int`")),
        CParam::Value(CType::Int(int)) if int.bits() < 32 => Err(refusal.help("write `int`")),
        _ => Ok(param),
    }
}
