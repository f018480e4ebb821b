//! Which values of a tuple some patterns leave unmatched.
//!
//! The patterns are the rows of a matrix. Its first column is cut into pieces that no row tells apart, and each
//! piece goes on with the rows that match it, until no row or no column is left. That can take exponential time,
//! so the work has a limit that grows with the patterns.

use dgm_format::{Catalog, ConstantId, Type, TypeId};
use foldhash::HashMap;

use crate::check::relations::{Cases, Structure};

const STEPS_PER_PART: usize = 256;
const FREE_STEPS: usize = 4096;
/// No message names more.
const MAX_EXAMPLES: usize = 9;

/// The values that a pattern matches.
pub(super) enum Space {
    Any,
    Cases(Cases),
    /// By their places in the order of a type that has finitely many.
    Interval(TypeId, i128, i128),
    /// One value of any other type, or a range of them.
    Some(TypeId, Option<ConstantId>),
    Parts(TypeId, Vec<Space>),
}

impl Space {
    fn size(&self) -> usize {
        match self {
            Self::Parts(_, parts) => 1 + parts.iter().map(Self::size).sum::<usize>(),
            Self::Cases(cases) => cases.len(),
            _ => 1,
        }
    }
}

pub(super) struct TooComplex;

/// The patterns for one type so far.
#[derive(Default)]
pub(super) struct Matrix {
    rows: Vec<Space>,
    size: usize,
    /// All calls of `includes` share one limit.
    spent: usize,
}

impl Matrix {
    pub fn add(&mut self, row: Space) {
        self.size += row.size();
        self.rows.push(row);
    }

    /// It is false where that is too much work to tell.
    pub fn includes(&mut self, catalog: &Catalog, space: &Space, ty: TypeId) -> bool {
        let mut search = Search::new(catalog, self.limit().saturating_sub(self.spent));
        let is_covered = search.run(&self.rows, space, ty, 1).is_ok_and(|missing| missing.is_empty());
        self.spent += search.spent;
        is_covered
    }

    /// Examples of what no row matches, as patterns.
    pub fn missing(&self, catalog: &Catalog, ty: TypeId) -> Result<Vec<String>, TooComplex> {
        let mut search = Search::new(catalog, self.limit());
        let paths = search.run(&self.rows, &Space::Any, ty, MAX_EXAMPLES)?;
        Ok(paths.into_iter().flat_map(|path| search.examples(path)).take(MAX_EXAMPLES).collect())
    }

    fn limit(&self) -> usize {
        FREE_STEPS + self.size * STEPS_PER_PART
    }
}

/// The start of a linked list in one of a search's tables. Lists share their ends.
type List = Option<usize>;

/// One column of a row.
#[derive(Clone, Copy)]
struct Cell<'s> {
    space: &'s Space,
    ty: TypeId,
    rest: List,
    /// It and all the rest match anything.
    is_wild: bool,
}

/// What a piece of a column is called.
#[derive(Clone, Copy)]
enum Label {
    Any,
    Case(TypeId),
    Ordinal(TypeId, i128),
    /// So many parts follow, each as a column of its own.
    Open(TypeId, usize),
}

struct Piece {
    labels: Vec<Label>,
    /// The cells that match it, but for those that match anything.
    cells: Vec<usize>,
}

/// Looks for values that `sought` matches and no row does.
struct Task {
    rows: Vec<List>,
    sought: List,
    /// The pieces that have led here, the last first.
    path: List,
}

struct Search<'s> {
    catalog: &'s Catalog,
    cells: Vec<Cell<'s>>,
    paths: Vec<(Vec<Label>, List)>,
    spent: usize,
    limit: usize,
}

impl<'s> Search<'s> {
    fn new(catalog: &'s Catalog, limit: usize) -> Self {
        Self { catalog, cells: Vec::new(), paths: Vec::new(), spent: 0, limit }
    }

    fn spend(&mut self, steps: usize) -> Result<(), TooComplex> {
        self.spent = self.limit.min(self.spent + steps);
        if self.spent < self.limit { Ok(()) } else { Err(TooComplex) }
    }

    fn prepend(&mut self, space: &'s Space, ty: TypeId, rest: List) -> List {
        let is_wild = matches!(space, Space::Any) && self.is_wild(rest);
        self.cells.push(Cell { space, ty, rest, is_wild });
        Some(self.cells.len() - 1)
    }

