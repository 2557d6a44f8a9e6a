//! A hash table from 128-bit hashes to numbers, which moves to a temporary file when it grows large.

use std::{
    fs::File,
    hash::{BuildHasher, RandomState},
    io,
    os::unix::fs::FileExt,
};

/// A slot has a key and a value. A key of zero marks a free slot.
const SLOT_BYTES: usize = 24;
const FIRST_SLOTS: usize = 1 << 10;
/// This many slots take 48 MiB, and hold 1.5 million keys.
const MAX_SLOTS_IN_MEMORY: usize = 1 << 21;

/// It uses open addressing with linear probing, and is at most three quarters full.
pub struct SpillMap {
    storage: Storage,
    slots: usize,
    used: usize,
    max_slots_in_memory: usize,
    /// The hasher is seeded at random, so that no file can be crafted to fill one run of slots.
    hasher: RandomState,
}

impl Default for SpillMap {
    fn default() -> Self {
        Self::new(MAX_SLOTS_IN_MEMORY)
    }
}

impl SpillMap {
    fn new(max_slots_in_memory: usize) -> Self {
        let storage = Storage::Memory(vec![0; FIRST_SLOTS * SLOT_BYTES]);
        Self { storage, slots: FIRST_SLOTS, used: 0, max_slots_in_memory, hasher: RandomState::new() }
    }

    /// Stores what `change` makes of the key's value, and returns the value from before.
    pub fn update(&mut self, key: u128, change: impl FnOnce(Option<u64>) -> u64) -> io::Result<Option<u64>> {
        if self.used * 4 >= self.slots * 3 {
            self.grow()?;
        }
        let key = key.max(1);
        let (mut index, mut slot) = (self.hasher.hash_one(key) as usize % self.slots, [0; SLOT_BYTES]);
        let before = loop {
            self.storage.read(index, &mut slot)?;
            match decode(&slot) {
                (0, _) => break None,
                (found, value) if found == key => break Some(value),
                _ => index = (index + 1) % self.slots,
            }
        };
        slot[..16].copy_from_slice(&key.to_le_bytes());
        slot[16..].copy_from_slice(&change(before).to_le_bytes());
        self.storage.write(index, &slot)?;
        self.used += usize::from(before.is_none());
        Ok(before)
    }

    fn grow(&mut self) -> io::Result<()> {
        let slots = self.slots * 2;
        let storage = if slots <= self.max_slots_in_memory {
            Storage::Memory(vec![0; slots * SLOT_BYTES])
        } else {
            let file = tempfile::tempfile()?;
            file.set_len((slots * SLOT_BYTES) as u64)?;
            Storage::File(file)
        };
        let mut larger = Self { storage, slots, used: 0, hasher: self.hasher.clone(), ..*self };
        let mut block = vec![0; FIRST_SLOTS * SLOT_BYTES];
        for first in (0..self.slots).step_by(FIRST_SLOTS) {
            self.storage.read(first, &mut block)?;
            for (key, value) in block.as_chunks().0.iter().map(decode).filter(|(key, _)| *key != 0) {
                larger.update(key, |_| value)?;
            }
        }
        *self = larger;
        Ok(())
    }
}

fn decode(slot: &[u8; SLOT_BYTES]) -> (u128, u64) {
    let (mut key, mut value) = ([0; 16], [0; 8]);
    key.copy_from_slice(&slot[..16]);
    value.copy_from_slice(&slot[16..]);
    (u128::from_le_bytes(key), u64::from_le_bytes(value))
}

enum Storage {
    Memory(Vec<u8>),
    File(File),
}

impl Storage {
    fn read(&self, slot: usize, bytes: &mut [u8]) -> io::Result<()> {
        match self {
            Self::Memory(all) => bytes.copy_from_slice(&all[slot * SLOT_BYTES..][..bytes.len()]),
            Self::File(file) => file.read_exact_at(bytes, (slot * SLOT_BYTES) as u64)?,
        }
        Ok(())
    }

    fn write(&mut self, slot: usize, bytes: &[u8]) -> io::Result<()> {
        match self {
            Self::Memory(all) => all[slot * SLOT_BYTES..][..bytes.len()].copy_from_slice(bytes),
            Self::File(file) => file.write_all_at(bytes, (slot * SLOT_BYTES) as u64)?,
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_value_survives_the_move_from_memory_to_a_file() {
        let mut map = SpillMap::new(2 * FIRST_SLOTS);
        for key in 1..=5000 {
            assert_eq!(map.update(key.into(), |_| key * 7).unwrap(), None);
        }
        assert!(matches!(map.storage, Storage::File(_)));
        for key in 1..=5000 {
            assert_eq!(map.update(key.into(), |_| 0).unwrap(), Some(key * 7));
        }
    }
}
