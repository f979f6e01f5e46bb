//! Programs that call into libraries that are not instrumented.

use std::fs;

use serde_json::{Value, json};

use crate::support::{CLANG, GCC, Project, assert_contains, marked, programs, reported};

const RECORDINGS: usize = 2;

fn libcxx() -> String {
    format!("{CLANG} -stdlib=libc++")
}

fn with_files(names: &[&str]) -> Project {
    let project = Project::new();
    for name in names {
        let path = format!("libraries/{name}");
        project.write(&path, fs::read(programs().join(&path)).unwrap());
    }
    project
}

/// A library from outside the workspace, and the flags that let a program find it.
fn store() -> (Project, String) {
    let library = with_files(&["store.h", "store.c"]);
    library.expect(0, "gcc -O2 -fPIC -shared libraries/store.c -o libstore.so");
    let flags = format!(
        "-L{0} -Wl,--disable-new-dtags,-rpath,{0}",
        library.path("").display()
    );
    (library, flags)
}

/// Each recording gives exactly the marked races. Gives the warnings of the last.
fn check(compiler: &str, program: &str, flags: &str) -> Value {
    let project = with_files(&["order.h", "store.h"]);
    let program = format!("libraries/{program}");
    project.build(compiler, &program, &format!("-o app {flags}"));
    let mut report = Value::Null;
    for _ in 0..RECORDINGS {
        project.expect(0, "racelens record -- ./app");
        report = project.report("");
        assert_eq!(reported(&report), marked(&program), "{flags}: {report:#}");
    }
    if program.contains("racy/hidden") {
        let races = report["races"].as_array().unwrap();
        assert!(races.iter().all(|race| race["observed"] == false));
    }
    report["traces"][0]["warnings"].take()
}

macro_rules! without_warnings {
    ($($name:ident = $compiler:expr, $program:literal, $flags:literal;)*) => {$(
        #[test]
        fn $name() {
            assert_eq!(check(&$compiler, $program, $flags), json!([]));
        }
    )*};
}

// Before C++20, libstdc++'s strings are compiled into the library.
without_warnings! {
    libstdcxx_objects_carry_data = GCC, "safe/standard_objects.cpp", "-std=c++17";
    libcxx_objects_carry_data = libcxx(), "safe/standard_objects.cpp", "";
    shared_libstdcxx_objects_race = GCC, "racy/shared_objects.cpp", "-std=c++17";
    shared_libcxx_objects_race = libcxx(), "racy/shared_objects.cpp", "";
    private_work_in_libstdcxx_hides_nothing = GCC, "racy/hidden_beside_private_work.cpp", "-std=c++17";
    private_work_in_libcxx_hides_nothing = libcxx(), "racy/hidden_beside_private_work.cpp", "";
    libcxx_mutexes_hide_nothing = libcxx(), "racy/hidden_by_mutexes.cpp", "";
    libcxx_primitives_order = libcxx(), "safe/primitives.cpp", "";
    libstdcxx_exceptions_cross_threads = GCC, "safe/exceptions.cpp", "";
    libcxx_exceptions_cross_threads = libcxx(), "safe/exceptions.cpp", "";
    trees_stay_valid = GCC, "safe/trees.cpp", "";
    libgomp_orders_loops = GCC, "safe/openmp_loops.c", "";
    libomp_orders_loops = CLANG, "safe/openmp_loops.c", "-O2";
    libgomp_orders_tasks = GCC, "safe/openmp_tasks.cpp", "";
    libomp_orders_tasks = CLANG, "safe/openmp_tasks.cpp", "";
    libgomp_leaves_races = GCC, "racy/openmp.c", "";
    libomp_leaves_races = CLANG, "racy/openmp.c", "";
    glib_orders = GCC, "safe/glib.c", "";
    gobject_orders = GCC, "safe/gobject.c", "";
    stores_inside_libstdcxx_order = GCC, "safe/unlogged_stores.cpp", "-std=c++17";
    stores_inside_libcxx_order = libcxx().replace("-mcx16", ""), "safe/unlogged_stores.cpp", "";
    glib_leaves_races = GCC, "racy/glib.c", "";
}

#[test]
fn an_unknown_call_keeps_its_section_in_place_however_it_is_linked() {
    let (_library, path) = store();
    for (compiler, flags) in [
        (GCC, "-fno-pie -no-pie"),
        (GCC, "-fno-plt -Wl,-z,now"),
        (CLANG, "-O2 -fno-plt"),
    ] {
        let flags = format!("{flags} {path} -lstore");
        let warnings = check(compiler, "safe/through_a_library.cpp", &flags);
        let expected = "calls into uninstrumented code kept 4 critical sections in the recorded \
            order (4 by libstore.so, such as store_get), so races that need another order are not \
            predicted; build that code with -fsanitize=thread, or call it outside the lock";
        assert_eq!(warnings, json!([expected]), "{flags}");
    }
}

#[test]
fn a_call_into_a_plugin_keeps_its_section_in_place() {
    let (_library, path) = store();
    let warnings = check(GCC, "safe/through_pointers.cpp", &path);
    assert_contains(&warnings.to_string(), "2 by libstore.so");
}

#[test]
fn a_virtual_call_keeps_its_section_in_place() {
    for compiler in [GCC, CLANG] {
        let warnings = check(compiler, "safe/memory_pool.cpp", "");
        assert_contains(&warnings.to_string(), "6 by libstdc++");
    }
}
