//! The flame graph of the time that a program has worked.

use std::collections::BTreeMap;
use std::io;
use std::time::Duration;

use dargon_vm::profile::{Activity, Profile, Stack};
use inferno::flamegraph::color::{BackgroundColor, Color, PaletteMap};
use inferno::flamegraph::{Options, TextTruncateDirection};

use super::names::{Names, Worker};

const PROGRAM: Color = Color { r: 250, g: 160, b: 70 };
const LIBRARY: Color = Color { r: 120, g: 180, b: 235 };
const OTHER: Color = Color { r: 190, g: 190, b: 190 };

pub fn svg(profile: &Profile, names: &Names) -> io::Result<Vec<u8>> {
    let (mut stacks, mut palette) = (BTreeMap::<_, Duration>::new(), PaletteMap::default());
    for (stack, time) in profile.times.iter().filter(|(stack, _)| stack.activity != Activity::Waiting) {
        // A semicolon would end the name.
        let boxes = boxes(stack, names).map(|(name, color)| (name.replace(';', "；"), color));
        let path = Vec::from_iter(boxes.map(|(name, color)| {
            palette.insert(&name, shade(color, &name));
            name
        }));
        *stacks.entry(path.join(";")).or_default() += *time;
    }
    if stacks.is_empty() {
        let why = if profile.samples.is_some() { "too little work" } else { "not possible on this system" };
        let name = format!("(no samples: {why})");
        palette.insert(&name, OTHER);
        stacks.insert(name, Duration::ZERO);
    }
    // The whole has no name.
    palette.insert("", OTHER);
    let milliseconds = |time: &Duration| (time.as_secs_f64() * 1000.0).round().max(1.0);
    let lines = Vec::from_iter(stacks.iter().map(|(path, time)| format!("{path} {}", milliseconds(time))));

    let mut options = Options::default();
    options.title = "Processor time".into();
    options.subtitle =
        Some("Callers are below. The program's functions are orange, and the library's are blue.".into());
    options.count_name = "ms".into();
    options.bgcolors = Some(BackgroundColor::Flat(Color { r: 255, g: 255, b: 255 }));
    options.text_truncate_direction = TextTruncateDirection::Right;
    options.palette_map = Some(&mut palette);
    let mut svg = Vec::new();
    inferno::flamegraph::from_lines(&mut options, lines.iter().map(String::as_str), &mut svg)?;
    Ok(svg)
}

/// From the bottom up. A recursion is drawn as if its innermost call were its first, so that it adds up.
fn boxes(stack: &Stack, names: &Names) -> impl Iterator<Item = (String, Color)> {
    let mut workers: Vec<Worker> = Vec::new();
    for worker in Worker::all_in(stack) {
        // The library's functions also come twice where callbacks merely nest.
        let from = if names.is_in_program(worker) { 0 } else { workers.len().saturating_sub(1) };
        match workers[from..].iter().position(|&earlier| earlier == worker) {
            Some(first) => workers.truncate(from + first + 1),
            None => workers.push(worker),
        }
    }
    let task = stack.origin.map(|origin| format!("(tasks from {})", names.short_line(origin)));
    let roots = task.into_iter().chain(stack.is_cut.then(|| "(deep recursion)".into()));
    roots.map(|name| (name, OTHER)).chain(workers.into_iter().map(|worker| {
        let color = match worker {
            _ if names.is_in_program(worker) => PROGRAM,
            Worker::Function(_) => LIBRARY,
            _ => OTHER,
        };
        (names.worker(worker), color)
    }))
}

/// Tells neighbours apart, and gives a name the same colour in every graph.
fn shade(color: Color, name: &str) -> Color {
    let lighter = name.bytes().fold(0u8, |hash, byte| hash.wrapping_mul(31).wrapping_add(byte)) % 48;
    let [r, g, b] = [color.r, color.g, color.b].map(|part| part.saturating_add(lighter));
    Color { r, g, b }
}
