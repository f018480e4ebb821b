//! What a frame holds at each point where it can trap, so that a fault loses no memory.

use dgm_format::{IntType, LocalId, Position};

use crate::base::raw::Ptr;
use crate::code::instance::Instance;
use crate::code::op::Slot;
use crate::values::heap::Expectation;
use crate::values::layout::{Layout, Owned};

pub type SiteId = u32;

/// The site of an op that cannot trap.
pub const NO_SITE: SiteId = SiteId::MAX;

/// An older branch of the trie is made again rather than searched for.
const MAX_BRANCHES_TRIED: usize = 8;

pub struct Site {
    pub position: Position,
    pub scope: Scope,
    /// The last of a chain in `Sites::links`.
    holdings: Option<u32>,
    pub detail: Option<FaultDetail>,
    /// Whether it is a call that an `escape` can end. The op after it is then `Service::Rescue`.
    pub is_rescued: bool,
    /// For inlined code, the function that it is from, and the site of the call.
    pub inlined: Option<(Ptr<Instance>, SiteId)>,
}

/// Both are indexes of the function's cleanups.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Scope {
    /// The first deferred code to run on the way out.
    pub cleanup: Option<usize>,
    /// The deferred code that this is part of.
    pub handler: Option<usize>,
}

/// What a handler needs to know only in order to word a fault.
#[derive(Clone)]
pub enum FaultDetail {
    /// The type of an index or a shift's count.
    Integer(IntType),
    /// A value of this layout holds another case than the type that is wanted.
    Case {
        held: Ptr<Layout>,
        wanted: Ptr<Layout>,
    },
    Text(Box<str>),
}

/// What is needed to let go of something.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Undo {
    /// The offset counts from the start of the frame.
    Release(Owned),
    Unpin(Slot),
    Unguard(Slot, Expectation),
    /// Ends a captured reference.
    EmptyCell(Slot),
}

impl Undo {
    fn shifted(self, slots: u32) -> Self {
        match self {
            Self::Release(owned) => Self::Release(owned.shifted(slots)),
            Self::Unpin(slot) => Self::Unpin(slot + slots),
            Self::Unguard(slot, expectation) => Self::Unguard(slot + slots, expectation),
            Self::EmptyCell(slot) => Self::EmptyCell(slot + slots),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Holding {
    /// `None` for an operand.
    pub local: Option<LocalId>,
    pub undo: Undo,
}

/// Sites hold nearly the same, so their lists share their beginnings, in a trie.
#[derive(Default)]
pub struct Sites {
    sites: Vec<Site>,
    links: Vec<Link>,
    /// The newest link that starts a chain.
    newest_first: Option<u32>,
}

struct Link {
    holding: Holding,
    before: Option<u32>,
    newest_after: Option<u32>,
    /// The previous link with the same `before`.
    older: Option<u32>,
}

impl Sites {
    /// `holdings` are in the order in which they were taken.
    pub fn add(
        &mut self,
        position: Position,
        scope: Scope,
        holdings: impl Iterator<Item = Holding>,
    ) -> SiteId {
        let holdings = holdings.fold(None, |before, holding| Some(self.link_after(before, holding)));
        self.sites.push(Site { position, scope, holdings, detail: None, is_rescued: false, inlined: None });
        self.sites.len() as SiteId - 1
    }

    fn link_after(&mut self, before: Option<u32>, holding: Holding) -> u32 {
        let newest = before.map_or(self.newest_first, |link| self.links[link as usize].newest_after);
        let mut candidate = newest;
        for _ in 0..MAX_BRANCHES_TRIED {
            let Some(link) = candidate else { break };
            if self.links[link as usize].holding == holding {
                return link;
            }
            candidate = self.links[link as usize].older;
        }
        let added = self.links.len() as u32;
        self.links.push(Link { holding, before, newest_after: None, older: newest });
        match before {
            Some(link) => self.links[link as usize].newest_after = Some(added),
            None => self.newest_first = Some(added),
        }
        added
    }

    /// Takes in the sites of a function that is inlined at `call`, with its frame at `frame`.
    /// Gives what to add to their ids.
    pub fn graft(&mut self, inner: Self, function: Ptr<Instance>, call: SiteId, frame: Slot) -> SiteId {
        let (first_site, first_link) = (self.sites.len() as SiteId, self.links.len() as u32);
        let Site { scope, holdings: outer, .. } = self.sites[call as usize];
        let relink = |link: Option<u32>| link.map(|link| link + first_link).or(outer);
        for Link { holding, before, .. } in inner.links {
            let holding = Holding { local: None, undo: holding.undo.shifted(frame) };
            self.links.push(Link { holding, before: relink(before), newest_after: None, older: None });
        }
        for site in inner.sites {
            let inlined =
                Some(site.inlined.map_or((function, call), |(function, call)| (function, call + first_site)));
            self.sites.push(Site { scope, holdings: relink(site.holdings), inlined, ..site });
        }
        first_site
    }

    pub fn set_detail(&mut self, site: SiteId, detail: FaultDetail) {
        self.sites[site as usize].detail = Some(detail);
    }

    pub fn set_rescued(&mut self, site: SiteId) {
        self.sites[site as usize].is_rescued = true;
    }

    pub fn holding_count(&self) -> usize {
        self.links.len()
    }

    pub fn get(&self, site: SiteId) -> Option<&Site> {
        self.sites.get(site as usize)
    }

    /// In the order in which to let go of them.
    pub fn holdings(&self, site: &Site) -> impl Iterator<Item = Holding> {
        let link = |index: u32| &self.links[index as usize];
        std::iter::successors(site.holdings.map(link), move |it| it.before.map(link)).map(|link| link.holding)
    }
}
