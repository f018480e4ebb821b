//! Rewrites the ids in declarations and code: from a catalog's to a module's, and back.

use std::sync::Arc;

use crate::{
    Alias, Body, Constant, ConstantId, Enum, EnumId, FileId, FunType, Function, FunctionId, Global, GlobalId,
    GlobalKind, Instruction, Literal, Record, RecordId, Starts, Type, TypeId, Variable,
};

/// Each method changes an id to its new number.
pub(super) trait Numbering {
    type Error;

    fn file(&mut self, id: &mut FileId) -> Result<(), Self::Error>;
    fn ty(&mut self, id: &mut TypeId) -> Result<(), Self::Error>;
    fn constant(&mut self, id: &mut ConstantId) -> Result<(), Self::Error>;
    fn record(&mut self, id: &mut RecordId) -> Result<(), Self::Error>;
    fn enumeration(&mut self, id: &mut EnumId) -> Result<(), Self::Error>;
    fn global(&mut self, id: &mut GlobalId) -> Result<(), Self::Error>;
    fn function(&mut self, id: &mut FunctionId) -> Result<(), Self::Error>;
}

pub(super) trait Renumber: Clone {
    fn renumber<N: Numbering>(&mut self, new: &mut N) -> Result<(), N::Error>;

    fn renumbered<N: Numbering>(&self, new: &mut N) -> Result<Self, N::Error> {
        let mut copy = self.clone();
        copy.renumber(new).map(|()| copy)
    }
}

impl Renumber for Type {
    fn renumber<N: Numbering>(&mut self, new: &mut N) -> Result<(), N::Error> {
        match self {
            Self::Array(part, _) | Self::Maybe(part) | Self::Fallible(part) => new.ty(part),
            Self::Map(key, value) => new.ty(key).and_then(|()| new.ty(value)),
            Self::Fun(fun) => fun.renumber(new),
            Self::Record(record, args) => {
                new.record(record)?;
                args.iter_mut().try_for_each(|arg| new.ty(arg))
            }
            Self::Enum(id) => new.enumeration(id),
            Self::Union(parts) | Self::Tuple(parts) => parts.iter_mut().try_for_each(|part| new.ty(part)),
            Self::Void | Self::Bool | Self::Char | Self::Int(_) | Self::Real(_) | Self::Str => Ok(()),
            Self::Error
            | Self::Type
            | Self::Handle
            | Self::Param(..)
            | Self::Unknown
            | Self::Provisional(_) => Ok(()),
        }
    }
}

impl Renumber for FunType {
    fn renumber<N: Numbering>(&mut self, new: &mut N) -> Result<(), N::Error> {
        self.params.iter_mut().try_for_each(|(_, ty)| new.ty(ty))?;
        new.ty(&mut self.result)
    }
}

impl Renumber for Constant {
    fn renumber<N: Numbering>(&mut self, new: &mut N) -> Result<(), N::Error> {
        new.ty(&mut self.ty)?;
        match &mut self.literal {
            Literal::Array(items) | Literal::Tuple(items) => {
                items.iter_mut().try_for_each(|item| new.constant(item))
            }
            Literal::Map(entries) => entries
                .iter_mut()
                .flat_map(|(key, value)| [key, value])
                .try_for_each(|part| new.constant(part)),
            Literal::Record(fields) => fields.iter_mut().try_for_each(|(_, value)| new.constant(value)),
            Literal::Wrapped(inner) => new.constant(inner),
            Literal::Function(function) => new.function(function),
            Literal::Type(ty) => new.ty(ty),
            Literal::Packed(_) | Literal::Pending(..) => Ok(()),
            Literal::Default | Literal::Bool(_) | Literal::Char(_) | Literal::Int(_) => Ok(()),
            Literal::Real(_) | Literal::Str(_) | Literal::Member(_) => Ok(()),
        }
    }
}

impl Renumber for Record {
    fn renumber<N: Numbering>(&mut self, new: &mut N) -> Result<(), N::Error> {
        for field in &mut self.fields {
            new.ty(&mut field.ty)?;
            field.default.iter_mut().try_for_each(|default| new.constant(default))?;
        }
        new.file(&mut self.header.file)
    }
}

impl Renumber for Enum {
    fn renumber<N: Numbering>(&mut self, new: &mut N) -> Result<(), N::Error> {
        new.file(&mut self.header.file)
    }
}

impl Renumber for Alias {
    fn renumber<N: Numbering>(&mut self, new: &mut N) -> Result<(), N::Error> {
        new.ty(&mut self.ty)?;
        new.file(&mut self.header.file)
    }
}

impl Renumber for Global {
    fn renumber<N: Numbering>(&mut self, new: &mut N) -> Result<(), N::Error> {
        new.ty(&mut self.ty)?;
        match &mut self.kind {
            GlobalKind::Inline(value) | GlobalKind::Exact(value) => new.constant(value)?,
            GlobalKind::Var | GlobalKind::Const => {}
        }
        new.file(&mut self.header.file)
    }
}

impl Renumber for Function {
    fn renumber<N: Numbering>(&mut self, new: &mut N) -> Result<(), N::Error> {
        for param in &mut self.params {
            new.ty(&mut param.ty)?;
            param.default.iter_mut().try_for_each(|default| new.constant(default))?;
        }
        new.ty(&mut self.result)?;
        if let Body::Code(code) = &mut self.body {
            let code = Arc::make_mut(code);
            code.locals.values_mut().try_for_each(|local| new.ty(&mut local.ty))?;
            code.instructions.iter_mut().try_for_each(|instruction| instruction.renumber(new))?;
        }
        new.file(&mut self.header.file)
    }
}

impl Renumber for Instruction {
    fn renumber<N: Numbering>(&mut self, new: &mut N) -> Result<(), N::Error> {
        use crate::OperandMut::*;
        self.try_for_each_operand(|operand| match operand {
            Constant(id) => new.constant(id),
            Type(id) => new.ty(id),
            Variable(self::Variable::Global(id)) => new.global(id),
            Callee(callee) => {
                new.function(&mut callee.function)?;
                callee.type_args.iter_mut().try_for_each(|arg| new.ty(arg))
            }
            Variable(self::Variable::Local(_)) | Local(_) | Label(_) | Field(_) | Fields(_) => Ok(()),
            Count(_) | Operator(_) | Builtin(_) | Format(_) => Ok(()),
        })
    }
}

impl Renumber for Starts {
    fn renumber<N: Numbering>(&mut self, new: &mut N) -> Result<(), N::Error> {
        let mut all = self.initialisers.iter_mut().chain(&mut self.entry).chain(&mut self.tests);
        all.try_for_each(|function| new.function(function))
    }
}
