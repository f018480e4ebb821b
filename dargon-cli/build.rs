//! What the linkers of other systems need to be told.

fn main() {
    let target = |part| std::env::var(format!("CARGO_CFG_TARGET_{part}")).unwrap_or_default();
    let argument = match (target("OS").as_str(), target("ENV").as_str()) {
        // The main thread gets 8 MiB of stack, as elsewhere, and not 1.
        ("windows", "msvc") => Some("/STACK:0x800000"),
        ("windows", _) => Some("-Wl,--stack,0x800000"),
        // `compile --exe` adds a section to a copy of this program, and needs room for its header.
        ("macos", _) => Some("-Wl,-headerpad,0x1000"),
        _ => None,
    };
    argument.inspect(|argument| println!("cargo::rustc-link-arg-bins={argument}"));
    println!("cargo::rerun-if-changed=build.rs");
}
