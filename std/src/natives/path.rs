use std::ffi::OsStr;
use std::path::{Component, Path, PathBuf, is_separator};

use dargon_system::spelling::{join, with_slashes};
use dargon_vm::{Call, Natives, Trap};

use super::{Module, excerpt, strings};

pub fn register(natives: &mut Natives) {
    let mut path = Module(natives, "path", &[]);
    path.add("join", |call| call.give(text(&join(arg(call, 0)?, arg(call, 1)?))));
    path.add("parent", |call| {
        let path = arg(call, 0)?;
        call.give(spelled(path.parent().unwrap_or(path)))
    });
    path.add("name", |call| call.give(arg(call, 0)?.file_name().map_or("", text)));
    path.add("stem", |call| call.give(arg(call, 0)?.file_stem().map_or("", text)));
    path.add("extension", |call| call.give(arg(call, 0)?.extension().map_or("", text)));
    path.add("withExtension", |call| {
        let extension = call.arg::<&str>(1)?;
        if extension.contains(is_separator) {
            return Err(Trap::fault(format!("the extension {} holds a path separator", excerpt(extension))));
        }
        let mut path = arg(call, 0)?.to_path_buf();
        path.set_extension(extension.trim_start_matches('.'));
        call.give(text(&path))
    });
    path.add("parts", |call| {
        let path = with_slashes(arg(call, 0)?);
        let parts = path
            .components()
            .map(|part| if part == Component::RootDir { "/" } else { text(part.as_os_str()) });
        strings(call.result_type(), parts)
    });
    path.add("isAbsolute", |call| call.give(arg(call, 0)?.is_absolute()));
    path.add("normalize", |call| call.give(spelled(&assemble(normalize(arg(call, 0)?)))));
    path.add("relative", |call| call.give(relative(arg(call, 0)?, arg(call, 1)?).as_deref().map(spelled)));
}

fn arg<'vm>(call: &Call<'vm>, index: usize) -> Result<&'vm Path, Trap> {
    call.arg::<&str>(index).map(Path::new)
}

/// Every path here is made of strings, so it is one.
fn text(path: &(impl AsRef<OsStr> + ?Sized)) -> &str {
    path.as_ref().to_str().unwrap_or_default()
}

fn spelled(path: &Path) -> &str {
    if path.as_os_str().is_empty() { "." } else { text(path) }
}

fn normalize(path: &Path) -> Vec<Component<'_>> {
    let mut parts = Vec::new();
    for part in path.components() {
        match (parts.last(), part) {
            (_, Component::CurDir) | (Some(Component::RootDir), Component::ParentDir) => {}
            (Some(Component::Normal(_)), Component::ParentDir) => drop(parts.pop()),
            _ => parts.push(part),
        }
    }
    parts
}

fn relative(path: &Path, base: &Path) -> Option<PathBuf> {
    let (down, up) = (normalize(path), normalize(base));
    let shared = std::iter::zip(&down, &up).take_while(|(a, b)| a == b).count();
    let (down, up) = (&down[shared..], &up[shared..]);
    let is_known = up.iter().all(|part| matches!(part, Component::Normal(_)))
        && !matches!(down.first(), Some(Component::RootDir | Component::Prefix(_)));
    is_known.then(|| assemble(up.iter().map(|_| Component::ParentDir).chain(down.iter().copied())))
}

fn assemble<'a>(parts: impl IntoIterator<Item = Component<'a>>) -> PathBuf {
    with_slashes(PathBuf::from_iter(parts))
}
