//! Which backups make room for a new one.

use std::{cmp::Reverse, num::NonZeroUsize};

use crate::{Backup, Error, Manifest};

/// Names of folders, newest first.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Pruned {
    pub deleted: Vec<String>,
    /// The backups that were due, and stay because a restore needs them.
    pub spared: Vec<String>,
}

/// Deletes the older backups of the series beside `newest`, so that `keep` remain, counting `newest`. Those named in
/// `spare`, and those that a restore is reading, stay too. Nothing is deleted unless `newest` passes verification.
pub async fn prune(newest: &Backup, keep: NonZeroUsize, spare: &[String]) -> Result<Pruned, Error> {
    let Some(parent) = &newest.folder.parent() else { return Ok(Pruned::default()) };
    newest.verify(|_| {}).await?;
    let readable = Backup::all_in(parent).await?.into_iter().filter_map(|(name, it)| Some((name, it.ok()?)));
    let mut older: Vec<_> = readable.filter(|(_, it)| supersedes(&newest.manifest, &it.manifest)).collect();
    // Order by log position first, since clocks can be wrong.
    older.sort_by_key(|(_, backup)| Reverse((backup.manifest.position, backup.manifest.started)));
    let mut pruned = Pruned::default();
    for (name, backup) in older.into_iter().skip(keep.get() - 1) {
        if spare.contains(&name) {
            pruned.spared.push(name);
            continue;
        }
        match backup.delete().await {
            Ok(()) => {
                backup.folder.remove_if_empty();
                pruned.deleted.push(name);
            }
            Err(Error::BeingRead(_)) => pruned.spared.push(name),
            Err(error) => return Err(error),
        }
    }
    Ok(pruned)
}

/// A cluster that starts empty under an old name has another id, and so cannot push the old one's backups out.
fn supersedes(new: &Manifest, old: &Manifest) -> bool {
    new.labels.series.is_some()
        && (&old.labels.series, old.cluster) == (&new.labels.series, new.cluster)
        && old.id != new.id
        && (old.position, old.started) < (new.position, new.started)
}
