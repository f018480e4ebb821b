//! The parts of a doc comment: Markdown, with the tags `$summary:`, `$param(name):` and `$returns:`.

#[derive(Default)]
pub struct Comment {
    /// The summary, and then all that has no tag.
    pub text: String,
    pub parameters: Vec<(String, String)>,
    pub returns: String,
}

enum Tag<'t> {
    Summary,
    Parameter(&'t str),
    Returns,
}

impl Comment {
    /// A tag starts a line, and runs to the next tag, empty line or code fence.
    pub fn parse(written: &str) -> Self {
        let (mut body, mut tagged) = (String::new(), Vec::<(Tag, String)>::new());
        let (mut fence, mut in_tag, mut continues) = (None::<&str>, false, false);
        for mut line in unindented(written) {
            let trimmed = line.trim_start();
            let marks = &trimmed[..trimmed.len() - trimmed.trim_start_matches(['`', '~']).len()];
            let is_fence = marks.len() >= 3 && !trimmed[marks.len()..].contains('`');
            if fence.is_some() || is_fence {
                fence = fence.map_or(Some(marks), |open| (!marks.starts_with(open)).then_some(open));
                (in_tag, continues) = (false, false);
                body.extend([line, "\n"]);
                continue;
            }
            if let Some((tag, rest)) = tag(trimmed) {
                tagged.push((tag, String::new()));
                body.push('\n');
                (line, in_tag) = (rest, true);
            } else if trimmed.is_empty() {
                in_tag = false;
            }
            let line = if in_tag || continues { line.trim_start() } else { line };
            let joined = line.trim_end().strip_suffix('\\');
            continues = joined.is_some();
            let part = tagged.last_mut().filter(|_| in_tag).map_or(&mut body, |(_, text)| text);
            part.extend(joined.map_or([line, "\n"], |start| [start.trim_end(), " "]));
        }

        let mut comment = Comment::default();
        for (tag, text) in tagged {
            match tag {
                Tag::Summary => comment.text.extend([&text, "\n\n"]),
                Tag::Parameter(name) => comment.parameters.push((name.into(), text)),
                Tag::Returns => comment.returns += &text,
            }
        }
        comment.text += &body;
        comment
    }

    /// All of it as one text, for a terminal or an editor.
    pub fn markdown(&self) -> String {
        let item = |(name, text): &(String, String)| format!("- `{name}`: {}", text.trim());
        let parameters = Vec::from_iter(self.parameters.iter().map(item)).join("\n");
        let returns = (!self.returns.trim().is_empty()).then(|| format!("Returns: {}", self.returns.trim()));
        let mut parts = vec![self.text.trim().to_owned(), parameters, returns.unwrap_or_default()];
        parts.retain(|part| !part.is_empty());
        parts.join("\n\n")
    }

    pub fn followed_by(mut self, other: Comment) -> Self {
        self.text.extend(["\n\n", &other.text]);
        self
    }
}

fn tag(line: &str) -> Option<(Tag<'_>, &str)> {
    let (name, rest) = line.strip_prefix('$')?.split_once(':')?;
    let tag = match name.trim_end() {
        "summary" => Tag::Summary,
        "returns" => Tag::Returns,
        other => Tag::Parameter(other.strip_prefix("param(")?.strip_suffix(')')?.trim()),
    };
    Some((tag, rest))
}

/// The lines without the indent that they share, which Markdown would take for code.
/// The first one follows the `(#`, and so has none.
fn unindented(text: &str) -> impl Iterator<Item = &str> {
    let indent = |line: &str| line.len() - line.trim_start_matches([' ', '\t']).len();
    let mut lines = text.trim_end().lines();
    let first = lines.next().map(str::trim_start);
    let shared = lines.clone().filter(|line| !line.trim().is_empty()).map(indent).min().unwrap_or(0);
    first.into_iter().chain(lines.map(move |line| &line[shared.min(indent(line))..]))
}
