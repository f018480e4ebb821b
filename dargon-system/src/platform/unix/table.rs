//! What the system tells of other processes. Where it tells nothing, a family has only its children.

use std::fs;

use super::processes::Family;

pub struct Status {
    pub id: u32,
    /// It tells the process from a later one with the same id.
    pub started: u64,
    pub parent: u32,
    pub session: u32,
    pub has_ended: bool,
}

pub fn all() -> Vec<Status> {
    #[cfg(target_os = "macos")]
    let ids = super::raw::process_ids().into_iter();
    #[cfg(not(target_os = "macos"))]
    let ids = fs::read_dir("/proc")
        .into_iter()
        .flatten()
        .filter_map(|it| it.ok()?.file_name().to_str()?.parse().ok());
    ids.filter_map(status).collect()
}

/// As proc_pid_stat(5) lays it out.
#[cfg(not(target_os = "macos"))]
pub fn status(id: u32) -> Option<Status> {
    let line = fs::read(format!("/proc/{id}/stat")).ok()?;
    // The name before it may hold anything, brackets too.
    let after_name = &line[line.iter().rposition(|&byte| byte == b')')? + 1..];
    let fields = Vec::from_iter(str::from_utf8(after_name).ok()?.split_whitespace());
    Some(Status {
        id,
        started: fields.get(19)?.parse().ok()?,
        parent: fields[1].parse().ok()?,
        session: fields[3].parse().ok()?,
        has_ended: matches!(fields[0], "Z" | "X"),
    })
}

#[cfg(target_os = "macos")]
pub fn status(id: u32) -> Option<Status> {
    let info = super::raw::process_info(id)?;
    let started = info.pbi_start_tvsec * 1_000_000 + info.pbi_start_tvusec;
    Some(Status { id, started, parent: info.pbi_ppid, session: 0, has_ended: info.pbi_status == libc::SZOMB })
}

impl Family {
    /// Whether a process comes from this family, whoever its parent is now. `own` is this process.
    ///
    /// A daemon, which has a session of its own and has let go of the pipes, may be serving others too.
    pub(super) fn has_orphan(&self, process: &Status, own: &Status) -> bool {
        // Another thread's child holds every pipe for a moment as it starts.
        let may_be_one = self.since.is_some_and(|since| process.started >= since)
            && ![process.id, process.parent].contains(&own.id);
        may_be_one
            && ((process.session == own.session && self.has_marked(process.id))
                || self.shares_pipe(process.id))
    }

    fn has_marked(&self, id: u32) -> bool {
        let (variables, wanted) = (fs::read(format!("/proc/{id}/environ")), format!("{}=1", self.mark));
        variables.is_ok_and(|all| all.split(|&byte| byte == 0).any(|variable| variable == wanted.as_bytes()))
    }

    fn shares_pipe(&self, id: u32) -> bool {
        let inode = |entry: fs::DirEntry| {
            fs::read_link(entry.path())
                .ok()?
                .to_str()?
                .strip_prefix("pipe:[")?
                .strip_suffix(']')?
                .parse()
                .ok()
        };
        let descriptors = fs::read_dir(format!("/proc/{id}/fd")).into_iter().flatten().flatten();
        descriptors.filter_map(inode).any(|inode| self.pipes.contains(&inode))
    }
}
