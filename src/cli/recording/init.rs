//! `racelens init`

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, bail};

use super::args::Init;
use crate::cli::{console, project};
use crate::report::printable;
use crate::setup::recipe::{self, Place, Recipe};
use crate::source::real_path;
use crate::workspace::{BUILD_DIR, CONFIG_FILE, Config, Workspace};

const DEADLOCKS: &str = "
# Also report the deadlocks that another schedule would run into.
deadlocks = true
";

pub fn run(args: &Init) -> anyhow::Result<ExitCode> {
    let here = project::current_folder()?;
    let root = root_for(&here);
    let file = root.join(CONFIG_FILE);
    let name = file.strip_prefix(&here).unwrap_or(&file).display();
    let old = Config::read(&root)?;
    if old.record.is_some() {
        let message = format!("{name} has a `record` command already");
        if !args.add {
            bail!("{message}, and is unchanged; next, type `racelens run`");
        }
        console::answer("unchanged", message);
        return Ok(ExitCode::SUCCESS);
    }
    let recipe = Recipe::for_project(&root, &here)?;
    let setting = recipe.setting()
        + if old.deadlocks.is_none() {
            DEADLOCKS
        } else {
            ""
        };
    Config::parse(setting.as_bytes(), &root)
        .context("a folder's name cannot be written in TOML")?;
    let exists = file.exists();
    let written = match exists {
        false => File::create_new(&file).and_then(|mut it| it.write_all(setting.as_bytes())),
        true if args.add => add_at_top(&file, &setting),
        true => bail!(
            "{name} exists, and is unchanged; it has no `record` command, \
             which `racelens init --add` adds at its top"
        ),
    };
    written.with_context(|| format!("cannot write {name}"))?;

    if recipe.place == Place::Apart && recipe::reaches_outside(&root) {
        console::warning(format_args!(
            "the makefile seems to use files above this folder, which the copy in {BUILD_DIR}/ \
             lacks, or to write there, which from the copy is among your own files; if so, \
             move {CONFIG_FILE} up to the folder that holds them all, \
             and add `-C FOLDER` to its make commands"
        ));
    }
    if setting.contains("build --copy")
        && let Some(makefile) = recipe::asks_git_for_top(&root)
    {
        console::warning(format_args!(
            "{} uses `git rev-parse --show-toplevel`, which leads out of the copy in {BUILD_DIR}/, \
             so `racelens run` may overwrite your own build; use $(CURDIR) there, \
             or set that variable in the make commands in {CONFIG_FILE}",
            makefile.display()
        ));
    }
    let done = if exists { "Added `record` to" } else { "Wrote" };
    let name = printable(&name.to_string()).into_owned();
    console::print(io::stdout().lock(), |out| {
        writeln!(out, "{done} {name} for this {} project.", recipe.system)?;
        writeln!(out, "{}", what_it_does(&recipe))?;
        writeln!(
            out,
            "\nNext, to build, record and see the races:\n  racelens run"
        )
    })?;
    Ok(ExitCode::SUCCESS)
}

fn what_it_does(recipe: &Recipe) -> String {
    let builds = match recipe.place {
        Place::Apart => format!("It builds in {BUILD_DIR}/, apart from your own build"),
        Place::Usual => "It builds as you do".to_owned(),
    };
    match (&recipe.tests, recipe.place) {
        (Some(tests), _) => format!("{builds}, and runs:\n  {}", printable(tests)),
        (None, Place::Apart) => format!(
            "{builds}, and runs the program that\nwas built, since no tests were found. \
             If there are several, or it needs arguments,\nchange the line `racelens exec` to: \
             racelens exec -- ./PROGRAM ARGUMENTS"
        ),
        (None, Place::Usual) => format!(
            "{builds}, but runs nothing yet, since no tests were found.\n\
             Add a line to `record` that runs your program, such as: java -cp CLASSES com.example.Main"
        ),
    }
}

/// The top of the project, also from a subfolder or a build folder. Settings above that are those of
/// a larger repository, and count only if no project is found.
fn root_for(here: &Path) -> PathBuf {
    let workspace = Workspace::root_for(here);
    let sources = Workspace::sources_built_in(here);
    match recipe::project_around(sources.as_deref().unwrap_or(here)) {
        Some(top) if !(workspace.starts_with(top) && workspace.join(CONFIG_FILE).exists()) => {
            top.to_owned()
        }
        _ => workspace,
    }
}

/// Below a table's header, the setting would belong to that table. The file is replaced in one
/// step, so that a full disk cannot cut it short.
fn add_at_top(file: &Path, setting: &str) -> io::Result<()> {
    let file = real_path(file);
    let old = fs::read_to_string(&file)?;
    // A byte order mark and the line that names a schema must stay first.
    let text = old.trim_start_matches('\u{feff}');
    let schema = (text.split_inclusive('\n').next()).filter(|it| it.starts_with("#:schema"));
    let schema = schema.filter(|it| it.ends_with('\n')).unwrap_or_default();
    let (first, rest) = old.split_at(old.len() - text.len() + schema.len());
    let mut added = format!("{setting}\n");
    if old.contains("\r\n") {
        added = added.replace('\n', "\r\n");
    }
    let mut draft = tempfile::NamedTempFile::new_in(file.parent().unwrap_or(&file))?;
    write!(draft, "{first}{added}{rest}")?;
    (draft.as_file()).set_permissions(file.metadata()?.permissions())?;
    Ok(draft.into_temp_path().persist(file)?)
}
