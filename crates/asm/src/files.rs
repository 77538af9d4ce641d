//! A source and all the files that it includes, which are read before the passes.

use std::borrow::Cow;
use std::io;
use std::path::{Component, Path, PathBuf};

use intcodec_isa::read_file;
use intcodec_isa::text::{decode, excerpt};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::Diagnostic;
use crate::library;
use crate::limits::{MAX_DEPTH, MAX_SOURCE_BYTES, size_limit};
use crate::outline::{Definition, Include, Outline};
use crate::render::Text;
use crate::report::Report;

/// The files that a source may include, beside those of the built-in library.
#[derive(Clone, Debug, Default)]
pub enum Includes {
    /// None.
    #[default]
    Denied,
    /// Any, by their paths from this file, which the source was read from.
    Beside(PathBuf),
    /// Those in this folder and below it.
    Within(PathBuf),
}

pub struct File<'a> {
    /// What messages call it.
    pub name: String,
    pub text: Cow<'a, str>,
    /// The offset of its first byte.
    pub offset: usize,
    pub is_built_in: bool,
    pub definitions: Vec<Definition>,
}

/// The source comes first.
pub struct Files<'a> {
    pub list: Vec<File<'a>>,
    /// The file that each `INCLUDE` brings in, by the offset of its line. A repeated one brings none.
    pub included_at: FxHashMap<usize, usize>,
}

impl<'a> Files<'a> {
    pub fn load(name: &str, source: &'a [u8], includes: &Includes, report: &mut Report) -> Self {
        let files = Files { list: Vec::new(), included_at: FxHashMap::default() };
        let mut loader = Loader { files, includes, seen: FxHashSet::default(), report };
        let folder = match includes {
            Includes::Denied => Path::new(""),
            Includes::Beside(file) => {
                loader.seen.extend(file.canonicalize());
                file.parent().unwrap_or(file)
            }
            Includes::Within(folder) => folder,
        };
        loader.add(name.into(), decode(source), Some(folder), 0);
        loader.files
    }

    /// The offset after the last file, and so about the size of them all.
    pub fn end(&self) -> usize {
        self.list.last().map_or(0, |last| last.offset + last.text.len() + 1)
    }

    pub fn is_in_source(&self, offset: usize) -> bool {
        offset <= self.list[0].text.len()
    }

    pub fn is_built_in(&self, offset: usize) -> bool {
        self.list[self.list.partition_point(|file| file.offset <= offset) - 1].is_built_in
    }

    pub fn texts(&self) -> impl Iterator<Item = Text<'_>> {
        self.list.iter().map(|file| Text {
            name: &file.name,
            offset: file.offset,
            text: &file.text,
        })
    }
}

struct Loader<'a, 'l> {
    files: Files<'a>,
    includes: &'l Includes,
    /// The real path of each file so far, or its name in the built-in library.
    seen: FxHashSet<PathBuf>,
    report: &'l mut Report,
}

impl<'a> Loader<'a, '_> {
    /// Adds a file, and those that it includes. Only a built-in one has no `folder`.
    fn add(&mut self, name: String, text: Cow<'a, str>, folder: Option<&Path>, depth: usize) {
        let offset = self.files.end();
        let Outline { includes, definitions } = Outline::of(&text, offset, self.report);
        let is_built_in = folder.is_none();
        self.files.list.push(File { name, text, offset, is_built_in, definitions });
        for include in includes {
            let next = self.files.list.len();
            let outcome = match folder {
                Some(folder) if !include.is_built_in => self.add_file(&include, folder, depth + 1),
                _ => self.add_built_in(&include, depth + 1),
            };
            outcome.unwrap_or_else(|error| self.report.push(error));
            if self.files.list.len() > next {
                self.files.included_at.insert(include.line, next);
            }
        }
    }

    fn add_built_in(&mut self, include: &Include, depth: usize) -> Result<(), Diagnostic> {
        let (name, text) = library::find(include.name.trim()).ok_or_else(|| {
            let message = format!("the built-in library has no `{}`", excerpt(&include.name));
            let names: Vec<&str> = library::FILES.iter().map(|file| file.0).collect();
            Diagnostic::error(include.span.clone(), message)
                .help(format!("it has {}", names.join(", ")))
        })?;
        if self.seen.insert(name.into()) {
            self.add(format!("<{name}>"), decode(text.as_bytes()), None, depth);
        }
        Ok(())
    }

    fn add_file(
        &mut self,
        include: &Include,
        folder: &Path,
        depth: usize,
    ) -> Result<(), Diagnostic> {
        let path = folder.join(&include.name);
        let path = path.strip_prefix(".").unwrap_or(&path);
        // A name may hold anything, and must not reach a terminal as it is.
        let name = path.to_string_lossy().replace(char::is_control, "\u{FFFD}");
        let cannot_read = |why: io::Error| {
            let error =
                Diagnostic::error(include.span.clone(), format!("cannot read {name}: {why}"));
            match library::find(&include.name) {
                Some((name, _)) => error.help(format!("for the built-in one, write `<{name}>`")),
                None => error,
            }
        };
        let real_path = self.permitted(path).map_err(cannot_read)?;
        if self.seen.contains(&real_path) {
            return Ok(());
        }
        if depth > MAX_DEPTH {
            let message = format!("included files nest more than {MAX_DEPTH} deep");
            return Err(Diagnostic::error(include.span.clone(), message));
        }
        let text = self.read(&real_path).map_err(cannot_read)?;
        self.seen.insert(real_path);
        self.add(name, text.into(), Some(path.parent().unwrap_or(folder)), depth);
        Ok(())
    }

    /// The real path of a file that may be read.
    fn permitted(&self, path: &Path) -> io::Result<PathBuf> {
        let folder = match self.includes {
            Includes::Denied => {
                return Err(io::Error::other(
                    "this source is a text, whose host allows it no files",
                ));
            }
            Includes::Beside(_) => return path.canonicalize(),
            Includes::Within(folder) => folder,
        };
        let outside = || io::Error::other(format!("it lies outside {}", folder.display()));
        // The first test looks at no file, so the message does not tell which of them exist.
        if !is_below(path, folder) {
            return Err(outside());
        }
        let real_path = path.canonicalize()?;
        let real_folder = Path::new(".").join(folder).canonicalize()?;
        if real_path.starts_with(real_folder) { Ok(real_path) } else { Err(outside()) }
    }

    fn read(&self, path: &Path) -> io::Result<String> {
        let metadata = path.metadata()?;
        // A pipe or a device may never end.
        if !metadata.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        if metadata.len().saturating_add(self.files.end() as u64) > MAX_SOURCE_BYTES {
            return Err(io::Error::other(format!("it takes the source past {}", size_limit())));
        }
        Ok(decode(&read_file(path)?).into_owned())
    }
}

/// Whether a path, by its words alone, starts in a folder and never leaves it.
fn is_below(path: &Path, folder: &Path) -> bool {
    let Ok(rest) = path.strip_prefix(folder.strip_prefix(".").unwrap_or(folder)) else {
        return false;
    };
    let step = |depth: usize, part| match part {
        Component::Normal(_) => Some(depth + 1),
        Component::CurDir => Some(depth),
        Component::ParentDir => depth.checked_sub(1),
        Component::Prefix(_) | Component::RootDir => None,
    };
    rest.components().try_fold(0, step).is_some()
}
