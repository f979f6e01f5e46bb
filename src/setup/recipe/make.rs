//! Make, with or without a `configure` script. Both build in a copy of the project.

use std::path::{Path, PathBuf};

use super::reading::{read, read_all};
use super::{JOBS, Place, Recipe, System};
use crate::setup::quoted;

/// In the order in which make looks for them.
pub const MAKEFILES: [&str; 3] = ["GNUmakefile", "makefile", "Makefile"];

pub const SYSTEM: System = System {
    files: &MAKEFILES,
    tools: &["make"],
    wrapper: None,
    recipe: plain,
};

pub const AUTOTOOLS: System = System {
    files: &["configure", "configure.ac"],
    tools: &["make"],
    wrapper: None,
    recipe: configured,
};

const BUILD: &str = "racelens build --copy --";
const COPY_NOTE: &str =
    "# --copy builds in a copy of the project, so that your own objects stay as they are.";

pub fn is_top(folder: &Path) -> bool {
    AUTOTOOLS.file_in(folder).is_some()
}

/// Whether the folder is built by a makefile alone, which uses files that a copy would lack.
pub fn reaches_outside(folder: &Path) -> bool {
    let Rules(text) = Rules::read(folder, &MAKEFILES);
    let is_only_system = super::SYSTEMS
        .iter()
        .filter_map(|it| it.file_in(folder))
        .count()
        == 1;
    let mut words = text
        .split([' ', '\t', '\n', '=', '(', ')', ';', '"', '\''])
        .map(|it| it.trim_start_matches("-I").trim_start_matches("-L"));
    is_only_system && words.any(|it| it != "../" && it.split('/').any(|part| part == ".."))
}

/// A makefile that asks git for the top of the checkout. In the copy, the answer is the original.
pub fn asks_git_for_top(root: &Path) -> Option<PathBuf> {
    let is_makefile =
        |name: &str| MAKEFILES.iter().any(|it| name.starts_with(it)) || name.ends_with(".mk");
    let mut files = read_all(root, is_makefile).into_iter();
    Some(files.find(|it| it.1.contains("--show-toplevel"))?.0)
}

fn make_in(sources: &str) -> String {
    match sources {
        "." => "make".into(),
        _ => format!("make -C {sources}"),
    }
}

fn plain(root: &Path, sources: &str) -> Recipe {
    let rules = Rules::read(root, &MAKEFILES);
    let make = make_in(sources) + &rules.compilers();
    let mut goals = String::from(if rules.has("all") { " all" } else { "" });
    let mut names = ["test", "check", "tests", "run"].into_iter();
    let tests = names.find(|it| rules.has(it)).map(|target| {
        if !rules.makes_program(target) {
            // `run` may start a server that never ends.
            let more = names.filter(|it| *it != "run" && rules.runs_other_program(it, target));
            let more = String::from_iter(more.map(|it| format!(" {it}")));
            return format!("{make} {target}{more}");
        }
        goals += &format!(" {target}");
        format!("{sources}/{target}")
    });
    Recipe {
        system: "Make",
        place: Place::Apart,
        // Not in parallel, which many makefiles get wrong.
        build: vec![COPY_NOTE.into(), format!("{BUILD} {make}{goals}")],
        tests,
    }
}

fn configured(root: &Path, sources: &str) -> Recipe {
    let rules = Rules::read(root, &["Makefile.am", "Makefile.in", "Makefile"]);
    let is_automake = root.join("Makefile.am").exists();
    let is_autoconf = is_automake || root.join("configure.ac").exists();
    let configure = match (is_autoconf, root.join("configure").exists()) {
        (true, true) => "[ -f config.status ] || ./configure",
        (true, false) => "[ -f config.status ] || { autoreconf -i && ./configure; }",
        (false, _) => "./configure",
    };
    let configure = match sources {
        "." => configure.to_owned(),
        _ => format!("cd {sources}; {configure}"),
    };
    let make = make_in(sources);
    // automake gives every project a target `check`, which does nothing unless it lists tests.
    let lists_tests = || {
        let files = read_all(root, |name| name == "Makefile.am");
        let is_list = |line: &str| line.starts_with("TESTS") || line.starts_with("check-local");
        (files.iter()).any(|(_, text)| text.lines().any(is_list))
    };
    let target = match is_automake && lists_tests() {
        true => Some("check"),
        false => ["test", "check"].into_iter().find(|it| rules.has(it)),
    };
    Recipe {
        system: "configure and make",
        place: Place::Apart,
        build: vec![
            COPY_NOTE.into(),
            format!("{BUILD} sh -c {}", quoted(&configure)),
            format!("{BUILD} {make} {JOBS}"),
        ],
        tests: target.map(|it| format!("{make} {it}")),
    }
}

