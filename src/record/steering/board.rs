//! Writes a plan to the board, and reads what the program has noted there.

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::plan::{Aim, Goal, Instance, Kind, Plan, Side};
use super::result::{Attempt, Crash, Meeting, Progress, Stander};
use crate::record::protocol::board::{self as raw, BOARD_FILE, OFFSET_BITS, Word, aim, role};
use crate::record::protocol::build_id;
use crate::record::protocol::shared_file::SharedFile;
use crate::trace::recorded::{Code, CodePath, Module};

pub struct Board {
    pub raw: SharedFile<raw::Board>,
    modules: Vec<Arc<Module>>,
    /// How many of the plan's goals have fitted, and how much they take.
    goals: usize,
    sides: usize,
    stops: usize,
    codes: usize,
}

fn nanoseconds(time: Duration) -> usize {
    // The runtime multiplies these by small numbers.
    time.as_nanos().min(1 << 56) as usize
}

fn duration(word: &Word) -> Duration {
    Duration::from_nanos(word.get() as u64)
}

impl Board {
    pub fn create(folder: &Path, plan: &Plan) -> io::Result<Self> {
        let path = folder.join(BOARD_FILE);
        std::fs::write(&path, vec![0; size_of::<raw::Board>()])?;
        let mut board = Self {
            raw: SharedFile::open(&path)?.ok_or(io::ErrorKind::NotFound)?,
            modules: Vec::new(),
            goals: 0,
            sides: 0,
            stops: 0,
            codes: 0,
        };
        for goal in &plan.goals {
            if !board.has_room_for(goal) {
                break;
            }
            board.add_goal(goal);
        }
        for module in &plan.modules {
            if board.modules.len() < raw::MODULES {
                board.module(module);
            }
        }
        board.raw.allowance.set(nanoseconds(plan.allowance));
        board.raw.launcher.set(std::process::id() as usize);
        board.raw.side_count.set(board.sides);
        Ok(board)
    }

    fn has_room_for(&self, goal: &Goal) -> bool {
        let of_sides = (goal.sides.iter()).flat_map(|it| it.places.iter().chain(&it.gates));
        let paths = Vec::from_iter(of_sides.chain(&goal.third_gates));
        let codes = || paths.iter().flat_map(|it| it.codes());
        let new = codes().filter(|it| !self.modules.contains(&it.module));
        let new = std::collections::HashSet::<_>::from_iter(new.map(|it| &it.module));
        self.goals < raw::GOALS
            && self.sides + goal.sides.len().max(2) <= raw::SIDES
            && self.stops + paths.len() <= raw::STOPS
            && self.codes + codes().count() <= raw::CODES
            && self.modules.len() + new.len() <= raw::MODULES
    }

    fn add_goal(&mut self, goal: &Goal) {
        let (raw, first) = (&self.raw.goals[self.goals], self.sides);
        raw.first_side.set(first);
        raw.side_count.set(goal.sides.len());
        raw.hold.set(nanoseconds(goal.hold));
        raw.holds.set(goal.holds as usize);
        if goal.kind == Kind::Deadlock {
            raw.is_deadlock.set(1);
            self.raw.has_deadlocks.set(1);
        } else if goal.sides.len() == 1 {
            self.raw.has_traps.set(1);
        }
        // A trap has a second side, for the thread that meets it.
        self.sides += goal.sides.len().max(2);
        (self.raw.sides[first..self.sides].iter()).for_each(|side| side.goal.set(self.goals));
        self.goals += 1;
        for (turn, gate) in goal.third_gates.iter().enumerate() {
            self.add_stop(gate, first, role::THIRD_GATE, turn);
        }
        for (number, side) in (first..).zip(&goal.sides) {
            self.aim(number, side);
            for place in &side.places {
                self.add_stop(place, number, role::PLACE, 0);
            }
            for gate in &side.gates {
                self.add_stop(gate, number, role::GATE, goal.third_gates.len());
            }
        }
    }

    fn aim(&self, number: usize, side: &Side) {
        let raw = &self.raw.sides[number];
        let (aim, instances) = match &side.aim {
            Aim::Never => (aim::NEVER, &[][..]),
            Aim::Spread => (aim::SPREAD, &[][..]),
            Aim::From(skip) => {
                raw.skip.set(*skip as usize);
                (aim::FROM, &[][..])
            }
            Aim::Arrivals(instances) => (aim::ARRIVALS, &instances[..]),
            Aim::Bytes(instances) => (aim::BYTES, &instances[..]),
        };
        raw.aim.set(aim);
        raw.only_writes.set(side.only_writes.into());
        for (place, instance) in raw.instances.iter().zip(instances) {
            (place.words().iter().zip(instance.0)).for_each(|(word, value)| word.set(value));
        }
    }

    fn add_stop(&mut self, path: &CodePath, side: usize, role: usize, turn: usize) {
        let first_code = self.codes;
        for code in path.codes() {
            let module = self.module(&code.module);
            let offset = code.offset as usize % (1 << OFFSET_BITS);
            self.raw.codes[self.codes].set(module << OFFSET_BITS | offset);
            self.codes += 1;
        }
        let stop = &self.raw.stops[self.stops];
        self.stops += 1;
        stop.side.set(side);
        stop.role.set(role);
        stop.turn.set(turn);
        stop.first_code.set(first_code);
        stop.code_count.set(path.codes().len());
        // It goes to the end of its list, so that the sides at one code keep their priority.
        let mut link = &self.raw.first_stops[self.raw.codes[first_code].get() % raw::PAGE];
        while link.is_set() {
            link = &self.raw.stops[link.get() - 1].next;
        }
        link.set(self.stops);
    }

