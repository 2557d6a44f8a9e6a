//! A server's token, in a private file of its user that is named after the server's address.
//!
//! The server holds a lock on the file. Without that lock the file is a leftover, and its token is not sent,
//! since anybody may be listening at that address by then.

use std::{
    env,
    fs::{self, DirBuilder, File, TryLockError},
    io::{self, Write},
    net::SocketAddr,
    os::unix::fs::{DirBuilderExt, OpenOptionsExt},
    path::{Path, PathBuf},
};

/// [`find_token`] finds the token until this value is dropped.
pub struct PublishedToken {
    _lock: File,
}

impl PublishedToken {
    /// Only the process that listens at `address` may call this.
    pub fn new(address: SocketAddr, token: &str) -> io::Result<Self> {
        let folder = folder().ok_or_else(|| io::Error::other("neither XDG_STATE_HOME nor HOME is set"))?;
        Self::in_folder(&folder, address, token)
            .map_err(|error| io::Error::new(error.kind(), format!("{}: {error}", folder.display())))
    }

    fn in_folder(folder: &Path, address: SocketAddr, token: &str) -> io::Result<Self> {
        DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
        let temporary = folder.join(format!("{}.new", name(address)));
        let mut file =
            File::options().write(true).create(true).truncate(true).mode(0o600).open(&temporary)?;
        file.try_lock()?;
        file.write_all(token.as_bytes())?;
        fs::rename(temporary, folder.join(name(address)))?;
        Ok(Self { _lock: file })
    }
}

/// The token of this user's server at `address`, if one runs there and has published it.
pub fn find_token(address: SocketAddr) -> Option<String> {
    find_in(&folder()?, address)
}

fn find_in(folder: &Path, address: SocketAddr) -> Option<String> {
    let file = File::open(folder.join(name(address))).ok()?;
    match file.try_lock_shared() {
        Err(TryLockError::WouldBlock) => io::read_to_string(file).ok(),
        _ => None,
    }
}

fn folder() -> Option<PathBuf> {
    let state = env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    Some(state.or_else(|| Some(env::home_dir()?.join(".local/state")))?.join("shoal/tokens"))
}

fn name(address: SocketAddr) -> String {
    format!("{}-{}", address.ip(), address.port())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_token_is_found_only_for_its_address_and_while_its_server_runs() {
        let folder = tempfile::tempdir().unwrap();
        let find = |address: &str| find_in(folder.path(), address.parse().unwrap());
        for token in ["a-longer-one", "the-next"] {
            let published = PublishedToken::in_folder(folder.path(), "127.0.0.1:1".parse().unwrap(), token);
            assert_eq!(find("127.0.0.1:1").as_deref(), Some(token));
            assert_eq!([find("127.0.0.1:2"), find("127.0.0.2:1"), find("[::1]:1")], [None, None, None]);
            drop(published);
            assert_eq!(find("127.0.0.1:1"), None);
        }
    }
}
