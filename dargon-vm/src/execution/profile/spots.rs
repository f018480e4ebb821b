//! Spots: a line of a function, with the calls through which it has been inlined.

use dgm_format::{Body, FunctionId, Role};
use foldhash::HashMap;

use super::{Frame, Function, FunctionName};
use crate::code::op::{Op, Service};
use crate::code::program::Program;
use crate::code::site::SiteId;
use crate::execution::interpreter::Encoded;

/// It is the same in all the VMs of a program. Its lowest bit tells whether a line of the program is part of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SpotId(pub u32);

impl SpotId {
    pub fn in_program(index: usize) -> Self {
        Self((index as u32) << 1 | 1)
    }

    pub fn is_in_program(self) -> bool {
        self.0 & 1 != 0
    }

    pub fn index(self) -> usize {
        (self.0 >> 1) as usize
    }
}

/// For a piece of machine code: the offsets at which the spot changes, in their order.
pub type SpotTable = Vec<(u32, SpotId)>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Spot {
    frame: Frame,
    caller: Option<SpotId>,
}

#[derive(Default)]
pub struct Spots {
    spots: Vec<Spot>,
    ids: HashMap<Spot, SpotId>,
    pub functions: HashMap<FunctionId, Function>,
}

/// The spots of one lowered function.
pub struct CodeSpots {
    pub by_site: HashMap<SiteId, SpotId>,
    pub by_instruction: Vec<SpotId>,
}

impl Spots {
    pub fn of_code(&mut self, program: &Program, code: &Encoded) -> CodeSpots {
        let mut by_site = HashMap::default();
        for block in &code.function.blocks {
            let ops = block.ops.iter().map(|(op, site)| (native_called_by(op), *site));
            for (native, site) in ops.chain([(None, block.exit.1)]) {
                let Some(spot) = self.of_site(program, code, site) else { continue };
                by_site
                    .insert(site, native.map_or(spot, |native| self.start_of(program, native, Some(spot))));
            }
        }
        // An instruction that has no site, such as a gate, goes with the one after it.
        let mut spot = self.start_of(program, code.instance.callee.function, None);
        let mut by_instruction = Vec::from_iter(code.site_ids().rev().map(|site| {
            spot = by_site.get(&site).copied().unwrap_or(spot);
            spot
        }));
        by_instruction.reverse();
        CodeSpots { by_site, by_instruction }
    }

    fn of_site(&mut self, program: &Program, code: &Encoded, site: SiteId) -> Option<SpotId> {
        let site = code.function.sites.get(site)?;
        let function = site.inlined.map_or(code.instance, |(inlined, _)| inlined).callee.function;
        let caller = site.inlined.and_then(|(_, call)| self.of_site(program, code, call));
        Some(self.add(program, Spot { frame: Frame { function, line: site.position.line }, caller }))
    }

    fn start_of(&mut self, program: &Program, function: FunctionId, caller: Option<SpotId>) -> SpotId {
        let line = program.catalog.functions[function].header.position.line;
        self.add(program, Spot { frame: Frame { function, line }, caller })
    }

    fn add(&mut self, program: &Program, spot: Spot) -> SpotId {
        *self.ids.entry(spot).or_insert_with(|| {
            let id = spot.frame.function;
            let function = self.functions.entry(id).or_insert_with(|| describe(program, id));
            let is_in_program = function.has_own_lines() || spot.caller.is_some_and(SpotId::is_in_program);
            self.spots.push(spot);
            SpotId((self.spots.len() as u32 - 1) << 1 | u32::from(is_in_program))
        })
    }

    /// The innermost is first.
    pub fn frames(&self, id: SpotId) -> impl Iterator<Item = Frame> {
        let spot = |id: SpotId| self.spots[id.index()];
        std::iter::successors(Some(spot(id)), move |inner| inner.caller.map(spot)).map(|spot| spot.frame)
    }

    /// The innermost that is a line of the program.
    pub fn frame_in_program(&self, id: SpotId) -> Option<Frame> {
        self.frames(id).find(|frame| self.functions[&frame.function].has_own_lines())
    }
}

fn native_called_by(op: &Op) -> Option<FunctionId> {
    let Op::Service { service, .. } = op else { return None };
    if let Service::Native(call) = &**service { Some(call.function) } else { None }
}

fn describe(program: &Program, id: FunctionId) -> Function {
    let function = &program.catalog.functions[id];
    let name = match function.role {
        Role::TopLevel => FunctionName::TopLevel,
        Role::Literal => FunctionName::Literal,
        Role::Named | Role::Test => FunctionName::Named(function.header.symbol.to_string()),
    };
    let at = program.location(function.header.file, function.header.position);
    Function { name, at, is_extern: matches!(function.body, Body::Extern(_)) }
}
