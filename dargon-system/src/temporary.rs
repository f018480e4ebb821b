//! Files and folders that are removed when they are dropped, and also when a signal ends the process.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::{Mutex, MutexGuard};

use crate::lock;
use crate::place::{OpenOptions, Place};

static PLACES: Mutex<Vec<Place>> = Mutex::new(Vec::new());

pub struct Temporary(Place);

impl Temporary {
    /// A hidden file in `folder`. The options must have `create_new`.
    pub(crate) fn file(folder: &Place, options: &OpenOptions) -> io::Result<(File, Self)> {
        let mut places = lock(&PLACES);
        let (file, place) = make_unique(folder, ".dargon-", |place| place.open(options))?;
        places.push(place.clone());
        Ok((file, Self(place)))
    }

    pub fn folder(parent: &Path, prefix: &str) -> io::Result<Self> {
        let mut places = lock(&PLACES);
        let place = Place::anywhere(tempfile::Builder::new().prefix(prefix).tempdir_in(parent)?.keep());
        places.push(place.clone());
        Ok(Self(place))
    }

    /// A hidden folder in `parent`, which only this user can enter.
    pub fn private_folder(parent: &Place) -> io::Result<Self> {
        let mut places = lock(&PLACES);
        let ((), place) = make_unique(parent, ".dargon-", Place::make_private_folder)?;
        places.push(place.clone());
        Ok(Self(place))
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn place(&self) -> &Place {
        &self.0
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let mut places = lock(&PLACES);
        remove(&self.0);
        places.retain(|place| place.path() != self.path());
    }
}

/// Tries random names in a folder, for as long as `make` fails with `AlreadyExists`.
pub fn make_unique<T>(
    folder: &Place,
    prefix: &str,
    make: impl Fn(&Place) -> io::Result<T>,
) -> io::Result<(T, Place)> {
    let folder = folder.absolute()?;
    let made =
        tempfile::Builder::new().prefix(prefix).disable_cleanup(true).make_in(folder.path(), |path| {
            let place = folder.join(path.file_name().unwrap_or_default());
            Ok((make(&place)?, place))
        })?;
    Ok(made.into_file())
}

/// Does something that a signal must not cut short. It may make or drop no `Temporary`.
pub fn undisturbed<T>(act: impl FnOnce() -> T) -> T {
    let _places = lock(&PLACES);
    act()
}

/// No other can be made while the result is held.
pub(crate) fn remove_all() -> MutexGuard<'static, Vec<Place>> {
    let places = lock(&PLACES);
    places.iter().for_each(remove);
    places
}

/// It is gone already if it was renamed into place.
fn remove(place: &Place) {
    let _ = place.remove_all();
}
