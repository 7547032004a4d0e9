//! The names on a tape, by number. Cloning and dropping a name are atomic operations, so a tape takes each one once,
//! and keeps it for the tokens that it holds next.

use crate::alphabet::QName;

const SLOTS: usize = 128;

#[derive(Clone, Debug)]
pub struct Names {
    all: Vec<QName>,
    /// By a hash of a name's identity: the number that it may have. A name that is not found is added again.
    guesses: [u8; SLOTS],
}

impl Default for Names {
    fn default() -> Self {
        Names { all: Vec::new(), guesses: [0; SLOTS] }
    }
}

impl Names {
    #[inline(always)]
    pub fn number(&mut self, name: &QName) -> u32 {
        let slot = (name.identity() as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (u64::BITS - SLOTS.ilog2());
        let guess = self.guesses[slot as usize];
        match self.all.get(usize::from(guess)) {
            Some(known) if known.identity() == name.identity() => guess.into(),
            _ => self.add(name, slot as usize),
        }
    }

    #[inline(never)]
    fn add(&mut self, name: &QName, slot: usize) -> u32 {
        let number = self.all.len() as u32;
        self.all.push(name.clone());
        if let Ok(guess) = number.try_into() {
            self.guesses[slot] = guess;
        }
        number
    }

    #[inline(always)]
    pub fn get(&self, number: u32) -> &QName {
        &self.all[number as usize]
    }

    /// For when no token refers to any of them.
    #[inline]
    pub fn thin_out(&mut self) {
        if self.all.len() > SLOTS {
            self.all.clear();
        }
    }
}
