//! Names for a function's locals and labels that a `vm` block reads back as the same things.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::{angled, listed, quoted};
use crate::{
    Body, Callee, Catalog, Code, Function, FunctionId, Id, Instruction, Label, Literal, LocalId, Operand,
    Role, Symbol, Table, TypeId, TypeSpelling, Variable,
};

pub(super) struct Names<'a> {
    catalog: &'a Catalog,
    code: &'a Code,
    pub locals: Table<LocalId, String>,
    labels: HashMap<Label, usize>,
}

impl<'a> Names<'a> {
    /// A local gets its number too if it has no name, or one that is taken or `reserved`. A capture has
    /// the name that it has in the function around it, if that is known.
    pub fn new(
        catalog: &'a Catalog,
        function: &Function,
        code: &'a Code,
        reserved: &HashSet<String>,
        outer: Option<&Names>,
    ) -> Self {
        let inputs = function.params.len() + code.captures as usize;
        let keyed = outer.iter().flat_map(|outer| {
            outer.code.locals.iter().filter_map(|(id, local)| Some((local.key?, &outer.locals[id])))
        });
        let keyed: HashMap<_, _> = keyed.collect();
        let captures = code.locals.iter().take(inputs).skip(function.params.len());
        let captured: HashMap<_, _> =
            captures.filter_map(|(id, local)| Some((id, keyed.get(&local.key?)?.to_string()))).collect();
        let mut taken = HashSet::from_iter(captured.values().cloned().chain([String::new()]));
        let locals = code.locals.iter().map(|(id, local)| {
            if let Some(name) = captured.get(&id) {
                return name.clone();
            }
            let mut name = local.name.to_string();
            while (id.index() >= inputs && reserved.contains(&name)) || !taken.insert(name.clone()) {
                name += &format!("_{}", id.0);
            }
            name
        });
        let ranges = code.cleanups.iter().flat_map(|cleanup| [&cleanup.covers, &cleanup.handler]);
        let bounds = ranges.flat_map(|range| [range.start, range.end]);
        let labels: BTreeSet<_> =
            code.instructions.iter().filter_map(Instruction::target).chain(bounds).collect();
        Self { catalog, code, locals: locals.collect(), labels: labels.into_iter().zip(1..).collect() }
    }

    pub fn has_label(&self, label: Label) -> bool {
        self.labels.contains_key(&label)
    }

    pub fn label(&self, label: Label) -> String {
        format!("L{}", self.labels[&label])
    }

    pub fn instruction(&self, instruction: &Instruction) -> String {
        let operands = instruction.operands().into_iter().map(|operand| self.operand(operand));
        let text = format!("{} {}", instruction.mnemonic(), listed(operands.filter(|text| !text.is_empty())));
        text.trim_end().into()
    }

    fn operand(&self, operand: Operand) -> String {
        let catalog = self.catalog;
        match operand {
            Operand::Constant(constant) => catalog.operand_constant_text(constant),
            Operand::Local(local) | Operand::Variable(Variable::Local(local)) => {
                self.locals.get(local).cloned().unwrap_or_else(|| format!("_{}", local.0))
            }
            Operand::Variable(Variable::Global(id)) => catalog.globals[id].header.symbol.to_string(),
            Operand::Label(label) => self.label(label),
            Operand::Type(ty) => catalog.qualified_type_text(ty),
            Operand::Field(name) => name.into(),
            Operand::Fields(names) => names.join(", "),
            Operand::Count(count) => count.to_string(),
            Operand::Operator(operator) => operator.instruction().mnemonic().into(),
            Operand::Callee(Callee { function, type_args }) => {
                catalog.function_text(function)
                    + &angled(type_args.iter().map(|&ty| catalog.qualified_type_text(ty)))
            }
            Operand::Builtin(builtin) => builtin.name().into(),
            Operand::Format(spec) => quoted(&spec.to_string()),
        }
    }
}

impl Catalog {
    pub(super) fn function_text(&self, id: FunctionId) -> String {
        let Function { role, header, .. } = &self.functions[id];
        match role {
            Role::Literal => format!("fun_{}_{}", header.position.line, header.position.column),
            _ => header.symbol.to_string(),
        }
    }

    pub(super) fn qualified_type_text(&self, ty: TypeId) -> String {
        let alias_of = |ty| self.types.recursive_alias(ty);
        TypeSpelling { catalog: self, alias_of: &alias_of, name: &Symbol::to_string }.text(ty)
    }

    /// The words by which a function and the literals in it name globals and functions.
    pub(super) fn outer_words(&self, function: FunctionId) -> HashSet<String> {
        let (mut pending, mut seen, mut words) = (vec![function], HashSet::default(), HashSet::default());
        while let Some(next) = pending.pop() {
            let Body::Code(code) = &self.functions[next].body else { continue };
            for operand in code.instructions.iter().flat_map(Instruction::operands) {
                let header = match operand {
                    Operand::Variable(Variable::Global(id)) => &self.globals[id].header,
                    Operand::Constant(id) if let Literal::Function(id) = self.constant(id).literal => {
                        &self.functions[id].header
                    }
                    Operand::Callee(Callee { function: id, .. }) => {
                        if self.functions[id].role == Role::Literal && seen.insert(id) {
                            pending.push(id);
                        }
                        &self.functions[id].header
                    }
                    _ => continue,
                };
                words.extend(header.symbol.to_string().split('.').next().map(String::from));
            }
        }
        words
    }
}
