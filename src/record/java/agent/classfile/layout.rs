//! Gives code its final offsets. The size of a jump or a switch depends on where everything lands.

use super::bytes::Put;
use super::instruction::padding;
use super::opcode::*;
use super::{Error, Instruction, Label, Result, State};

/// A point in a [`Draft`]: after so many of its bytes and so many of its branches.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    bytes: usize,
    branches: usize,
}

struct Branch {
    /// How many of the draft's bytes precede it.
    at: usize,
    instruction: Instruction,
    /// The types if it is not taken, which need a frame if it becomes far.
    otherwise: Option<State>,
    /// Whether its target is beyond 16 bits.
    is_far: bool,
}

#[derive(Default)]
pub struct Draft {
    /// All instructions but jumps and switches.
    pub bytes: Vec<u8>,
    branches: Vec<Branch>,
    /// By label.
    places: Vec<Option<Place>>,
    /// The size of the branches before each branch, and then that of all. [`Self::settle`] fills it.
    shifts: Vec<usize>,
}

impl Draft {
    pub fn here(&self) -> Place {
        Place {
            bytes: self.bytes.len(),
            branches: self.branches.len(),
        }
    }

    /// Makes so many labels, and gives the first.
    pub fn labels(&mut self, count: usize) -> Label {
        let first = self.places.len();
        self.places.resize(first + count, None);
        Label(first as u32)
    }

    pub fn bind(&mut self, label: Label) {
        self.places[label.0 as usize] = Some(self.here());
    }

    pub fn branch(&mut self, instruction: Instruction, otherwise: Option<State>) {
        self.branches.push(Branch {
            at: self.bytes.len(),
            instruction,
            otherwise,
            is_far: false,
        });
    }

    /// Widens jumps until all reach their targets. Offsets are known from then on.
    pub fn settle(&mut self) -> Result<()> {
        loop {
            self.shifts = vec![0];
            let mut shift = 0;
            for branch in &self.branches {
                shift += branch.size(branch.at + shift);
                self.shifts.push(shift);
            }
            if self.bytes.len() + shift > 0xFFFF {
                return Err(Error::MethodTooLarge);
            }
            let mut is_settled = true;
            for number in 0..self.branches.len() {
                let branch = &self.branches[number];
                if let (Instruction::Jump(_, target), false) = (&branch.instruction, branch.is_far)
                    && i16::try_from(self.distance(number, *target)?).is_err()
                {
                    (self.branches[number].is_far, is_settled) = (true, false);
                }
            }
            if is_settled {
                return Ok(());
            }
        }
    }

    pub fn offset_at(&self, place: Place) -> u16 {
        (place.bytes + self.shifts[place.branches]) as u16
    }

    pub fn offset(&self, label: Label) -> Result<u16> {
        let place = self.places.get(label.0 as usize).copied().flatten();
        let place = place.ok_or(Error::Damaged("an offset is not that of an instruction"))?;
        Ok(self.offset_at(place))
    }

    fn distance(&self, branch: usize, target: Label) -> Result<i32> {
        let start = self.branches[branch].at + self.shifts[branch];
        Ok(i32::from(self.offset(target)?) - start as i32)
    }

    /// The frames that far jumps need, by offset.
    pub fn frames(&self) -> impl Iterator<Item = (u16, &State)> {
        let far = (self.branches.iter().zip(&self.shifts[1..])).filter(|it| it.0.is_far);
        far.filter_map(|(it, shift)| Some(((it.at + shift) as u16, it.otherwise.as_ref()?)))
    }

    pub fn write(&self) -> Result<Vec<u8>> {
        let (mut out, mut done) = (Vec::new(), 0);
        for (number, branch) in self.branches.iter().enumerate() {
            out.extend(&self.bytes[done..branch.at]);
            done = branch.at;
            branch.write(&mut out, |target| self.distance(number, target))?;
        }
        out.extend(&self.bytes[done..]);
        Ok(out)
    }
}

impl Branch {
    fn size(&self, offset: usize) -> usize {
        let head = 1 + padding(offset as u32);
        match &self.instruction {
            Instruction::Switch(TABLESWITCH, _, cases) => head + 12 + 4 * cases.len(),
            Instruction::Switch(_, _, cases) => head + 8 + 8 * cases.len(),
            _ if !self.is_far => 3,
            Instruction::Jump(GOTO | JSR, _) => 5,
            _ => 8,
        }
    }

    fn write(&self, out: &mut Vec<u8>, distance: impl Fn(Label) -> Result<i32>) -> Result<()> {
        match self.instruction {
            Instruction::Jump(opcode, target) if !self.is_far => {
                out.push(opcode);
                out.put16(distance(target)? as u16);
            }
            Instruction::Jump(opcode @ (GOTO | JSR), target) => {
                out.push(opcode - GOTO + GOTO_W);
                out.put32(distance(target)? as u32);
            }
            // No condition has a far form, so its opposite jumps over a far `goto`.
            Instruction::Jump(opcode, target) => {
                let first = if opcode >= IFNULL { IFNULL } else { IFEQ };
                out.extend([first + ((opcode - first) ^ 1), 0, 8, GOTO_W]);
                out.put32((distance(target)? - 3) as u32);
            }
            Instruction::Switch(opcode, default, ref cases) => {
                let padding = padding(out.len() as u32);
                out.extend(&[opcode, 0, 0, 0][..=padding]);
                out.put32(distance(default)? as u32);
                if opcode == TABLESWITCH {
                    for case in [cases.first(), cases.last()] {
                        out.put32(case.ok_or(Error::Damaged("a switch has no cases"))?.0 as u32);
                    }
                } else {
                    out.put32(cases.len() as u32);
                }
                for &(key, target) in cases {
                    if opcode == LOOKUPSWITCH {
                        out.put32(key as u32);
                    }
                    out.put32(distance(target)? as u32);
                }
            }
            _ => {}
        }
        Ok(())
    }
}