    fn module(&mut self, module: &Arc<Module>) -> usize {
        (self.modules.iter().position(|it| it == module)).unwrap_or_else(|| {
            let raw = &self.raw.modules[self.modules.len()];
            raw.name
                .set(build_id::hash(module.name().as_bytes()) as usize);
            raw.build.set(module.build as usize);
            self.modules.push(module.clone());
            self.raw.module_count.set(self.modules.len());
            self.modules.len() - 1
        })
    }

    pub fn goals(&self) -> &[raw::Goal] {
        &self.raw.goals[..self.goals]
    }

    fn sides_of(&self, goal: &raw::Goal, least: usize) -> impl Iterator<Item = &raw::Side> {
        let sides = self.raw.sides.iter().skip(goal.first_side.get());
        sides.take(goal.side_count.get().max(least))
    }

    pub fn meeting(&self, goal: &raw::Goal) -> Option<Meeting> {
        (goal.state.get() == raw::MET).then(|| Meeting {
            process: goal.process_number.get(),
            process_id: goal.process_id.get() as u32,
            thaw: goal.thaw.get() as u64,
            standers: Vec::from_iter(self.sides_of(goal, 2).map(|it| self.stander(&it.stander))),
        })
    }

    fn stander(&self, raw: &raw::Stander) -> Stander {
        let code = |frame: &raw::Frame| {
            let code = frame.code.get().checked_sub(1)?;
            Some(Code {
                module: self.modules.get(code >> OFFSET_BITS)?.clone(),
                offset: (code % (1 << OFFSET_BITS)) as u64,
            })
        };
        let frames = |frames: &[raw::Frame]| {
            let used = frames.iter().filter(|it| it.address.is_set());
            Vec::from_iter(used.map(|it| (it.address.get() as u64, code(it))))
        };
        Stander {
            id: raw.id.get() as u32,
            handle: raw.handle.get() as u64,
            stack: frames(&raw.stack),
            last_calls: frames(&raw.last_calls),
        }
    }

    /// One for each of so many goals.
    pub fn attempts(&self, count: usize) -> Vec<Attempt> {
        let progress = |side: &raw::Side| {
            let samples = side.samples.iter().filter(|it| it.thread.is_set());
            Progress {
                arrivals: side.arrivals.get() as u64,
                holds: side.holds.get() as u64,
                held: duration(&side.held),
                samples: Vec::from_iter(samples.map(|it| Instance(it.words().map(Word::get)))),
            }
        };
        let tried = self.goals().iter().map(|goal| Attempt {
            meeting: self.meeting(goal),
            sides: self.sides_of(goal, 0).map(progress).collect(),
            was_crowded: goal.was_crowded.is_set(),
            closest: (goal.near_misses.is_set()).then(|| duration(&goal.gaps[raw::CLOSEST])),
        });
        let left_out = Attempt {
            was_crowded: true,
            ..Attempt::default()
        };
        let all = tried.chain(std::iter::repeat(left_out));
        all.take(count).collect()
    }

    /// The files that no process has loaded, each with whether one loaded another build of it.
    pub fn missing(&self) -> Vec<(Arc<Module>, bool)> {
        let modules = self.modules.iter().zip(&self.raw.modules);
        let missing = modules.filter(|it| !it.1.was_loaded.is_set());
        Vec::from_iter(missing.map(|(module, raw)| (module.clone(), raw.has_namesake.is_set())))
    }

    /// The latest processes that have held a thread, each with the side of its last hold.
    pub fn steered(&self) -> impl Iterator<Item = (u32, usize)> {
        let used = self.raw.steered.iter().filter(|it| it.process_id.is_set());
        used.map(|it| (it.process_id.get() as u32, it.side.get()))
    }

    pub fn crash(&self, side: usize, ending: String) -> Option<Crash> {
        let goal = self.raw.sides.get(side)?.goal.get();
        let side = side.checked_sub(self.goals().get(goal)?.first_side.get())?;
        Some(Crash { ending, goal, side })
    }

    /// The crashes that processes have reported themselves.
    pub fn crashes(&self) -> impl Iterator<Item = Crash> {
        let used = self.raw.crashes.iter().filter(|it| it.signal.is_set());
        used.filter_map(|it| self.crash(it.side.get(), killed_by(it.signal.get() as i32)))
    }
}

pub fn killed_by(signal: i32) -> String {
    let name = match signal {
        libc::SIGILL => "SIGILL",
        libc::SIGABRT => "SIGABRT",
        libc::SIGBUS => "SIGBUS",
        libc::SIGFPE => "SIGFPE",
        libc::SIGSEGV => "SIGSEGV",
        libc::SIGPIPE => "SIGPIPE",
        _ => return format!("was killed by signal {signal}"),
    };
    format!("was killed by {name}")
}
