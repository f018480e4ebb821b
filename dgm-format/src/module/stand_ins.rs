//! Bodies for the functions that a module leaves to a host, so that its tests can run without one.

use std::sync::Arc;

use super::Module;
use crate::{
    Body, Code, Constant, ConstantId, Function, Header, Id, Instruction, Literal, Local, LocalKind, Passing,
    TypeId,
};

impl Module {
    /// Gives each native function the body of its namesake in the module `stand_ins`. One that has none faults.
    /// Fails with the header of a namesake whose signature is different.
    pub fn stand_in_for_natives(&mut self, stand_ins: &str) -> Result<(), Box<Header>> {
        for index in 0..self.functions.own.len() {
            let native = &self.functions.own[index];
            if native.body != Body::Native {
                continue;
            }
            let symbol = &native.header.symbol;
            let is_namesake = |other: &&Function| {
                let other = &other.header.symbol;
                other.module == stand_ins && other.name == symbol.name && other.serial == 0
            };
            let (file, position, body) = match self.functions.own.iter().find(is_namesake) {
                Some(it) if it.signature() == native.signature() && it.type_params == native.type_params => {
                    (it.header.file, it.header.position, it.body.clone())
                }
                Some(it) => return Err(Box::new(it.header.clone())),
                None => {
                    let text = format!(
                        "`{symbol}` is a function of the host; to test code that calls it, write `{}` in the \
                         module `{stand_ins}`",
                        symbol.name
                    );
                    let message = ConstantId::from_index(self.constants.len());
                    self.constants.push(Constant { ty: TypeId::STR, literal: Literal::Str(text.into()) });
                    (native.header.file, native.header.position, faulting(native, message))
                }
            };
            let native = &mut self.functions.own[index];
            (native.header.file, native.header.position, native.body) = (file, position, body);
        }
        Ok(())
    }
}

fn faulting(function: &Function, message: ConstantId) -> Body {
    let mut code = Code {
        instructions: vec![Instruction::Push(message), Instruction::Fault],
        positions: vec![function.header.position; 2],
        ..Code::default()
    };
    for param in &function.params {
        let kind = if param.passing == Passing::Value { LocalKind::Const } else { LocalKind::Reference };
        code.locals.push(Local { name: param.name.clone(), ty: param.ty, kind, key: None });
    }
    Body::Code(Arc::new(code))
}
