//! Adds and removes a project's dependencies. Nothing is added unless the result can be resolved.

use std::path::{Path, PathBuf};

use dargon_compiler::source::{FileId, Source};

use crate::lock::Lock;
use crate::manifest::edit;
use crate::resolve::{Reach, Release, Resolution};
use crate::upkeep::check_known;
use crate::{
    Error, Event, GitUrl, Manifest, Members, Options, Origin, Pin, Project, ProjectName, Requirement, Result,
    Section, Upkeep, Wanted, files,
};

/// A project that no other `dargon` edits meanwhile. Each change gives lines that say what it did.
pub struct Editor<'a> {
    project: Project,
    upkeep: Upkeep<'a>,
}

/// What `dargon add` is told of one dependency. Paths start at the current folder.
#[derive(Clone)]
pub struct Addition {
    pub name: ProjectName,
    /// By default, one like the version found.
    pub range: Option<Requirement>,
    /// With neither a path nor a repository, its source stays what it is.
    pub path: Option<PathBuf>,
    pub git: Option<GitUrl>,
    pub pin: Option<Pin>,
}

impl<'a> Editor<'a> {
    pub fn new(project: &Project, options: &'a Options) -> Result<Self> {
        let upkeep = Upkeep::new(&Members::of(project)?, options)?;
        Ok(Self { project: Project::open(&project.file)?, upkeep })
    }

    /// They are resolved together, so that two which share a third can be upgraded.
    pub fn add(self, additions: &[Addition], section: Section) -> Result<Vec<String>> {
        let lines = additions.iter().map(|addition| Ok((&addition.name, self.wanted(addition, section)?)));
        let mut lines = lines.collect::<Result<Vec<_>>>()?;
        let old = self.upkeep.lock()?;
        let mut kept = self.upkeep.to_keep(&old);
        let is_moved =
            |name: &ProjectName| self.project.manifest.section_of(name).is_some_and(|it| it != section);
        let is_freed = |name: &ProjectName, wanted: &Wanted| wanted.range.is_none() && !is_moved(name);
        kept.entries
            .retain(|entry| !lines.iter().any(|(name, it)| **name == entry.name && is_freed(name, it)));

        let lacks_range =
            |it: &Wanted| it.range.is_none() && matches!(it.origin, Origin::Folders | Origin::Git(_, None));
        if lines.iter().any(|(_, wanted)| lacks_range(wanted)) {
            let found = self.resolve(&self.with_lines(&lines, section)?, &kept)?.lock;
            for (name, wanted) in lines.iter_mut().filter(|(_, wanted)| lacks_range(wanted)) {
                wanted.range = found.get(name).map(|entry| Requirement::compatible_with(&entry.version));
            }
        }
        let edited = self.with_lines(&lines, section)?;
        let mut changes = self.commit(&edited, &old, &self.resolve(&edited, &kept)?)?;
        let moved = lines.iter().filter(|(name, _)| is_moved(name));
        changes.extend(moved.map(|(name, _)| format!("moved: {name} to [{}]", section.key())));
        Ok(changes)
    }

    pub fn has_repository_for(&self, name: &ProjectName) -> bool {
        self.present(name).is_some_and(|wanted| matches!(wanted.origin, Origin::Git(..)))
    }

    fn present(&self, name: &ProjectName) -> Option<&Wanted> {
        self.project.manifest.all_dependencies().find(|line| line.name == *name).map(|line| &line.wanted)
    }

    fn wanted(
        &self,
        Addition { name, range, path, git, pin }: &Addition,
        section: Section,
    ) -> Result<Wanted> {
        let is_moved = self.project.manifest.section_of(name) != Some(section);
        let path = path.as_deref().map(|path| self.rebased(path).map(PathBuf::from)).transpose()?;
        let wanted = match (path, git, self.present(name).cloned()) {
            (beside, Some(url), _) => {
                let url = match url.is_relative() {
                    true => self.rebased(Path::new(&**url))?.parse().map_err(Error::new)?,
                    false => url.clone(),
                };
                Wanted { beside, ..Wanted::at(Origin::Git(url, pin.clone())) }
            }
            (None, None, Some(present)) if is_moved && range.is_none() && pin.is_none() => {
                return Ok(present);
            }
            (Some(path), ..) => Wanted::at(Origin::Path(path)),
            (.., Some(Wanted { origin: Origin::Git(url, _), beside, .. })) => {
                Wanted { beside, ..Wanted::at(Origin::Git(url, pin.clone())) }
            }
            (.., Some(present)) => present,
            (.., None) => Wanted::at(match self.upkeep.members.get(name) {
                Some(member) => Origin::Path(files::relative(&member.folder, &self.project.folder).into()),
                None => self.origin_among_members(name).unwrap_or(Origin::Folders),
            }),
        };
        Ok(Wanted { range: range.clone(), ..wanted })
    }

