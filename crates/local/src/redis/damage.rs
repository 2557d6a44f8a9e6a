//! Repairs what a power cut did to Redis's files, finds other damage, and sets a replica's damaged files aside.
//!
//! Only Redis can validate the contents of its files, and once it has replaced this process nothing is left to act on
//! a failure. So after an unclean shutdown a separate Redis loads them first, as a trial.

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
    aof::{self, AofState},
    tail,
};

const AOF_FOLDER: &str = "appendonlydir";
const COMMANDS_SUFFIX: &str = ".incr.aof";
const MANIFEST: &str = "appendonly.aof.manifest";
/// Redis writes this file, which holds no key, before its first manifest.
const FIRST_BASE: &str = "appendonly.aof.1.base.rdb";
/// Redis removes this file at a clean shutdown.
const PID_FILE: &str = "redis.pid";
const TRIAL_SOCKET: &str = "trial.sock";
/// The most damaged copies to keep. Each takes as much disk as the shard did.
const MAX_SET_ASIDE: usize = 3;

/// Phrases from the logs of Redis and Valkey, in lower case.
const LOADED: &str = "ready to accept connections";
const WRITTEN_BY_NEWER_REDIS: &str = "can't handle rdb format version";
const DAMAGE_MESSAGES: [&str; 11] = [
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

/// Succeeds once it is safe to run `redis` on `directory`.
pub fn check_files(redis: &mut Command, directory: &Path, is_replaceable: bool) -> Result<()> {
    let (files, pid_file) = (directory.join(AOF_FOLDER), directory.join(PID_FILE));
    // The folder may have been copied here, or made under another umask. This fails, harmlessly, if it is missing or
    // belongs to another user.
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

/// Makes `redis` log when it has loaded its files, and listen on a socket that no shard uses.
pub fn make_trial(redis: &mut Command) {
    redis.args(["--loglevel", "notice", "--unixsocket", TRIAL_SOCKET]);
}

/// Whether there is data but no manifest. Redis would then start empty and overwrite the data.
fn lacks_manifest(files: &Path) -> bool {
    let has_data = |file: fs::DirEntry| {
        let name = file.file_name().to_string_lossy().into_owned();
        name != FIRST_BASE && !name.starts_with("temp-") && file.metadata().is_ok_and(|file| file.len() > 0)
    };
    !files.join(MANIFEST).exists() && fs::read_dir(files).into_iter().flatten().flatten().any(has_data)
}

/// Returns the damage in the files of commands. If there is none, a tail of zeros is cut off the last of them.
fn check_commands(files: &Path) -> Result<Option<String>> {
    // An unreadable manifest or a missing file is left for Redis to report.
    let manifest = fs::read_to_string(files.join(MANIFEST)).unwrap_or_default();
    let has_data = |name: &&str| fs::metadata(files.join(name)).is_ok_and(|file| file.len() > 0);
    // The manifest lists the files in the order in which they are loaded.
    let names = manifest.split_whitespace().filter(|word| word.ends_with(COMMANDS_SUFFIX));
    let mut names = names.filter(|name| !name.contains('/')).filter(has_data).peekable();
    while let Some(name) = names.next() {
        let path = files.join(name);
        let state = File::open(&path).and_then(aof::examine);
        let damage = match state.with_context(|| format!("cannot read {}", path.display()))? {
            AofState::Loadable => continue,
            AofState::ZeroTail { keep } if names.peek().is_none() => {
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
            AofState::ZeroTail { .. } => {
                format!("{name} ends in zeros, and another file of writes follows it")
            }
            AofState::Overrun(at) => {
                format!("the length at byte {at} of {name} runs over the writes that follow it")
            }
            AofState::Malformed(at) => format!("byte {at} of {name} is no part of a command"),
        };
        return Ok(Some(damage));
    }
    Ok(None)
}

/// Loads the files in a separate Redis, and returns its message if it finds them damaged.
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
        } else if damage.is_none() && DAMAGE_MESSAGES.iter().any(|sign| words.contains(sign)) {
            // Redis's advice is dropped: it says to truncate the file at the damage, which loses every later write.
            let message = line.split_once(" # ").map_or(&*line, |(_, message)| message);
            let message = message.split_once(": make a backup").map_or(message, |(cause, _)| cause);
            damage = Some(format!("Redis says: {}", message.replace(char::is_control, "?")));
        }
    }
    damage
}

fn set_aside(directory: &Path) -> Result<PathBuf> {
    let mut places = (1..=MAX_SET_ASIDE).map(|number| directory.join(format!("damaged-{number}")));
    let place = places
        .find(|place| !place.exists())
        .with_context(|| format!("damaged-1 to damaged-{MAX_SET_ASIDE} are all taken: remove one of them"))?;
    fs::rename(directory.join(AOF_FOLDER), &place)?;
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
