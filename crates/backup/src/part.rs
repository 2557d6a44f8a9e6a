//! One file of a backup: some pieces, compressed together.

use std::io::Read;

use bytes::{Bytes, BytesMut};
use serde::{Deserialize, Serialize};
use shoal_model::backup::{Piece, take_framed};

use crate::{Error, Folder, error::Damage, names};

/// The most that a part may unpack to. It holds a few MiB of pieces and then one more, which may have the largest
/// literal.
const MAX_PLAIN_BYTES: u64 = 2 << 30;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Part {
    pub file: String,
    pub bytes: u64,
    pub sha256: String,
}

#[derive(Clone, Copy)]
pub enum PartKind {
    Vertices,
    Quads,
}

impl Part {
    /// Compresses a part. Its name has the backup's id, so no attempt overwrites the parts of another.
    pub fn pack(backup: u64, kind: PartKind, number: usize, plain: &[u8]) -> std::io::Result<(Self, Bytes)> {
        let kind = match kind {
            PartKind::Vertices => "vertices",
            PartKind::Quads => "quads",
        };
        let packed = zstd::bulk::compress(plain, zstd::DEFAULT_COMPRESSION_LEVEL)?;
        let file = names::part(backup, kind, number);
        Ok((Self { file, bytes: packed.len() as u64, sha256: sha256(&packed) }, packed.into()))
    }

    /// The part's bytes as they are stored. Only their length has been checked.
    pub async fn fetch(&self, folder: &Folder) -> Result<Bytes, Error> {
        let damage = |found| (found != self.bytes).then_some(Damage::Size { found, expected: self.bytes });
        folder.read(&self.file, damage).await?.ok_or_else(|| folder.damaged(&self.file, Damage::Missing))
    }

    pub fn unpack(&self, packed: &[u8]) -> Result<Vec<Piece>, Damage> {
        if sha256(packed) != self.sha256 {
            return Err(Damage::Checksum);
        }
        unpack(packed).ok_or(Damage::Undecodable)
    }
}

fn unpack(packed: &[u8]) -> Option<Vec<Piece>> {
    let (mut plain, mut pieces) = (Vec::new(), Vec::new());
    zstd::Decoder::with_buffer(packed).ok()?.take(MAX_PLAIN_BYTES).read_to_end(&mut plain).ok()?;
    let mut plain = BytesMut::from(Bytes::from(plain));
    while !plain.is_empty() {
        pieces.push(take_framed(&mut plain).ok()??);
    }
    Some(pieces)
}

pub fn sha256(bytes: &[u8]) -> String {
    let digest = ring::digest::digest(&ring::digest::SHA256, bytes);
    digest.as_ref().iter().map(|byte| format!("{byte:02x}")).collect()
}