    fn is_wild(&self, row: List) -> bool {
        row.is_none_or(|first| self.cells[first].is_wild)
    }

    /// Gives the paths to as many as `wanted` sets of such values.
    fn run(
        &mut self,
        rows: &'s [Space],
        sought: &'s Space,
        ty: TypeId,
        wanted: usize,
    ) -> Result<Vec<List>, TooComplex> {
        self.spend(rows.len())?;
        let rows = rows.iter().map(|row| self.prepend(row, ty, None)).collect();
        let (mut tasks, mut found) =
            (vec![Task { rows, sought: self.prepend(sought, ty, None), path: None }], Vec::new());
        while let Some(Task { rows, sought, path }) = tasks.pop().filter(|_| found.len() < wanted) {
            if rows.is_empty() {
                found.push(path);
            } else if let Some(sought) = sought.filter(|_| !rows.iter().any(|&row| self.is_wild(row))) {
                let (general, particular): (Vec<_>, Vec<_>) = rows
                    .into_iter()
                    .flatten()
                    .partition(|&cell| matches!(self.cells[cell].space, Space::Any));
                for Piece { labels, cells } in self.pieces(self.cells[sought], &particular)?.into_iter().rev()
                {
                    let rows = general.iter().chain(&cells).map(|&cell| self.past(cell, labels[0]));
                    let rows = rows.collect::<Result<_, _>>()?;
                    let sought = self.past(sought, labels[0])?;
                    self.paths.push((labels, path));
                    tasks.push(Task { rows, sought, path: Some(self.paths.len() - 1) });
                }
            }
        }
        Ok(found)
    }

    /// What is left of a row whose first cell has matched a piece.
    fn past(&mut self, cell: usize, piece: Label) -> Result<List, TooComplex> {
        let Cell { space, rest, .. } = self.cells[cell];
        let Label::Open(ty, count) = piece else { return self.spend(1).map(|()| rest) };
        self.spend(count)?;
        let part = |index| if let Space::Parts(_, parts) = space { &parts[index] } else { &Space::Any };
        let types = self.catalog.part_types(ty, count).into_iter().enumerate();
        Ok(types.rev().fold(rest, |rest, (index, ty)| self.prepend(part(index), ty, rest)))
    }

    /// Cuts up what is sought in a column. If some pieces have no cell of their own, they are given as one, and
    /// the others are left out: whatever rows cover those cover the others too.
    fn pieces(&mut self, sought: Cell, cells: &[usize]) -> Result<Vec<Piece>, TooComplex> {
        if cells.is_empty() {
            return Ok(vec![Piece { labels: vec![Label::Any], cells: Vec::new() }]);
        }
        let mut by_case: HashMap<TypeId, Vec<usize>> = HashMap::default();
        for &cell in cells {
            let cases = self.cases(self.cells[cell]);
            self.spend(cases.len())?;
            cases.into_iter().for_each(|case| by_case.entry(case).or_default().push(cell));
        }
        let mut pieces = Vec::new();
        for case in self.cases(sought) {
            self.spend(1)?;
            pieces.extend(self.pieces_of_case(sought, case, by_case.remove(&case).unwrap_or_default())?);
        }
        let gaps = pieces.iter().filter(|piece| piece.cells.is_empty()).flat_map(|piece| &piece.labels);
        let closed = |&label| if let Label::Open(ty, _) = label { Label::Case(ty) } else { label };
        let labels: Vec<_> = gaps.take(MAX_EXAMPLES).map(closed).collect();
        Ok(if labels.is_empty() { pieces } else { vec![Piece { labels, cells: Vec::new() }] })
    }

    fn cases(&self, cell: Cell) -> Cases {
        match *cell.space {
            Space::Any => self.catalog.cases(cell.ty),
            Space::Cases(ref cases) => cases.clone(),
            Space::Interval(ty, ..) | Space::Some(ty, _) | Space::Parts(ty, _) => vec![ty],
        }
    }

