//! How Redis is started, for the log and for the shards alike.

use std::{
    fs::{self, File},
    io::{self, Read, Write},
    path::{Path, PathBuf},
    process::Command,
};

use shoal_auth::files;
use shoal_model::{FORMAT_VERSION, UnknownFormat};

const PROGRAMS: [&str; 2] = ["redis-server", "valkey-server"];
const OLDEST_MAJOR_VERSION: u32 = 7;
const FORMAT_FILE: &str = "shoal-format";
/// How Redis names the file in which it rewrites its append-only file.
const REWRITE_PREFIX: &str = "temp-rewriteaof-";

const SETTINGS: [(&str, &str); 11] = [
    ("appendonly", "yes"),
    ("appendfsync", "always"),
    ("save", ""),
    // Compressing is the largest cost of rewriting that file, which a long load sets off several times.
    ("rdbcompression", "no"),
    // An entry in the log must be certain to apply, so the writer guards memory and Redis does not.
    ("maxmemory", "0"),
    // Records and names are grouped in small hashes, which these keep in the compact encoding.
    ("hash-max-listpack-entries", "512"),
    ("hash-max-listpack-value", "8192"),
    // Above the largest write request, which is applied in one transaction.
    ("proto-max-bulk-len", "2gb"),
    ("client-query-buffer-limit", "4gb"),
    ("loglevel", "warning"),
    ("daemonize", "no"),
];

pub(crate) const IDENTITY_SETTINGS: [(&str, &str); 3] = [
    ("tls-ca-cert-file", files::AUTHORITIES),
    ("tls-cert-file", files::CERTIFICATE),
    ("tls-key-file", files::KEY),
];

#[derive(Debug, thiserror::Error)]
pub enum ServerError {
    #[error("neither redis-server nor valkey-server is on the PATH: install Redis 7.0 or later, or Valkey")]
    Missing,
    #[error("{} is too old ({version}): install Redis 7.0 or later, or Valkey", .program.display())]
    TooOld { program: PathBuf, version: String },
    #[error("{} does not run ({cause}): install Redis 7.0 or later, or Valkey", .program.display())]
    Broken { program: PathBuf, cause: String },
    #[error("the data in {} was written by Valkey 9 or later, and Redis cannot read it: install Valkey", .0.display())]
    NeedsValkey(PathBuf),
    #[error("cannot use {}: {source}", .path.display())]
    Io { path: PathBuf, source: io::Error },
    #[error(transparent)]
    UnknownFormat(#[from] UnknownFormat),
}

/// The first Redis or Valkey on the `PATH` that is new enough.
pub fn find_program() -> Result<PathBuf, ServerError> {
    find_named("")
}

/// The same among those whose banner starts with `name`.
fn find_named(name: &str) -> Result<PathBuf, ServerError> {
    let folders: Vec<_> = std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect();
    let mut error = ServerError::Missing;
    for program in PROGRAMS.iter().flat_map(|name| folders.iter().map(move |folder| folder.join(name))) {
        let Ok(output) = Command::new(&program).arg("--version").output() else { continue };
        if !output.status.success() {
            let complaint = String::from_utf8_lossy(&output.stderr);
            let cause = complaint.lines().next().map_or_else(|| output.status.to_string(), str::to_owned);
            error = ServerError::Broken { program, cause };
            continue;
        }
        let banner = String::from_utf8_lossy(&output.stdout);
        if !banner.starts_with(name) {
            continue;
        }
        let version = banner.split_whitespace().find_map(|word| word.strip_prefix("v=")).unwrap_or("unknown");
        if version.split('.').next().and_then(|major| major.parse().ok()) >= Some(OLDEST_MAJOR_VERSION) {
            return Ok(program);
        }
        error = ServerError::TooOld { program, version: version.to_owned() };
    }
    Err(error)
}

/// The command that runs Redis on `directory`, which is made if it is new and refused if its
/// format is unknown.
pub fn command(directory: &Path, socket: &Path) -> Result<Command, ServerError> {
    let mut command = Command::new(if is_in_valkeys_format(directory) {
        find_named("Valkey").map_err(|_| ServerError::NeedsValkey(directory.to_owned()))?
    } else {
        find_program()?
    });
    check_format(directory)?;
    remove_unfinished_rewrites(directory).map_err(io_error(directory))?;
    command.arg("--dir").arg(directory);
    for (name, value) in SETTINGS {
        command.arg(format!("--{name}")).arg(value);
    }
    // Redis resolves it after changing into its directory.
    let socket = std::path::absolute(socket).map_err(io_error(socket))?;
    command.args(["--port", "0", "--unixsocketperm", "700", "--unixsocket"]).arg(socket);
    Ok(command)
}

/// Has Redis also listen on `port` of every interface, IPv4 and IPv6, for callers with a certificate from the authorities
/// of `identity`, a folder given by its absolute path.
pub fn admit_members(command: &mut Command, port: u16, identity: &Path) {
    command.args([
        "--tls-port",
        &port.to_string(),
        "--tls-protocols",
        "TLSv1.3",
        "--tls-auth-clients",
        "yes",
    ]);
    // The hyphen lets Redis start on a machine without IPv6.
    command.args(["--bind", "*", "-::*"]);
    // That mode refuses other machines unless there is a password, whatever their certificates.
    command.args(["--protected-mode", "no"]);
    for (setting, file) in IDENTITY_SETTINGS {
        command.arg(format!("--{setting}")).arg(identity.join(file));
    }
}

/// Redis would call such files damaged.
fn is_in_valkeys_format(directory: &Path) -> bool {
    let files = fs::read_dir(directory.join("appendonlydir")).into_iter().flatten().flatten();
    files.filter(|file| file.file_name().to_string_lossy().ends_with(".base.rdb")).any(|base| {
        let mut magic = [0; 6];
        File::open(base.path()).and_then(|mut file| file.read_exact(&mut magic)).is_ok()
            && magic == *b"VALKEY"
    })
}

/// A Redis that is killed during a rewrite leaves a file as large as its data, and never returns to it.
fn remove_unfinished_rewrites(directory: &Path) -> io::Result<()> {
    for file in fs::read_dir(directory)? {
        let file = file?;
        if file.file_name().to_string_lossy().starts_with(REWRITE_PREFIX) {
            // It only takes up room, which is no reason not to start.
            _ = fs::remove_file(file.path());
        }
    }
    Ok(())
}

fn check_format(directory: &Path) -> Result<(), ServerError> {
    let path = directory.join(FORMAT_FILE);
    match fs::read(&path) {
        Ok(found) => {
            let found = String::from_utf8_lossy(&found).trim().escape_debug().to_string();
            if found == FORMAT_VERSION.to_string() {
                return Ok(());
            }
            // The shard migrates what its Redis holds, and from then on no earlier release may open it.
            if found == "1" {
                return stamp(directory, &path).map_err(io_error(&path));
            }
            Err(UnknownFormat { what: format!("the data directory {}", directory.display()), found }.into())
        }
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            stamp(directory, &path).map_err(io_error(&path))
        }
        Err(error) => Err(io_error(&path)(error)),
    }
}

