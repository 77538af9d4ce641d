//! Replacing a file gives what writing to it would, and loses neither the old one nor the new.

use std::path::Path;
use std::{fs, io, thread};

use intcodec_isa::{FileKind, write_file, write_file_with_backup};
use tempfile::TempDir;

fn write(path: &Path, text: &str) -> io::Result<()> {
    write_file(path, FileKind::Precious, |file| file.write_all(text.as_bytes()))
}

/// Each file in a folder, as `name=contents`.
fn files(folder: &TempDir) -> Vec<String> {
    let describe = |entry: fs::DirEntry| {
        let text = fs::read_to_string(entry.path()).unwrap_or_default();
        format!("{}={text}", entry.file_name().display())
    };
    let mut files: Vec<String> = fs::read_dir(folder).unwrap().flatten().map(describe).collect();
    files.sort();
    files
}

#[test]
fn a_failed_write_leaves_the_old_file_and_no_draft() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("a");
    write(&path, "old").unwrap();
    let fail = |file: &mut dyn io::Write| file.write_all(b"n").and(Err(io::Error::other("full")));
    assert_eq!(write_file(&path, FileKind::Precious, fail).unwrap_err().to_string(), "full");
    assert_eq!(files(&folder), ["a=old"]);
}

#[test]
fn a_precious_draft_that_cannot_be_renamed_is_kept_and_named() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("a.icsave");
    for (kind, kept) in [
        (FileKind::Precious, Some("a.new.icsave")),
        (FileKind::Precious, Some("a.new-2.icsave")),
        (FileKind::Plain, None),
    ] {
        // No file can be renamed over a folder.
        let fill = |file: &mut dyn io::Write| fs::create_dir(&path).and(file.write_all(b"work"));
        let message = write_file(&path, kind, fill).unwrap_err().to_string();
        assert_eq!(message.contains("instead"), kept.is_some(), "{message}");
        assert!(message.contains(kept.unwrap_or_default()), "{message}");
        fs::remove_dir(&path).unwrap();
    }
    assert_eq!(files(&folder), ["a.new-2.icsave=work", "a.new.icsave=work"]);
}

#[test]
fn the_old_file_becomes_the_backup_or_else_stays() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("a");
    let replace = |backup: &str, text: &'static [u8]| {
        let backup = folder.path().join(backup);
        write_file_with_backup(&path, FileKind::Precious, Some(&backup), |file| {
            file.write_all(text)
        })
    };
    write(&path, "1").unwrap();
    replace("b", b"2").and_then(|()| replace("b", b"3")).unwrap();
    assert_eq!(files(&folder), ["a=3", "b=2"]);
    let message = replace("missing/b", b"4").unwrap_err().to_string();
    assert!(message.starts_with("cannot keep the old file as "), "{message}");
    assert_eq!(files(&folder), ["a.new=4", "a=3", "b=2"]);
}

#[test]
fn stale_drafts_are_removed_and_a_draft_in_use_is_not() {
    let folder = TempDir::new().unwrap();
    for (name, text) in [(".intcodec-1-0", "half"), (".intcodec-2-0", ""), (".intcodec-rc", "mine")]
    {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let fill = |file: &mut dyn io::Write| {
        file.write_all(b"slow").and_then(|()| file.flush())?;
        // Each thread sweeps for itself.
        thread::scope(|scope| {
            scope.spawn(|| write(&folder.path().join("b"), "quick")).join().unwrap()
        })
    };
    write_file(&folder.path().join("a"), FileKind::Plain, fill).unwrap();
    assert_eq!(files(&folder), [".intcodec-2-0=", ".intcodec-rc=mine", "a=slow", "b=quick"]);
}

#[test]
fn a_read_only_file_is_replaced_only_by_one_who_may_write_to_it() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("a");
    write(&path, "old").unwrap();
    let mut permissions = fs::metadata(&path).unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(&path, permissions).unwrap();
    // Root may.
    let may_write = fs::File::options().write(true).open(&path).is_ok();
    assert_eq!(write(&path, "new").is_ok(), may_write);
    assert_eq!(files(&folder), [if may_write { "a=new" } else { "a=old" }]);
}

#[cfg(unix)]
#[test]
fn links_are_followed_even_if_they_dangle() {
    use std::os::unix::fs::symlink;

    let folder = TempDir::new().unwrap();
    let path = |name| folder.path().join(name);
    fs::create_dir(path("sub")).unwrap();
    for (link, target) in [("a", "sub/b"), ("sub/b", "../c"), ("ring", "ring")] {
        symlink(target, path(link)).unwrap();
    }
    for text in ["first", "second"] {
        write(&path("a"), text).unwrap();
        assert!(path("a").is_symlink() && path("sub/b").is_symlink());
        assert_eq!(fs::read_to_string(path("c")).unwrap(), text);
    }
    assert!(write(&path("ring"), "lost").is_err() && path("ring").is_symlink());
}

#[cfg(unix)]
#[test]
fn the_owner_and_the_permissions_stay() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};

    let folder = TempDir::new().unwrap();
    let path = folder.path().join("a");
    write(&path, "old").unwrap();
    fs::set_permissions(&path, fs::Permissions::from_mode(0o662)).unwrap();
    // Only root can set up another owner, and only root could lose one.
    let _ = chown(&path, Some(12_345), Some(54_321));
    let about =
        || fs::metadata(&path).map(|about| (about.uid(), about.gid(), about.mode())).unwrap();
    let before = about();
    write(&path, "new").unwrap();
    assert_eq!(about(), before);
}
