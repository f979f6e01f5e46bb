//! Watches a steered run, and ends it when nothing more can come of it.

use std::collections::BTreeMap;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::board::Board;
use super::processes::{self, Processes};
use super::result::{Crash, Ending, Meeting};
use super::run::OnMeeting;
use crate::record::launch;
use crate::record::protocol::board::{Goal, MET};

const PAUSE: Duration = Duration::from_millis(20);
/// After the last goal is met, the command has so long to end by itself, or to crash.
const AFTERMATH: Duration = Duration::from_millis(500);
/// A cycle of threads is a deadlock once none has got its lock for so long, and all are asleep.
const SETTLING: Duration = Duration::from_millis(100);
/// A process hangs once all its threads have been blocked for so long.
const HANG: Duration = Duration::from_secs(3);

pub struct Watch<'a> {
    pub board: &'a Board,
    pub processes: Processes,
    pub limit: Duration,
    pub on_meeting: Option<OnMeeting<'a>>,
}

#[derive(Default)]
pub struct Watched {
    /// `None` if the command has ended by itself.
    pub ending: Option<Ending>,
    pub crashes: Vec<Crash>,
    /// The processes that were ended because they could not go on.
    pub killed: Vec<u32>,
}

impl Watch<'_> {
    /// Returns when the channel closes, or when it has ended the command.
    pub fn run(&self, running: &Receiver<()>) -> Watched {
        let (start, goals) = (Instant::now(), self.board.goals());
        let (mut met_at, mut blocked_at) = (vec![None; goals.len()], BTreeMap::new());
        // A trace should be of a whole run.
        let may_cut = !goals.is_empty() && !self.board.raw.is_recorded.is_set();
        let mut watched = Watched::default();
        while watched.ending.is_none()
            && running.recv_timeout(PAUSE) == Err(RecvTimeoutError::Timeout)
        {
            let mut is_settled = may_cut;
            for (goal, time) in goals.iter().zip(&mut met_at) {
                *time = (goal.state.get() == MET).then(|| time.unwrap_or_else(Instant::now));
                match time.is_some_and(|it| self.is_at_rest(goal, it.elapsed())) {
                    true => self.after_meeting(goal, &mut watched),
                    false => is_settled = false,
                }
            }
            // A deadlock that has been in a debugger is no hang.
            if watched.ending.is_none() {
                self.end_hangs(&mut blocked_at, &mut watched);
            }
            let is_over = |time: &Option<Instant>| time.is_some_and(|it| it.elapsed() >= AFTERMATH);
            watched.ending = watched.ending.or(match () {
                () if launch::was_signalled() => Some(Ending::Interrupted),
                () if is_settled && met_at.iter().all(is_over) => Some(Ending::Done),
                () => (start.elapsed() >= self.limit).then_some(Ending::TimedOut),
            });
        }
        // The signal may have ended the first process, and left its children.
        let interrupted = launch::was_signalled().then_some(Ending::Interrupted);
        watched.ending = watched.ending.or(interrupted);
        // What a process does after it has been told to end, or has been debugged, is no crash.
        if self.on_meeting.is_none() || watched.ending != Some(Ending::Done) {
            watched.crashes.extend(self.board.crashes());
        }
        if watched.ending.is_some() {
            self.processes.end();
        }
        watched
    }

    /// Whether the threads of a meeting have come to rest. One on a spin lock never does.
    fn is_at_rest(&self, goal: &Goal, age: Duration) -> bool {
        let are_asleep = |meeting: Meeting| {
            let mut threads = meeting.standers.iter().filter(|it| it.id != 0);
            threads.all(|it| processes::futex_wait(meeting.process_id, it.id).is_some())
        };
        age >= HANG
            || match goal.is_deadlock.is_set() {
                true => age >= SETTLING && self.board.meeting(goal).is_some_and(are_asleep),
                false => self.on_meeting.is_none() || self.board.raw.frozen.get() >= 2,
            }
    }

    fn after_meeting(&self, goal: &Goal, watched: &mut Watched) {
        let id = goal.process_id.get() as u32;
        if let Some((on_meeting, meeting)) = self.on_meeting.zip(self.board.meeting(goal)) {
            if watched.ending.replace(Ending::Done).is_none() && self.processes.has(id) {
                on_meeting(&meeting);
            }
        } else if goal.is_deadlock.is_set() {
            self.kill(id, watched);
        }
    }

    fn kill(&self, id: u32, watched: &mut Watched) {
        if !watched.killed.contains(&id) && self.processes.has(id) {
            launch::send(id, libc::SIGKILL);
            watched.killed.push(id);
        }
    }

    fn end_hangs(&self, blocked_at: &mut BTreeMap<u32, Instant>, watched: &mut Watched) {
        for (id, side) in self.board.steered() {
            if !processes::is_blocked(id) || watched.killed.contains(&id) {
                blocked_at.remove(&id);
            } else if blocked_at.entry(id).or_insert_with(Instant::now).elapsed() >= HANG {
                self.kill(id, watched);
                let crash = self
                    .board
                    .crash(side, "hung, with every thread blocked,".into());
                (watched.crashes).extend(crash.filter(|_| watched.killed.contains(&id)));
            }
        }
    }
}
