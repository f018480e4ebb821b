//! All the declarations that a compiler or a VM knows, from any number of modules.

use foldhash::HashMap;

use crate::{
    Alias, Callee, Constant, ConstantId, Enum, EnumId, File, FileId, FunType, Function, FunctionId, Global,
    GlobalId, Literal, Record, RecordId, Table, Type, TypeId, Types,
};

/// The compiler declares and emits straight into one of these; a module is an extract of it, and a
/// VM links modules into its own.
#[derive(Clone, Debug, Default)]
pub struct Catalog {
    pub types: Types,
    pub files: Table<FileId, File>,
    pub records: Table<RecordId, Record>,
    pub enums: Table<EnumId, Enum>,
    pub aliases: Vec<Alias>,
    pub globals: Table<GlobalId, Global>,
    pub functions: Table<FunctionId, Function>,
    constants: Table<ConstantId, Constant>,
    constant_ids: HashMap<Constant, ConstantId>,
}

impl Catalog {
    pub fn intern_constant(&mut self, ty: TypeId, literal: Literal) -> ConstantId {
        let constants = &mut self.constants;
        *self
            .constant_ids
            .entry(Constant { ty, literal })
            .or_insert_with_key(|new| constants.push(new.clone()))
    }

    pub fn constant(&self, id: ConstantId) -> &Constant {
        &self.constants[id]
    }

    /// The position and the type of a field of a record type or of `error`.
    pub fn field(&mut self, owner: TypeId, name: &str) -> Option<(usize, TypeId)> {
        match self.types[owner].clone() {
            Type::Error => Some((crate::ERROR_FIELDS.iter().position(|&field| field == name)?, TypeId::STR)),
            Type::Record(record, args) => {
                let fields = &self.records[record].fields;
                let index = fields.iter().position(|field| field.name == name)?;
                Some((index, self.types.substitute(fields[index].ty, &args)))
            }
            _ => None,
        }
    }

    pub fn signature(&mut self, callee: &Callee) -> FunType {
        let function = &self.functions[callee.function];
        let mut specific = |ty| self.types.substitute(ty, &callee.type_args);
        FunType {
            params: function.params.iter().map(|param| (param.passing, specific(param.ty))).collect(),
            result: specific(function.result),
        }
    }
}
