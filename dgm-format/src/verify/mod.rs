//! The verifier: all that stands between a file and the VM's unsafe code.

mod error;
mod locals;

pub use error::VerifyError;

use crate::{Body, Catalog, Flow, FunctionId, flow};

pub fn verify_function(catalog: &mut Catalog, id: FunctionId) -> Result<Flow, VerifyError> {
    let function = &catalog.functions[id];
    let Body::Code(code) = function.body.clone() else {
        return Err(VerifyError::new("the function has no code"));
    };
    let inputs = function.params.len() + code.captures as usize;
    let mut flow = flow::split(&code)?;
    let mentions = locals::mentions(catalog, id, &code, &flow)?;
    flow::find_live_locals(&mut flow, &code, inputs, &mentions)?;
    flow.roots = code.locals.iter().map(|_| None).collect();
    Ok(flow)
}
