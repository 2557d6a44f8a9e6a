//! Repairs what a power cut did to Redis's files, finds other damage, and sets a replica's damaged files aside.
//!
//! Only Redis can judge what its files hold, and it takes this process's place. So after a run that did not
//! end well, another Redis loads them first, as a trial.

use std::{
    fs::{self, File, Permissions},
    io::{BufRead, BufReader},
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use anyhow::{Context, Result, bail};
use shoal_client::output;

use super::{
    aof::{self, Verdict},
    tail,
};

const FILES: &str = "appendonlydir";
const COMMANDS_SUFFIX: &str = ".incr.aof";
const MANIFEST: &str = "appendonly.aof.manifest";
/// Redis writes this one, which holds no key, before its first manifest.
const FIRST_BASE: &str = "appendonly.aof.1.base.rdb";
/// Redis removes it when it shuts down in good order.
const PID_FILE: &str = "redis.pid";
const TRIAL_SOCKET: &str = "trial.sock";
/// Each takes as much disk as the shard did.
const MOST_SET_ASIDE: usize = 3;

/// What Redis and Valkey say, in lower case.
const LOADED: &str = "ready to accept connections";
const WRITTEN_BY_NEWER_REDIS: &str = "can't handle rdb format version";
const DAMAGE: [&str; 11] = [
    "bad file format",
    "unknown command",
    "unexpected end of file",
    "truncated file is not the last file",
    "doesn't exist",
    "stat: no such file",
    "aof manifest file error",
    "wrong rdb checksum",
    "wrong signature",
    "internal error in rdb reading",
    "error reading the rdb",
];

/// Returns once `redis` may be run on `directory`.
pub fn guard(redis: &mut Command, directory: &Path, is_replaceable: bool) -> Result<()> {
    let (files, pid_file) = (directory.join(FILES), directory.join(PID_FILE));
    // The folder may have been copied here, or made under another mask. It may also be missing, or another's.
    _ = fs::set_permissions(&files, Permissions::from_mode(0o700));
    let damage = if lacks_manifest(&files) {
        Some(format!("{MANIFEST} is missing"))
    } else if let Some(damage) = check_commands(&files)? {
        Some(damage)
    } else if pid_file.exists() && files.exists() {
        try_loading(directory).context("cannot try Redis's files")?
    } else {
        None
    };
    if let Some(damage) = damage {
        let damage = format!("the files in {} are damaged ({damage})", files.display());
        if !is_replaceable {
            bail!(
                "{damage}. They are left as they are. If they are the log's, move them away, start again and run `shoal recover`"
            );
        }
        let place = set_aside(directory).with_context(|| format!("{damage}, and cannot be set aside"))?;
        output::note(format_args!(
            "warning: {damage}. They are now in {}, and the shard starts without them",
            place.display()
        ));
    }
    File::create(&pid_file).with_context(|| format!("cannot write {}", pid_file.display()))?;
    redis.args(["--pidfile", PID_FILE]);
    Ok(())
}

/// Has `redis` say when it has loaded its files, and listen where no shard calls.
pub fn make_trial(redis: &mut Command) {
    redis.args(["--loglevel", "notice", "--unixsocket", TRIAL_SOCKET]);
}

/// Redis would not refuse such files, but start empty and write over them.
fn lacks_manifest(files: &Path) -> bool {
    let has_data = |file: fs::DirEntry| {
        let name = file.file_name().to_string_lossy().into_owned();
        name != FIRST_BASE && !name.starts_with("temp-") && file.metadata().is_ok_and(|file| file.len() > 0)
    };
    !files.join(MANIFEST).exists() && fs::read_dir(files).into_iter().flatten().flatten().any(has_data)
}

/// Returns the damage in the files of commands. If there is none, a tail of zeros is cut off the last of them.
fn check_commands(files: &Path) -> Result<Option<String>> {
    // A manifest that cannot be read, and a file that is missing, are for Redis to find.
    let manifest = fs::read_to_string(files.join(MANIFEST)).unwrap_or_default();
    let has_data = |name: &&str| fs::metadata(files.join(name)).is_ok_and(|file| file.len() > 0);
    // The manifest lists them in the order of loading.
    let names = manifest.split_whitespace().filter(|word| word.ends_with(COMMANDS_SUFFIX));
    let mut names = names.filter(|name| !name.contains('/')).filter(has_data).peekable();
    while let Some(name) = names.next() {
        let path = files.join(name);
        let verdict = File::open(&path).and_then(aof::examine);
        let damage = match verdict.with_context(|| format!("cannot read {}", path.display()))? {
            Verdict::Loadable => continue,
            Verdict::ZeroTail { keep } if names.peek().is_none() => {
                let kept = tail::cut(files, name, keep)
                    .with_context(|| format!("cannot cut the zeros off the end of {}", path.display()))?;
                output::note(format_args!(
                    "warning: {} ended in zeros, as after a power cut. It now ends with its last finished write, \
                     at byte {keep}, and the rest is in {}",
                    path.display(),
                    kept.display()
                ));
                continue;
            }
            Verdict::ZeroTail { .. } => {
                format!("{name} ends in zeros, and another file of writes follows it")
            }
            Verdict::Overrun(at) => {
                format!("the length at byte {at} of {name} runs over the writes that follow it")
            }
            Verdict::Malformed(at) => format!("byte {at} of {name} is no part of a command"),
        };
        return Ok(Some(damage));
    }
    Ok(None)
}

/// Redis's complaint, if it gives up over what is in its files.
fn try_loading(directory: &Path) -> Result<Option<String>> {
    let mut trial = Command::new(std::env::current_exe()?)
        .args(["--supervisor", &std::process::id().to_string()])
        .args(["redis", "--trial", "--socket", TRIAL_SOCKET, "--dir"])
        .arg(directory)
        .stdout(Stdio::piped())
        .spawn()?;
    let lines = trial.stdout.take().into_iter().flat_map(|output| BufReader::new(output).split(b'\n'));
    let damage = damage_in(lines.map_while(Result::ok).map(|line| String::from_utf8_lossy(&line).into()));
    trial.kill()?;
    trial.wait()?;
    _ = fs::remove_file(directory.join(TRIAL_SOCKET));
    Ok(damage)
}

fn damage_in(output: impl Iterator<Item = String>) -> Option<String> {
    let mut damage = None;
    for line in output {
        let words = line.to_lowercase();
        if words.contains(LOADED) || words.contains(WRITTEN_BY_NEWER_REDIS) {
            return None;
        } else if damage.is_none() && DAMAGE.iter().any(|sign| words.contains(sign)) {
            // The advice is to cut the file off at the damage, which loses all that follows.
            let complaint = line.split_once(" # ").map_or(&*line, |(_, complaint)| complaint);
            let complaint = complaint.split_once(": make a backup").map_or(complaint, |(cause, _)| cause);
            damage = Some(format!("Redis says: {}", complaint.replace(char::is_control, "?")));
        }
    }
    damage
}

fn set_aside(directory: &Path) -> Result<PathBuf> {
    let mut places = (1..=MOST_SET_ASIDE).map(|number| directory.join(format!("damaged-{number}")));
    let place = places.find(|place| !place.exists()).with_context(|| {
        format!("damaged-1 to damaged-{MOST_SET_ASIDE} are all taken: remove one of them")
    })?;
    fs::rename(directory.join(FILES), &place)?;
    File::open(directory)?.sync_all()?;
    Ok(place)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_for_another_reason_than_the_files_is_no_damage() {
        let damage = |output: &str| damage_in(output.lines().map(str::to_owned));
        let unreadable = "7:M # Error reading the RDB base file a.rdb, AOF loading aborted";
        assert!(damage(unreadable).unwrap().starts_with("Redis says: Error reading the RDB base file"));
        assert_eq!(damage(&format!("7:M # Can't handle RDB format version 12\n{unreadable}")), None);
        assert_eq!(damage("7:M # Fatal error: can't open the append log file a: Permission denied"), None);
    }
}
