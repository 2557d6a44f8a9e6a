//! The names of the files beside a manifest. A file of any other name is never deleted.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileRole {
    Part,
    /// A file on a disk that is still being written.
    Draft,
    /// The lease of a backup that is being written.
    Writing,
    /// The lease of a restore. Its id is random.
    Reading,
}

pub fn part(backup: u64, kind: &str, number: usize) -> String {
    format!("{backup:016x}-{kind}-{number:06}.zst")
}

pub fn draft(backup: u64) -> String {
    format!("{backup:016x}-draft.tmp")
}

pub fn writing(backup: u64) -> String {
    format!("{backup:016x}-writing.lease")
}

pub fn reading(reader: u64) -> String {
    format!("{reader:016x}-reading.lease")
}

/// The id that a file of ours is named after, and what the file is for.
pub fn parse(file: &str) -> Option<(u64, FileRole)> {
    // Earlier backups on a disk were written by `object_store`, whose drafts have this suffix.
    if let Some(part) = file.strip_suffix("#1") {
        return parse(part).filter(|(_, role)| *role == FileRole::Part).map(|(id, _)| (id, FileRole::Draft));
    }
    let mut words = file.split(['-', '.']);
    let id = u64::from_str_radix(words.next()?, 16).ok()?;
    let candidate = match words.next()? {
        "draft" => (draft(id), FileRole::Draft),
        "writing" => (writing(id), FileRole::Writing),
        "reading" => (reading(id), FileRole::Reading),
        kind @ ("vertices" | "quads") => (part(id, kind, words.next()?.parse().ok()?), FileRole::Part),
        _ => return None,
    };
    (candidate.0 == file).then_some((id, candidate.1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_exact_names_are_ours() {
        let names = [part(171, "quads", 1_234_567), draft(171), writing(171), reading(171)];
        let roles = [FileRole::Part, FileRole::Draft, FileRole::Writing, FileRole::Reading];
        assert_eq!(names.map(|name| parse(&name)), roles.map(|role| Some((171, role))));
        assert_eq!(parse("00000000000000ab-quads-000001.zst#1"), Some((171, FileRole::Draft)));
        for name in [
            "notes.zst",
            "ab-quads-000001.zst",
            "00000000000000AB-quads-000001.zst",
            "00000000000000ab-quads-1.zst",
            "00000000000000ab-quads-000001.zst.bak",
            "00000000000000ab-quads-000001.zst/../../other",
            "00000000000000ab-edges-000001.zst",
        ] {
            assert_eq!(parse(name), None, "{name}");
        }
    }
}
