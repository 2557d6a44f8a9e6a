//! Removes the files that killed backups, restores and deletions have left.

use std::{
    collections::{HashMap, HashSet},
    time::Duration,
};

use futures::{StreamExt, stream};
use rand::seq::SliceRandom;
use tokio::time::timeout;

use crate::{
    Error, Folder, Manifest,
    cleanup::{lease, lease::LeaseState},
    manifest, names,
    names::FileRole,
};

/// Parts without a lease are kept this long, since someone may be copying a backup into the folder.
const UNMARKED_GRACE: Duration = Duration::from_secs(3600);
const FOLDERS_AT_ONCE: usize = 8;

/// What to do with parts that have neither a manifest nor a lease, such as those of an interrupted deletion.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unmarked {
    Keep,
    RemoveWhenOld,
}

/// A file whose name shows that Shoal wrote it.
struct OwnFile {
    name: String,
    id: u64,
    role: FileRole,
    age: Duration,
    /// Set only if the file is a lease.
    lease_state: Option<LeaseState>,
}

/// Clears `target` and the folders beside it, and returns the names of those beside it that had leftovers.
/// Leftovers only take up room, so what cannot be removed now stays for the next call.
pub async fn remove_leftovers(target: &Folder, unmarked: Unmarked) -> Vec<String> {
    let mut cleared = Vec::new();
    let clear_all = async {
        _ = clear(target, unmarked).await;
        let Some(parent) = target.parent() else { return };
        let mut folders = parent.children().await.unwrap_or_default();
        // If the time runs out, the next call gets to other folders.
        folders.shuffle(&mut rand::rng());
        let outcomes = stream::iter(&folders).map(async |it| (it, clear(&it.1, unmarked).await));
        let mut outcomes = outcomes.buffer_unordered(FOLDERS_AT_ONCE);
        while let Some(((name, folder), removed)) = outcomes.next().await {
            if matches!(removed, Ok(1..)) {
                folder.remove_if_empty();
                cleared.push(name.clone());
            }
        }
    };
    _ = timeout(target.timing.cleanup, clear_all).await;
    cleared.sort();
    cleared
}

/// Returns the number of files that it removed.
pub(crate) async fn clear(folder: &Folder, unmarked: Unmarked) -> Result<usize, Error> {
    let (mut files, mut has_manifest) = (Vec::new(), false);
    for file in folder.files().await? {
        has_manifest |= file.name == manifest::FILE;
        if let Some((id, role)) = names::parse(&file.name) {
            let lease_state = matches!(role, FileRole::Writing | FileRole::Reading)
                .then(|| lease::lease_state(folder, &file));
            files.push(OwnFile { name: file.name, id, role, age: file.age, lease_state });
        }
    }
    let Some(first) = files.first() else { return Ok(0) };
    if has_manifest && files.iter().all(|file| (file.id, file.role) == (first.id, FileRole::Part)) {
        return Ok(0);
    }
    // The manifest is read after the leases, because a writer that seemed gone may have finished since the listing.
    let finished = match Manifest::read(folder).await {
        Ok(manifest) => Some(manifest.id),
        Err(Error::Absent(_)) => None,
        Err(error) => return Err(error),
    };
    let leftovers = choose(&files, finished, unmarked);
    for file in &leftovers {
        folder.delete(&file.name).await?;
    }
    Ok(leftovers.len())
}

/// The files to delete. `finished` is the id in the folder's manifest. Leases come last, so that an interrupted
/// removal can be resumed.
fn choose(files: &[OwnFile], finished: Option<u64>, unmarked: Unmarked) -> Vec<&OwnFile> {
    if files.iter().any(|file| (file.role, file.lease_state) == (FileRole::Reading, Some(LeaseState::Alive)))
    {
        return Vec::new();
    }
    let lease_states: HashMap<_, _> =
        files.iter().filter_map(|file| Some((file.id, file.lease_state?))).collect();
    let recent: HashSet<_> =
        files.iter().filter(|file| file.age < UNMARKED_GRACE).map(|file| file.id).collect();
    let is_leftover = |file: &&OwnFile| match lease_states.get(&file.id) {
        Some(LeaseState::Alive) => false,
        _ if finished == Some(file.id) => file.role != FileRole::Part,
        Some(LeaseState::Gone) => true,
        // A folder holds one backup, so no other can be finished there.
        _ if finished.is_some() => true,
        _ => unmarked == Unmarked::RemoveWhenOld && !recent.contains(&file.id),
    };
    let mut leftovers: Vec<_> = files.iter().filter(is_leftover).collect();
    leftovers.sort_by_key(|file| file.lease_state.is_some());
    leftovers
}
