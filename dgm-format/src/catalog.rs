//! All the declarations that a compiler or a VM knows, from any number of modules.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use crate::module::{Adapters, Symbols};
use crate::{
    Alias, Callee, Constant, ConstantId, Declarations, Enum, EnumId, File, FileId, FunType, Function,
    FunctionId, Global, GlobalId, Header, Id, Literal, Name, PRIMITIVES, Package, Record, RecordId, Table,
    Type, TypeId, Types,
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
    pub(crate) symbols: Symbols,
    /// Those that have been linked.
    pub(crate) packages: BTreeMap<Name, Package>,
    pub(crate) adapters: Adapters,
    /// Those that the verifier has passed and that mean the same in any scope.
    pub(crate) sound_types: HashSet<TypeId>,
    pub(crate) sound_constants: HashSet<ConstantId>,
}

/// A catalog's extent at some time.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mark {
    pub(crate) types: usize,
    pub(crate) files: usize,
    pub(crate) records: usize,
    pub(crate) enums: usize,
    pub(crate) aliases: usize,
    pub(crate) globals: usize,
    pub(crate) functions: usize,
    pub(crate) constants: usize,
}

impl Catalog {
    pub fn mark(&self) -> Mark {
        Mark {
            types: self.types.count(),
            files: self.files.len(),
            records: self.records.len(),
            enums: self.enums.len(),
            aliases: self.aliases.len(),
            globals: self.globals.len(),
            functions: self.functions.len(),
            constants: self.constants.len(),
        }
    }

    /// Forgets all that was added since the mark.
    pub fn rewind(&mut self, mark: Mark) {
        self.types.truncate(mark.types.max(PRIMITIVES.len()));
        self.files.truncate(mark.files);
        self.records.truncate(mark.records);
        self.enums.truncate(mark.enums);
        self.aliases.truncate(mark.aliases);
        self.globals.truncate(mark.globals);
        self.functions.truncate(mark.functions);
        self.constants.truncate(mark.constants);
        self.constant_ids.retain(|_, id| id.index() < mark.constants);
        self.symbols = Symbols::default();
        self.adapters.truncate(mark.functions);
        self.sound_types.clear();
        self.sound_constants.clear();
    }

    /// The declarations that were added since the mark and that are `wanted`.
    pub fn declared_since(&self, mark: Mark, wanted: impl Fn(&Header) -> bool) -> Declarations {
        macro_rules! ids {
            ($new:expr) => {
                $new.filter(|(_, declared)| wanted(&declared.header)).map(|(id, _)| id).collect()
            };
        }
        Declarations {
            records: ids!(self.records.since(mark.records)),
            enums: ids!(self.enums.since(mark.enums)),
            aliases: ids!(self.aliases.iter().enumerate().skip(mark.aliases)),
            globals: ids!(self.globals.since(mark.globals)),
            functions: ids!(self.functions.since(mark.functions)),
        }
    }

    pub fn intern_constant(&mut self, ty: TypeId, literal: Literal) -> ConstantId {
        let constants = &mut self.constants;
        *self
            .constant_ids
            .entry(Constant { ty, literal })
            .or_insert_with_key(|new| constants.push(new.clone()))
    }

    /// Gives a [pending](Literal::Pending) constant the value of another, for all that name it.
    pub fn fill_in(&mut self, pending: ConstantId, value: ConstantId) {
        self.constants[pending] = self.constants[value].clone();
    }

    pub fn constant(&self, id: ConstantId) -> &Constant {
        &self.constants[id]
    }

    /// The position and the type of a field of a record type or of `error`, or of a part of a tuple.
    pub fn field(&mut self, owner: TypeId, name: &str) -> Option<(usize, TypeId)> {
        match self.types[owner].clone() {
            Type::Error => Some((crate::ERROR_FIELDS.iter().position(|&field| field == name)?, TypeId::STR)),
            Type::Record(record, args) => {
                let fields = &self.records[record].fields;
                let index = fields.iter().position(|field| field.name == name)?;
                Some((index, self.types.substitute(fields[index].ty, &args)))
            }
            Type::Tuple(parts) => {
                let index = name.parse::<usize>().ok()?.checked_sub(1)?;
                parts.get(index).filter(|_| crate::part_name(index) == name).map(|&part| (index, part))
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
