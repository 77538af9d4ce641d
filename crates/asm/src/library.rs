//! The built-in library: one routine in each file, which is named after it.

macro_rules! files {
    ($($name:literal),*) => {
        &[$(($name, include_str!(concat!("../library/", $name, ".ints")))),*]
    };
}

/// The name and the text of each file.
pub const FILES: &[(&str, &str)] = files![
    "copy",
    "divide",
    "fill",
    "print_line",
    "print_number",
    "print_string",
    "read_line",
    "read_number"
];

/// A file, by its name with or without the extension.
pub fn find(name: &str) -> Option<(&'static str, &'static str)> {
    let name = name.strip_suffix(".ints").unwrap_or(name);
    FILES.iter().copied().find(|file| file.0 == name)
}