    fn pieces_of_case(
        &mut self,
        sought: Cell,
        case: TypeId,
        mut cells: Vec<usize>,
    ) -> Result<Vec<Piece>, TooComplex> {
        let mut spaces = cells.iter().map(|&cell| self.cells[cell].space);
        let count = spaces
            .clone()
            .find_map(|space| if let Space::Parts(_, parts) = space { Some(parts.len()) } else { None });
        if spaces.any(|space| matches!(space, Space::Interval(..))) {
            return self.intervals(sought.space, case, &cells);
        }
        cells.retain(|&cell| match (self.cells[cell].space, sought.space) {
            (Space::Some(_, own @ Some(_)), Space::Some(_, other)) => own == other,
            (space, _) => !matches!(space, Space::Some(..)),
        });
        let label = match count {
            Some(count) => Label::Open(case, count),
            None if case == sought.ty && !self.catalog.has_cases(case) => Label::Any,
            None => Label::Case(case),
        };
        Ok(vec![Piece { labels: vec![label], cells }])
    }

    /// Cuts a type's values wherever the interval of a cell starts or ends.
    fn intervals(&mut self, sought: &Space, ty: TypeId, cells: &[usize]) -> Result<Vec<Piece>, TooComplex> {
        let (all, has_names) = match self.catalog.types[ty] {
            Type::Int(int) => (*int.range().start()..*int.range().end() + 1, false),
            Type::Enum(id) => (0..self.catalog.enums[id].members.len() as i128, true),
            Type::Bool => (0..2, true),
            _ => (0..i128::from(u32::from(char::MAX)) + 1, false),
        };
        let range = |space: &Space| match *space {
            Space::Interval(_, low, high) => Some(low..high + 1),
            Space::Some(..) => None,
            _ => Some(all.clone()),
        };
        let within = range(sought).unwrap_or(all.clone());
        let ranges: Vec<_> =
            cells.iter().filter_map(|&cell| Some((cell, range(self.cells[cell].space)?))).collect();
        let mut cuts: Vec<_> =
            ranges.iter().map(|it| &it.1).chain([&within]).flat_map(|it| [it.start, it.end]).collect();
        cuts.retain(|cut| (within.start..=within.end).contains(cut));
        cuts.sort_unstable();
        cuts.dedup();
        let piece = |ends: &[i128]| {
            let shown = if has_names { ends[0]..ends[1] } else { 0.clamp(ends[0], ends[1] - 1)..ends[1] };
            let count = if has_names { MAX_EXAMPLES } else { 1 };
            Piece { labels: shown.take(count).map(|at| Label::Ordinal(ty, at)).collect(), cells: Vec::new() }
        };
        let mut pieces: Vec<_> = cuts.windows(2).map(piece).collect();
        for (cell, range) in ranges {
            let [first, end] =
                [range.start, range.end].map(|at| cuts.partition_point(|&cut| cut < at).min(pieces.len()));
            self.spend(end.saturating_sub(first))?;
            (first..end).for_each(|index| pieces[index].cells.push(cell));
        }
        Ok(pieces)
    }

    /// The patterns that a path stands for, or the first few.
    fn examples(&self, path: List) -> Vec<String> {
        let mut steps: Vec<_> =
            std::iter::successors(path, |&step| self.paths[step].1).map(|step| &self.paths[step].0).collect();
        steps.reverse();
        let count = steps.iter().fold(1, |count, labels| MAX_EXAMPLES.min(count * labels.len()));
        let example = |mut choice: usize| {
            let mut choose = |labels: &&Vec<Label>| {
                let label = labels[choice % labels.len()];
                choice /= labels.len();
                label
            };
            self.text(&mut steps.iter().map(&mut choose))
        };
        (0..count).map(example).collect()
    }

    /// Whatever comes after the last label is `_`.
    fn text(&self, labels: &mut dyn Iterator<Item = Label>) -> String {
        match labels.next().unwrap_or(Label::Any) {
            Label::Any => "_".into(),
            Label::Open(_, count) => {
                format!("({})", Vec::from_iter((0..count).map(|_| self.text(labels))).join(", "))
            }
            Label::Case(ty) => match self.catalog.types[ty] {
                Type::Maybe(_) => "none".into(),
                Type::Fallible(_) => "error".into(),
                Type::Void => "_".into(),
                _ => self.catalog.type_text(ty),
            },
            Label::Ordinal(ty, at) => match self.catalog.types[ty] {
                Type::Enum(id) => self.catalog.enums[id].members[at as usize].to_string(),
                Type::Bool => (at == 1).to_string(),
                Type::Int(_) => at.to_string(),
                _ => "_".into(),
            },
        }
    }
}
