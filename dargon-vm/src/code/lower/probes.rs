//! The ops through which a host counts lines or debugs. There are none unless it has asked for them.

use std::rc::Rc;

use dgm_format::{Instruction, LocalId, LocalKind};
use foldhash::HashMap;

use super::Lowering;
use super::keeping::{Keeping, note_start};
use crate::code::coverage::Counter;
use crate::code::debug::{FrameMap, OnError, Probe, ProbeKind, SiteState, StoredLocal};
use crate::code::op::{Op, Service, Slot};
use crate::code::site::NO_SITE;
use crate::values::layout::{Kind, Layout};

#[derive(Default)]
pub struct Probing<'a> {
    /// These two are by instruction.
    counters: HashMap<usize, Counter>,
    statements: HashMap<usize, u32>,
    /// Present if a debugger has the function's sources.
    keeping: Option<&'a Keeping>,
    /// The named locals that have surely been started by now, in order.
    started: Vec<LocalId>,
}

impl<'a> Lowering<'a> {
    pub(super) fn plan_probes(&mut self, keeping: Option<&'a Keeping>) {
        let catalog = &self.program.catalog;
        let function = &catalog.functions[self.instance.callee.function];
        if let Some(counts) = &self.program.line_counts {
            self.probing.counters = counts.counters(catalog, function);
        }
        if let Some(debugged) = &self.program.debugged {
            let statements = debugged.statements.0.get(&function.header.symbol);
            (self.probing.statements, self.probing.keeping) =
                (statements.cloned().unwrap_or_default(), keeping);
            let locals = self.locals.iter().map(|(_, it)| StoredLocal {
                kind: it.kind,
                layout: it.layout,
                slot: it.slot,
            });
            self.out.frame_map = Some(Box::new(FrameMap { locals: locals.collect(), sites: Vec::new() }));
        }
    }

    pub(super) fn is_debugged(&self) -> bool {
        self.out.frame_map.is_some()
    }

    pub(super) fn is_kept(&self, local: LocalId) -> bool {
        self.probing.keeping.is_some_and(|keeping| keeping.kept.contains(local))
    }

    /// Comes before the paths into a block are joined.
    pub(super) fn probe_block(&mut self, block: usize) {
        if let Some(keeping) = self.probing.keeping {
            self.probing.started.clone_from(&keeping.started[block]);
        }
    }

    /// Comes before each instruction.
    pub(super) fn probe_start(&mut self) {
        if let Some(counter) = self.probing.counters.get(&self.pc) {
            let op = Op::service(None, Service::CountLine(counter.clone()));
            self.out.blocks[self.current].ops.push((op, NO_SITE));
        }
        if let Some(&statement) = self.probing.statements.get(&self.pc) {
            // An expression that is evaluated here can do all that a call can.
            self.secure(Self::is_aliased);
            self.probe(ProbeKind::Statement(statement));
        }
    }

    /// Comes after each instruction that goes on to the next.
    pub(super) fn probe_end(&mut self) {
        if self.probing.keeping.is_some() {
            note_start(self.code, self.pc, &mut self.probing.started);
        }
    }

    /// Comes after a call, whose result is the top value unless it is nothing.
    pub(super) fn probe_return(&mut self, result: &Layout) {
        if self.probing.keeping.is_some() {
            self.probe(ProbeKind::Return((result.width > 0).then(|| self.argument(0))));
        }
    }

    pub(super) fn probe_throw(&mut self, error: Slot) {
        if self.probing.keeping.is_some() {
            self.probe(ProbeKind::Throw(error));
        }
    }

    /// Emits a service that calls Rust code of any kind.
    pub(super) fn serve_native(&mut self, call: Service) {
        self.probe(ProbeKind::EnterNative);
        self.serve(call);
        self.probe(ProbeKind::LeaveNative);
    }

    fn probe(&mut self, kind: ProbeKind) {
        if self.is_debugged() {
            let site = self.site();
            let op = Op::service(None, Service::Probe(Probe { kind, function: self.instance, site }));
            self.out.blocks[self.current].ops.push((op, site));
        }
    }

    /// Comes with each new site.
    pub(super) fn map_site(&mut self) {
        if !self.is_debugged() {
            return;
        }
        let readable =
            Vec::from_iter(self.probing.started.iter().copied().filter(|&it| self.is_readable(it)));
        let (instruction, on_error) = (self.pc, self.on_error());
        let Some(map) = &mut self.out.frame_map else { return };
        let same = map.sites.last().map(|last| &last.readable).filter(|last| last[..] == readable[..]);
        let readable = same.map_or_else(|| readable.into(), Rc::clone);
        map.sites.push(SiteState { instruction, readable, on_error });
    }

    /// For a local that has been started.
    fn is_readable(&self, local: LocalId) -> bool {
        let (info, takes) = (&self.locals[local], &self.instance.takes);
        let is_lent = match takes.get(local.0 as usize) {
            Some(is_taken) => !is_taken && matches!(info.kind, LocalKind::Const | LocalKind::Reference),
            None => local.0 < takes.len() as u32 + self.code.captures,
        };
        is_lent
            || info.storage.is_plain() && !info.kind.is_reference()
            || self.state.held.binary_search(&local).is_ok()
            || self
                .state
                .scope
                .handler
                .is_some_and(|handler| self.out.cleanups[handler].needs.contains(local))
    }

    fn on_error(&self) -> OnError {
        let mut following = self.code.instructions.iter().skip(self.pc + 1);
        match following.find(|next| !matches!(next, Instruction::Rescue(_))) {
            Some(Instruction::Try) if self.aborts_on_error() => OnError::Aborts,
            Some(Instruction::Try) => OnError::PassesOn,
            Some(Instruction::Ret) if matches!(self.result.kind(), Kind::Fallible(_)) => OnError::PassesOn,
            Some(Instruction::Catch(failed))
                if let Some(&Instruction::Escape(ticket)) = self.code.instructions.get(failed.0 as usize) =>
            {
                OnError::Escapes(self.locals[ticket].slot)
            }
            _ => OnError::Handles,
        }
    }
}
