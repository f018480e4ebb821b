//! Finds a package's declarations again in the sources of a package that depends on it.

use dgm_format::Name;

use super::cursor::Code;
use super::{Analysis, Kind, Question, Site, Wanted};
use crate::source::{Location, Span};
use crate::syntax::tree::StmtKind;

/// A declaration as other packages see it.
pub struct Shared {
    pub word: String,
    package: Name,
    path: String,
    /// Where a module places it: at its name, or for a field, a member or a parameter, in its owner's declaration.
    name: Location,
    owner: Option<(Kind, [Location; 2])>,
}

impl Analysis {
    /// The declaration with this name.
    pub fn shared(&self, declared: Span) -> Option<Shared> {
        let (source, kind) =
            (self.source(declared.file), self.definition(declared.file, declared.range().start)?.1.kind);
        let statement = self
            .tree(declared.file)
            .statements
            .iter()
            .find(|it| it.span.range().contains(&declared.range().start))?;
        let is_part = match &statement.kind {
            StmtKind::Function(function) => {
                let mut bindings = function.signature.parameters.iter().flat_map(|group| &group.bindings);
                bindings.any(|binding| binding.names().iter().any(|name| name.span == declared))
            }
            _ => matches!(kind, Kind::Field | Kind::Member),
        };
        Some(Shared {
            word: source.slice(declared).into(),
            package: self.package_name().clone(),
            path: source.path().into(),
            name: source.location(declared.start),
            owner: is_part
                .then(|| (kind, [statement.span.start, statement.span.end].map(|at| source.location(at)))),
        })
    }

    /// Every name of a dependency's declaration.
    pub fn uses(&self, shared: &Shared) -> Vec<Span> {
        self.about_uses(shared).map(|question| self.ask(&question).occurrences).unwrap_or_default()
    }

    /// A question at the first place that names a dependency's declaration.
    pub(super) fn about_uses(&self, shared: &Shared) -> Option<Question> {
        let prefers_field = matches!(shared.owner, Some((Kind::Field, _)));
        let about = |place: Span| Question {
            prefers_field,
            ..self.about_occurrences(place.file, place.range().start)
        };
        self.places_of(&shared.word).into_iter().map(about).find(|question| {
            let Some(found) = self.ask(&Question { wanted: Wanted::Definition, ..*question }).definition
            else {
                return false;
            };
            let Site::Elsewhere { package, path, position } = &found.site else { return false };
            let (at, key) = ((position.line, position.column), |it: Location| (it.line, it.column));
            let is_it = match shared.owner {
                Some((kind, [start, end])) => {
                    found.kind == kind && found.symbol.is_none() && (key(start)..key(end)).contains(&at)
                }
                None => found.symbol.is_some() && at == key(shared.name),
            };
            is_it && *package == shared.package && **path == shared.path
        })
    }

    /// Every word of code that is spelled like this.
    pub fn places_of(&self, word: &str) -> Vec<Span> {
        let places = self.sources().iter().flat_map(|source| {
            Vec::from_iter(Code::new(source.text()).places_of(word).map(|place| source.span(place)))
        });
        places.collect()
    }
}
