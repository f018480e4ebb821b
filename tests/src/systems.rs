//! Which programs cannot run on the system that is being tested.

use std::sync::LazyLock;

use regex::RegexSet;

use crate::case::Case;

const FOR_WINDOWS: &str = "/windows.dg";

static NEEDS_UNIX: LazyLock<RegexSet> = LazyLock::new(|| {
    let signs = [
        // Its programs, its C library, and its words for a failure.
        r"os\.(check|pipeline|run|runAttached|spawn)\(",
        r"\b(cbrt|gmtime|llabs|snprintf)\b",
        "no such file or directory",
        // Modes, and links, which Windows lets few users make.
        r"io\.(makeLink|setMode)\(",
        // A `?` in a file's name.
        r"\?mode=memory#",
        // Removing a folder in which a file is still open.
        r"(?s)io\.removeAll.*(tasks\.local\(fun\(\) = sqlite\.open|io\.lock\(try|io\.lock\(guard)",
    ];
    RegexSet::new(signs).expect("the patterns are valid")
});

impl Case {
    pub fn suits_this_system(&self) -> bool {
        match self.path.ends_with(FOR_WINDOWS) {
            true => cfg!(windows),
            false => cfg!(unix) || !NEEDS_UNIX.is_match(&self.source),
        }
    }
}