/// Through a rename, so that a crash cannot leave an empty stamp.
fn stamp(directory: &Path, path: &Path) -> io::Result<()> {
    fs::create_dir_all(directory)?;
    let draft = path.with_extension("new");
    let mut file = File::create(&draft)?;
    writeln!(file, "{FORMAT_VERSION}")?;
    file.sync_all()?;
    fs::rename(draft, path)?;
    File::open(directory)?.sync_all()
}

fn io_error(path: &Path) -> impl FnOnce(io::Error) -> ServerError {
    move |source| ServerError::Io { path: path.to_owned(), source }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn valkeys_files_are_never_given_to_redis() {
        let directory = tempfile::tempdir().unwrap();
        let files = directory.path().join("appendonlydir");
        fs::create_dir(&files).unwrap();
        fs::write(files.join("appendonly.aof.1.base.rdb"), "VALKEY080").unwrap();
        match command(directory.path(), Path::new("socket")) {
            Ok(server) => {
                let banner = Command::new(server.get_program()).arg("--version").output().unwrap().stdout;
                assert!(banner.starts_with(b"Valkey"));
            }
            Err(error) => assert!(matches!(error, ServerError::NeedsValkey(_)), "{error}"),
        }
    }

    #[test]
    fn only_what_a_killed_rewrite_left_is_removed() {
        let directory = tempfile::tempdir().unwrap();
        let files = ["temp-rewriteaof-7.aof", "temp-rewriteaof-bg-8.aof", "temp-notes"];
        let files = files.map(|name| directory.path().join(name));
        files.iter().for_each(|file| fs::write(file, "data").unwrap());
        command(directory.path(), Path::new("socket")).unwrap();
        assert_eq!(files.map(|file| file.exists()), [false, false, true]);
    }
}