    /// The repository that another member takes a dependency from. The project's users will need it too.
    fn origin_among_members(&self, name: &ProjectName) -> Option<Origin> {
        let lines = self.upkeep.members.projects.iter().flat_map(|member| member.manifest.all_dependencies());
        let mut origins = lines.filter(|line| line.name == *name).map(|line| &line.wanted.origin);
        origins.find(|origin| matches!(origin, Origin::Git(url, _) if !url.is_relative())).cloned()
    }

    fn with_lines(&self, lines: &[(&ProjectName, Wanted)], section: Section) -> Result<Project> {
        lines.iter().try_fold(self.project.clone(), |mut project, (name, wanted)| {
            if project.manifest.section_of(name).is_some_and(|present| present != section) {
                project = without(&project, name)?;
            }
            with_text(&project, edit::with_dependency(&project.manifest, section, name, wanted)?)
        })
    }

    pub fn remove(self, names: &[ProjectName]) -> Result<Vec<String>> {
        let mut edited = self.project.clone();
        for name in names {
            check_known(name, self.project.manifest.all_dependencies().map(|dependency| &*dependency.name))?;
            edited = without(&edited, name)?;
        }
        let (old, options) = (self.upkeep.lock()?, self.upkeep.options);
        match self.resolve(&edited, &self.upkeep.to_keep(&old)) {
            Ok(resolution) => self.commit(&edited, &old, &resolution),
            Err(error) if options.locked => Err(error),
            // What is wrong with another dependency must not keep this one in the file.
            Err(error) => {
                save(&self.project, &edited)?;
                let why = error.headline();
                (options.notify)(Event::Warning(&format!("`dargon.lock` is left as it was: {why}")));
                Ok(names.iter().map(|name| format!("removed: {name}")).collect())
            }
        }
    }

    /// The project file comes first. After a kill between the two, the next command brings the lock in line with it.
    fn commit(&self, edited: &Project, old: &Lock, resolution: &Resolution) -> Result<Vec<String>> {
        if *old != resolution.lock {
            old.allow_change(&resolution.lock, self.upkeep.options)?;
        }
        save(&self.project, edited)?;
        self.upkeep.commit(old, resolution).inspect_err(|_| _ = save(edited, &self.project))
    }

    fn resolve(&self, edited: &Project, kept: &Lock) -> Result<Resolution> {
        let mut members = self.upkeep.members.clone();
        members.replace(edited);
        Resolution::new(self.upkeep.request(&members), kept, Reach::WhereNeeded, self.upkeep.options)
    }

    fn rebased(&self, path: &Path) -> Result<String> {
        let found = files::canonical(path)?;
        Ok(if path.is_absolute() {
            path.to_string_lossy().into()
        } else {
            files::relative(&found, &self.project.folder)
        })
    }
}

/// The name of the project in a folder or a module file.
pub fn name_at(path: &Path) -> Result<ProjectName> {
    Release::open(path).map(|release| release.name)
}

fn without(project: &Project, name: &ProjectName) -> Result<Project> {
    match project.manifest.section_of(name) {
        Some(section) => with_text(project, edit::without_dependency(&project.manifest, section, name)?),
        None => Ok(project.clone()),
    }
}

fn with_text(project: &Project, text: String) -> Result<Project> {
    let source = Source::new(FileId::default(), project.manifest.source.path(), text);
    Ok(Project { manifest: Manifest::parse(source)?, ..project.clone() })
}

fn save(present: &Project, edited: &Project) -> Result<()> {
    match edited.manifest.source.text() {
        same if same == present.manifest.source.text() => Ok(()),
        text => files::write(&edited.file, &edit::encoded_like(&files::read(&edited.file)?, text)),
    }
}