/// The text of a makefile, and of those that it includes by a plain name.
struct Rules(String);

impl Rules {
    /// Reads the first of these files that exists.
    fn read(root: &Path, names: &[&str]) -> Self {
        let mut files = names.iter().map(|it| root.join(it));
        let main = read(&files.find(|it| it.exists()).unwrap_or_default());
        let includes =
            (main.lines()).filter_map(|it| it.trim_start_matches('-').strip_prefix("include "));
        let included = includes.flat_map(str::split_whitespace);
        let included = Vec::from_iter(included.map(|it| read(&root.join(it))));
        Self(format!("{main}\n{}", included.join("\n")))
    }

    /// The prerequisites and the commands of a target.
    fn rule(&self, target: &str) -> Option<String> {
        let mut lines = self.0.lines();
        let prerequisites = lines.find_map(|line| {
            let (targets, rest) = line.split_once(':')?;
            let is_rule =
                !line.starts_with('\t') && !targets.contains('=') && !rest.starts_with('=');
            (is_rule && targets.split_whitespace().any(|it| it == target)).then_some(rest)
        })?;
        let commands = lines.take_while(|it| it.starts_with('\t'));
        Some(commands.fold(prerequisites.to_owned(), |all, it| all + it))
    }

    fn has(&self, target: &str) -> bool {
        self.rule(target).is_some()
    }

    /// Whether the target runs a program of the project, in commands that are not those of `first`.
    fn runs_other_program(&self, target: &str, first: &str) -> bool {
        let rule = self.rule(target);
        rule != self.rule(first)
            && rule.is_some_and(|it| {
                ["\t./", "\t@./", "\t$(CURDIR)/"]
                    .iter()
                    .any(|start| it.contains(start))
            })
    }

    /// Whether the target only links a program of its own name, and does not run it.
    fn makes_program(&self, target: &str) -> bool {
        let rule = self.rule(target).unwrap_or_default();
        let words = Vec::from_iter(rule.split_whitespace());
        let is_target = |word: &str| word == "$@" || word == target;
        let links = (words.windows(2)).any(|pair| pair[0] == "-o" && is_target(pair[1]))
            || (words.iter()).any(|it| it.strip_prefix("-o").is_some_and(is_target));
        let has_own_input = ["o", "c", "cc", "cpp"]
            .iter()
            .any(|it| words.contains(&&*format!("{target}.{it}")));
        let links_implicitly = !rule.contains('\t') && has_own_input;
        let runs = |word: &&str| word.split_once("./").is_some_and(|it| is_target(it.1));
        (links || links_implicitly) && !words.iter().any(runs)
    }

    /// Arguments for compilers that are named by their path, and so are not looked for on PATH.
    fn compilers(&self) -> String {
        let setting = |variable: &str| {
            let (_, value) = (self.0.lines().filter_map(|it| it.split_once('=')))
                .find(|(name, _)| name.trim_end_matches([':', '?', ' ', '\t']) == variable)?;
            let value = value.trim();
            let is_plain = !value.contains(['"', '\'', '$', '`', '\\']);
            (value.starts_with('/') && is_plain)
                .then(|| format!(" {variable}=\"racelens compile {value}\""))
        };
        ["CC", "CXX"].into_iter().filter_map(setting).collect()
    }
}
