//! What a backup holds: every vertex under its id, and every quad as ids.
//!
//! A [`Piece`] is the stored format of a backup, so a change to it needs a new [`VERSION`].

use bytes::{Buf, Bytes, BytesMut};
use serde::{Deserialize, Serialize};

use crate::{Corrupt, Id, Position, ShardId, wire};

pub const VERSION: u64 = 1;
/// The media type of what `/backup` sends and `/restore` takes.
pub const MEDIA_TYPE: &str = "application/vnd.shoal.backup.v1";
/// A piece ends with the item that takes it past this size. It is restored as one log entry.
pub const PIECE_BYTES: usize = 1 << 20;

/// One of the messages that `/backup` sends, each with its length before it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Message {
    Begin(Origin),
    Piece(Piece),
    End { quads: u64 },
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Origin {
    pub cluster: u64,
    pub position: Position,
    pub shards: u16,
    /// The number of vertices. Their ids run from 1 to this.
    pub vertices: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Piece {
    /// Vertices with consecutive ids.
    Vertices {
        first: Id,
        vertices: Vec<Vertex>,
    },
    Quads(Vec<Quad>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Vertex {
    /// The stored name, which for a blank node includes its scope.
    pub name: String,
    pub role: Role,
    pub owner: ShardId,
    /// The size of the vertex's record.
    pub bytes: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    Plain,
    Vocabulary,
    /// The vertex is in the vocabulary, and a graph of its name exists, perhaps an empty one.
    Graph,
    /// The vertex was removed. Its id stays reserved, so that later ids do not change.
    Forgotten,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Quad {
    pub subject: Id,
    pub predicate: Id,
    pub object: Object,
    /// The id of the graph's name.
    pub graph: Id,
    /// The shard that owned both subject and object, if one did.
    pub within: Option<ShardId>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Object {
    Vertex(Id),
    /// A literal in the encoding of [`term`](crate::term).
    Literal(Bytes),
}

/// What `shoal backup` and `shoal restore` tell the operator, as JSON.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Report {
    /// `pruned` names the newest of the backups that were deleted, and `spared` those that stayed for a restore.
    Done {
        cluster: u64,
        position: Position,
        quads: u64,
        bytes: u64,
        pruned: Option<String>,
        #[serde(default)]
        spared: Vec<String>,
    },
    Failed {
        cause: String,
        damaged: bool,
    },
}

impl Vertex {
    pub fn size(&self) -> usize {
        size_of::<Self>() + self.name.len()
    }
}

impl Quad {
    pub fn size(&self) -> usize {
        size_of::<Self>() + if let Object::Literal(bytes) = &self.object { bytes.len() } else { 0 }
    }
}

impl Piece {
    /// Roughly the memory that the piece takes, in bytes.
    pub fn size(&self) -> usize {
        match self {
            Self::Vertices { vertices, .. } => vertices.iter().map(Vertex::size).sum(),
            Self::Quads(quads) => quads.iter().map(Quad::size).sum(),
        }
    }
}

/// Appends a value with its length before it.
pub fn put_framed(out: &mut Vec<u8>, value: &impl Serialize) -> Result<(), Corrupt> {
    let bytes = wire::encode(value)?;
    out.extend(u32::try_from(bytes.len()).map_err(|_| Corrupt("piece of a backup"))?.to_le_bytes());
    out.extend_from_slice(&bytes);
    Ok(())
}

/// Takes the first value that [`put_framed`] wrote, once all of it is there.
pub fn take_framed<T: for<'a> Deserialize<'a>>(buffer: &mut BytesMut) -> Result<Option<T>, Corrupt> {
    let Some((length, rest)) = buffer.split_first_chunk() else { return Ok(None) };
    let Some(bytes) = rest.get(..u32::from_le_bytes(*length) as usize) else { return Ok(None) };
    let (value, taken) = (wire::decode(bytes, "piece of a backup")?, length.len() + bytes.len());
    buffer.advance(taken);
    Ok(Some(value))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_is_taken_only_once_it_is_whole() {
        let (mut bytes, mut buffer, mut taken) = (Vec::new(), BytesMut::new(), Vec::new());
        let messages = [Message::Piece(Piece::Quads(Vec::new())), Message::End { quads: 300 }];
        messages.iter().for_each(|message| put_framed(&mut bytes, message).unwrap());
        for byte in bytes {
            buffer.extend([byte]);
            taken.extend(take_framed::<Message>(&mut buffer).unwrap());
        }
        assert_eq!((&taken[..], buffer.len()), (&messages[..], 0));
    }

    #[test]
    fn version_one_stays_as_it_is() {
        let vertex = Vertex { name: "u:a".into(), role: Role::Graph, owner: ShardId(3), bytes: 9 };
        let quad = |object, within| Quad { subject: Id(4), predicate: Id(5), object, graph: Id(6), within };
        let quads =
            vec![quad(Object::Vertex(Id(7)), Some(ShardId(3))), quad(Object::Literal("\0x".into()), None)];
        let mut bytes = Vec::new();
        put_framed(&mut bytes, &Piece::Vertices { first: Id(4), vertices: vec![vertex] }).unwrap();
        put_framed(&mut bytes, &Piece::Quads(quads)).unwrap();
        assert_eq!(
            bytes,
            b"\x0a\0\0\0\0\x04\x01\x03u:a\x02\x03\x09\x11\0\0\0\x01\x02\x04\x05\0\x07\x06\x01\x03\x04\x05\x01\x02\0x\x06\0"
        );
    }
}
