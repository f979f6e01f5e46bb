//! Each program gives exactly the races and deadlocks that it marks, in repeated recordings.

use std::collections::BTreeSet;

use serde_json::Value;

use super::cases::Case;
use super::marks::Program;

const RECORDINGS: usize = 3;

/// A program has races exactly if it lies in `racy`, and those of `Hidden*` are predicted.
fn check(name: &str) {
    let case = Case::new(name);
    assert_eq!(case.program.races().is_empty(), !name.starts_with("racy/"));
    for version in case.versions(RECORDINGS) {
        case.project.expect(0, &case.line(version, ""));
        let report = case.report(version, "--deadlocks");
        let marked = case.program.marked("deadlock");
        assert_eq!(deadlocks(&report), marked, "Java {version}");
        if name.starts_with("racy/Hidden") {
            assert_eq!(report["races"][0]["observed"], false, "Java {version}");
        }
    }
}

/// The lines of each reported deadlock, sorted.
pub fn deadlocks(report: &Value) -> Vec<Vec<String>> {
    let place = |it: &Value| format!("{}:{}", it["file"].as_str().unwrap_or("?"), it["line"]);
    let lines = |it: &Value| BTreeSet::from_iter(it["waits"].as_array().unwrap().iter().map(place));
    let all = report["deadlocks"].as_array().unwrap().iter();
    let mut all = Vec::from_iter(all.map(|it| Vec::from_iter(lines(it))));
    all.sort();
    all
}

macro_rules! programs {
    ($($folder:ident { $($name:ident = $class:ident,)* })*) => {$(
        mod $folder {
            $(#[test]
            fn $name() {
                super::check(concat!(stringify!($folder), "/", stringify!($class)));
            })*

            #[test]
            fn every_program_has_its_test() {
                let programs = super::Program::in_folder(stringify!($folder));
                let classes = Vec::from_iter(programs.iter().map(|it| it.class()));
                assert_eq!(classes, [$(stringify!($class)),*]);
            }
        }
    )*};
}

programs! {
    safe {
        atomics = Atomics,
        channels = Channels,
        class_initialisation = ClassInitialisation,
        fork_and_join = ForkAndJoin,
        futures = Futures,
        hand_offs = HandOffs,
        interrupts = Interrupts,
        jdk_caches = JdkCaches,
        locks = Locks,
        monitors = Monitors,
        neighbours = Neighbours,
        parallel_streams = ParallelStreams,
        pools = Pools,
        queues = Queues,
        read_write_locks = ReadWriteLocks,
        reference_queues = ReferenceQueues,
        shared_collections = SharedCollections,
        synchronizers = Synchronizers,
        thread_endings = ThreadEndings,
        unsafe_access = UnsafeAccess,
        var_handles = VarHandles,
        virtual_threads = VirtualThreads,
        volatiles = Volatiles,
        wait_and_notify = WaitAndNotify,
    }
    racy {
        beside_the_jdk = BesideTheJdk,
        double_checked = DoubleChecked,
        elements = Elements,
        fields = Fields,
        final_fields = FinalFields,
        hidden_by_lock = HiddenByLock,
        hidden_by_monitor = HiddenByMonitor,
        hidden_by_read_write_lock = HiddenByReadWriteLock,
        hidden_by_third_thread = HiddenByThirdThread,
        hidden_by_unread_writes = HiddenByUnreadWrites,
        hidden_in_list = HiddenInList,
        in_pools = InPools,
        on_one_carrier = OnOneCarrier,
        plain_modes = PlainModes,
        shared_date_format = SharedDateFormat,
        shared_map = SharedMap,
        wrong_locks = WrongLocks,
    }
    deadlock {
        hang = Hang,
        harmless_cycles = HarmlessCycles,
        lock_cycles = LockCycles,
        transfers = Transfers,
    }
}

#[test]
fn memory_threads_and_locks_have_their_own_names() {
    let case = Case::new("special/Names");
    for version in case.versions(1) {
        let report = case.record(version, "");
        let races = report["races"].as_array().unwrap();
        let named = |name: &str| {
            let race = races
                .iter()
                .find(|it| it["name"].as_str().unwrap().contains(name));
            race.unwrap_or_else(|| panic!("nothing is called {name}: {report:#}"))
        };
        assert_eq!(named("opened")["name"], "Names.opened");
        named("long[");
        let balance = named("Account.balance");
        let [write, read] = [0, 1].map(|it| &balance["accesses"][it]);
        assert_eq!([&write["thread"], &read["thread"]], ["teller é 1", "main"]);
        for access in [write, read] {
            assert_eq!(access["locks"].as_array().unwrap().len(), 1, "{access:#}");
        }
    }
}

#[test]
fn the_recorder_keeps_no_dead_object_alive() {
    let case = Case::new("special/DeadObjects");
    for version in case.versions(1) {
        case.record(version, "");
    }
}

#[test]
fn a_race_keeps_its_id_on_every_java() {
    let case = Case::new("racy/SharedMap");
    let ids = super::tools::VERSIONS.map(|version| {
        let report = case.record(version, "");
        let races = report["races"].as_array().unwrap().iter();
        BTreeSet::from_iter(races.map(|it| it["id"].to_string()))
    });
    assert!(ids.iter().all(|it| *it == ids[0]), "{ids:?}");
}
