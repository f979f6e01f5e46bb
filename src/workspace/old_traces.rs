//! Moves the traces of a build folder that was a workspace to its project. None is ever deleted.

use std::path::{Path, PathBuf};
use std::{fs, io};

use super::root::traces_of;
use super::{TRACE_DIR, Workspace};
use crate::source::real_path;

#[derive(Default)]
pub struct Moved {
    pub count: usize,
    /// The new names of the traces that a later recording has replaced.
    pub backups: Vec<PathBuf>,
}

impl Workspace {
    /// Moves the traces of the workspace at `old` to that at `new`. Of two with one name, the older
    /// becomes a `.bak` file where it is. The old folder goes if nothing else is in it.
    pub fn move_traces(old: &Path, new: &Path) -> io::Result<Moved> {
        let [from, to] = [old, new].map(|it| it.join(TRACE_DIR));
        let mut moved = Moved::default();
        let [real_from, real_to] = [&from, &to].map(|it| real_path(it));
        if real_from.starts_with(&real_to) || real_to.starts_with(&real_from) {
            return Ok(moved);
        }
        let time = |file: &Path| file.metadata().and_then(|it| it.modified()).ok();
        let target_of = |trace: &Path| to.join(trace.strip_prefix(&from).unwrap_or(trace));
        // All is decided before the first move changes what the folders hold.
        let mut plan = Vec::from_iter(traces_of(old).into_iter().map(|trace| {
            let rivals = [&first_of_recording(&trace), &trace].map(|it| time(&target_of(it)));
            (rivals.iter().any(|it| *it > time(&trace)), trace)
        }));
        // A link must be read before what it leads to has gone.
        plan.sort_by_key(|(_, trace)| !trace.is_symlink());
        for (is_replaced, trace) in plan {
            let target = target_of(&trace);
            if real_path(&trace) == real_path(&target) {
                continue;
            }
            if is_replaced {
                moved.backups.extend(set_aside(&trace)?);
                continue;
            }
            fs::create_dir_all(target.parent().unwrap_or(&to))?;
            moved.backups.extend(set_aside(&target)?);
            let locations = suffixed(&target, ".locations");
            set_aside(&locations)?;
            let sidecars = [
                suffixed(&trace, ".locations"),
                trace.with_extension("locations"),
            ];
            move_file(&trace, &target)?;
            if let Some(sidecar) = sidecars.iter().find(|it| it.is_file()) {
                move_file(sidecar, &locations)?;
            }
            moved.count += 1;
        }
        if fs::read_dir(&from)?.all(|it| it.is_ok_and(|it| it.file_name() == ".gitignore")) {
            fs::remove_dir_all(from)?;
        }
        Ok(moved)
    }
}

/// `app.trace` for `app.3.trace`, if both it and `app.2.trace` are there. Otherwise the number is
/// the user's own, such as a date.
fn first_of_recording(trace: &Path) -> PathBuf {
    let stem = trace.with_extension("");
    let number = (stem.extension()).and_then(|it| it.to_str()?.parse::<u32>().ok());
    let first = stem.with_extension("trace");
    let has = |number| stem.with_extension(format!("{number}.trace")).exists();
    match number {
        Some(number @ 2..) if first.exists() && (2..number).all(has) => first,
        _ => trace.to_owned(),
    }
}

/// Renames the file, if there is one, to a free name that ends in `.bak`.
fn set_aside(file: &Path) -> io::Result<Option<PathBuf>> {
    let is_taken = |it: &Path| it.symlink_metadata().is_ok();
    if !is_taken(file) {
        return Ok(None);
    }
    let (mut backup, mut number) = (suffixed(file, ".bak"), 1);
    while is_taken(&backup) {
        number += 1;
        backup = suffixed(file, &format!(".{number}.bak"));
    }
    fs::rename(file, &backup)?;
    Ok(Some(backup))
}

fn move_file(file: &Path, target: &Path) -> io::Result<()> {
    // A relative link would break, and the build folder may be on another disk.
    if !file.is_symlink() && fs::rename(file, target).is_ok() {
        return Ok(());
    }
    fs::copy(file, target).inspect_err(|_| _ = fs::remove_file(target))?;
    fs::File::open(target)?.set_modified(file.metadata()?.modified()?)?;
    fs::remove_file(file)
}

fn suffixed(file: &Path, suffix: &str) -> PathBuf {
    let mut name = file.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}
