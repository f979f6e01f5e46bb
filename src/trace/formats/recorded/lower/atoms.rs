//! From byte ranges to variables.
//!
//! Memory is cut wherever an access starts or ends, so two accesses share a piece exactly where
//! their bytes overlap. A piece becomes a variable if it is written and several threads touch it.
//! Any other piece is in no race and no read of it depends on another thread, so leaving it out
//! changes no answer.

use std::ops::Range;

use super::memory::{Extent, Usage};

/// The start of a piece that is a variable.
#[derive(Clone, Copy)]
pub struct Atom {
    pub object: u32,
    pub offset: u64,
    /// The program has declared races on it harmless.
    pub benign: bool,
}

pub struct Atoms {
    pub atoms: Vec<Atom>,
    /// By usage: the atoms that its extent covers.
    pub covered: Vec<Range<u32>>,
}

/// Sums over the extents that cover a point.
#[derive(Default)]
struct Cover {
    writers: i64,
    benign: i64,
    /// Extents of several threads.
    mixed: i64,
    /// The others: their number, and the sums of their threads and of the squares of those.
    count: i128,
    threads: i128,
    squares: i128,
}

impl Cover {
    fn add(&mut self, usage: Option<&Usage>, sign: i64) {
        let Some(usage) = usage else {
            self.benign += sign;
            return;
        };
        self.writers += sign * i64::from(usage.written);
        match usage.thread.map(i128::from) {
            None => self.mixed += sign,
            Some(thread) => {
                self.count += i128::from(sign);
                self.threads += i128::from(sign) * thread;
                self.squares += i128::from(sign) * thread * thread;
            }
        }
    }

    /// The threads are all the same exactly if their variance is 0.
    fn is_variable(&self) -> bool {
        let varied = self.count * self.squares != self.threads * self.threads;
        self.writers > 0 && (self.mixed > 0 || varied)
    }
}

impl Atoms {
    pub fn new(usages: &[Usage], benign: &[Extent]) -> Self {
        let extents = usages.iter().map(|usage| &usage.extent).chain(benign);
        let mut cuts = Vec::with_capacity(2 * (usages.len() + benign.len()));
        for (index, extent) in extents.enumerate() {
            cuts.push((extent.object, extent.offset, index as u32, true));
            cuts.push((
                extent.object,
                extent.offset + extent.size,
                index as u32,
                false,
            ));
        }
        cuts.sort_unstable_by_key(|cut| (cut.0, cut.1));

        let (mut atoms, mut covered) = (Vec::new(), vec![0..0; usages.len()]);
        let mut cover = Cover::default();
        for same in cuts.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            for &(_, _, index, starts) in same {
                cover.add(usages.get(index as usize), if starts { 1 } else { -1 });
                match covered.get_mut(index as usize) {
                    Some(range) if starts => range.start = atoms.len() as u32,
                    Some(range) => range.end = atoms.len() as u32,
                    None => {}
                }
            }
            if cover.is_variable() {
                atoms.push(Atom {
                    object: same[0].0,
                    offset: same[0].1,
                    benign: cover.benign > 0,
                });
            }
        }
        Self { atoms, covered }
    }
}
