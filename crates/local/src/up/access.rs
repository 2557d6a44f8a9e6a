//! Who may use a local cluster: by default its own user, and whoever is given the token in its folder.

use std::{
    ffi::OsString,
    fs::{DirBuilder, File},
    io::{ErrorKind, Write},
    os::unix::fs::{DirBuilderExt, OpenOptionsExt},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use shoal_auth::{
    ServerCertificate, Tokens,
    files::{CERTIFICATE, READ_TOKENS, WRITE_TOKENS},
    local::can_identify_users,
    new_token,
};
use shoal_client::output;

const TOKEN_FILE: &str = "token";

#[derive(Clone, Default, clap::Args)]
pub struct Access {
    /// Ask every client, your own too, for a token from the files `read` and `write` in this folder. Missing files are made
    #[arg(long, value_name = "DIR")]
    tokens: Option<PathBuf>,

    /// Let every user of this machine read and write without a token
    #[arg(long, conflicts_with = "tokens")]
    allow_other_users: bool,

    /// Serve HTTPS, with the tls.crt and tls.key in this folder
    #[arg(long, value_name = "DIR")]
    tls: Option<PathBuf>,

    #[arg(skip)]
    token_file: Option<PathBuf>,

    /// The token for the console's URL. It is set only on systems that cannot identify the user of a connection.
    #[arg(skip)]
    console_token: Option<String>,
}

impl Access {
    /// Creates missing token files, and validates the credentials before any shard starts.
    pub fn prepare(&self) -> Result<()> {
        self.tls.as_deref().map(ServerCertificate::follow).transpose()?;
        let Some(folder) = &self.tokens else { return Ok(()) };
        let tokens = |name| {
            let path = folder.join(name);
            read_or_make(folder, &path).with_context(|| format!("cannot use {}", path.display()))
        };
        Tokens::check(&tokens(READ_TOKENS)?, &tokens(WRITE_TOKENS)?)
            .with_context(|| format!("in {}", folder.display()))
    }

    /// Writes a token that is valid for this run only, so that a leaked one expires with it.
    pub fn issue_token(&mut self, data: &Path) -> Result<()> {
        let (path, token) = (data.join(TOKEN_FILE), new_token());
        let cannot_write = || format!("cannot write {}", path.display());
        match std::fs::remove_file(&path) {
            Err(error) if error.kind() != ErrorKind::NotFound => {
                return Err(error).with_context(cannot_write);
            }
            _ if self.tokens.is_some() || self.allow_other_users => return Ok(()),
            _ => write_private(&path, &format!("{token}\n")).with_context(cannot_write)?,
        }
        self.console_token = (!can_identify_users()).then_some(token);
        self.token_file = Some(path);
        Ok(())
    }

    pub fn shard_arguments(&self) -> impl Iterator<Item = OsString> {
        let paths = [("--tokens", &self.tokens), ("--token-file", &self.token_file), ("--tls", &self.tls)];
        let options = paths.into_iter().filter_map(|(name, path)| Some([name.into(), path.clone()?.into()]));
        options.flatten().chain(self.allow_other_users.then(|| "--allow-other-users".into()))
    }

    /// A token goes in the fragment, which a browser sends to no server.
    pub fn console_url(&self, server: String) -> String {
        match &self.console_token {
            Some(token) => format!("{server}/#token={token}"),
            None => server,
        }
    }

    pub fn scheme(&self) -> &'static str {
        if self.tls.is_some() { "https" } else { "http" }
    }

    pub fn certificate(&self) -> Option<PathBuf> {
        self.tls.as_ref().map(|folder| folder.join(CERTIFICATE))
    }
}

fn read_or_make(folder: &Path, path: &Path) -> std::io::Result<Vec<u8>> {
    match std::fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            let token = new_token() + "\n";
            DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
            write_private(path, &token)?;
            output::note(format_args!("Wrote a new token to {}.", path.display()));
            Ok(token.into())
        }
        read => read,
    }
}

fn write_private(path: &Path, text: &str) -> std::io::Result<()> {
    File::options().write(true).create_new(true).mode(0o600).open(path)?.write_all(text.as_bytes())
}
