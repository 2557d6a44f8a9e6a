//! `manifest.json`: what a backup is of, and the checksum of each of its parts and of itself.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use shoal_model::backup::{Origin, VERSION};

use crate::{
    Error, Folder,
    error::Damage,
    names::{self, FileRole},
    part::{Part, sha256},
};

pub(crate) const FILE: &str = "manifest.json";
/// The largest manifest that is read. It is enough to list the parts of some terabytes.
const MAX_BYTES: u64 = 256 << 20;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Manifest {
    #[serde(with = "hexadecimal")]
    pub id: u64,
    pub started: DateTime<Utc>,
    pub labels: Labels,
    #[serde(with = "hexadecimal")]
    pub cluster: u64,
    pub position: u64,
    pub shards: u16,
    pub vertices: u64,
    pub quads: u64,
    pub(crate) vertex_parts: Vec<Part>,
    pub(crate) quad_parts: Vec<Part>,
}

/// Labels that whoever takes a backup gives it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Labels {
    /// Retention counts and deletes only backups of the same series.
    pub series: Option<String>,
    /// An id that all attempts at one backup share.
    pub request: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Envelope<T> {
    version: u64,
    /// The checksum of `backup`, as JSON without white space.
    sha256: String,
    backup: T,
}

#[derive(Deserialize)]
struct AnyVersion {
    version: u64,
}

impl Manifest {
    pub(crate) fn begin(
        id: u64,
        labels: Labels,
        Origin { cluster, position, shards, vertices }: Origin,
    ) -> Self {
        let (started, vertex_parts, quad_parts) = (Utc::now(), Vec::new(), Vec::new());
        Self { id, started, labels, cluster, position, shards, vertices, quads: 0, vertex_parts, quad_parts }
    }

    /// The size of the parts as they are stored.
    pub fn bytes(&self) -> u64 {
        self.parts().map(|part| part.bytes).fold(0, u64::saturating_add)
    }

    /// The parts, in the order that they are restored in.
    pub(crate) fn parts(&self) -> impl Iterator<Item = &Part> {
        self.vertex_parts.iter().chain(&self.quad_parts)
    }

    pub(crate) async fn read(folder: &Folder) -> Result<Self, Error> {
        let undecodable = || folder.damaged(FILE, Damage::Undecodable);
        let json = folder.read(FILE, |size| (size > MAX_BYTES).then_some(Damage::Undecodable)).await?;
        let json = json.ok_or_else(|| Error::Absent(folder.to_string()))?;
        let AnyVersion { version } = serde_json::from_slice(&json).map_err(|_| undecodable())?;
        if version != VERSION {
            return Err(Error::Version { place: folder.to_string(), found: version });
        }
        let Envelope::<Self> { backup, .. } = serde_json::from_slice(&json).map_err(|_| undecodable())?;
        // Encoding it again checks the checksum, and also the bytes that decoding ignores, such as a digit's case.
        let is_text = |byte: &u8| !byte.is_ascii_whitespace();
        let expected = backup.encode().map_err(|_| undecodable())?;
        if !json.iter().copied().filter(is_text).eq(expected.into_iter().filter(is_text)) {
            return Err(folder.damaged(FILE, Damage::Checksum));
        }
        // The names must be this backup's own, because they are used as paths to read and to delete.
        if backup.parts().any(|part| names::parse(&part.file) != Some((backup.id, FileRole::Part))) {
            return Err(undecodable());
        }
        Ok(backup)
    }

    pub(crate) fn encode(&self) -> serde_json::Result<Vec<u8>> {
        serde_json::to_vec_pretty(&Envelope { version: VERSION, sha256: self.checksum()?, backup: self })
    }

    fn checksum(&self) -> serde_json::Result<String> {
        serde_json::to_vec(self).map(|json| sha256(&json))
    }
}

/// Writes a 64-bit number as text, since many JSON readers would round it.
mod hexadecimal {
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    pub fn serialize<S: Serializer>(number: &u64, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{number:016x}"))
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(deserializer: D) -> Result<u64, D::Error> {
        u64::from_str_radix(&String::deserialize(deserializer)?, 16).map_err(D::Error::custom)
    }
}
