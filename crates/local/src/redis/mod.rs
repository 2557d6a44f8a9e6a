//! `shoal redis`: checks Redis's files, and then executes Redis with the settings that Shoal's durability needs.

mod aof;
mod certificate_reload;
mod damage;
mod locks;
mod tail;

use std::{
    os::unix::{net::UnixStream, process::CommandExt},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, anyhow, bail, ensure};
use rustix::{fs::Mode, process::umask};
use shoal_memory::System;
use shoal_redis::{RedisAddress, declare_memory_limit, server};

use self::locks::CheckingLock;

#[derive(clap::Args)]
pub struct Args {
    /// The folder for its data, made if it is missing
    #[arg(long, required_unless_present = "ping")]
    dir: Option<PathBuf>,

    /// Listen on this Unix socket
    #[arg(long)]
    socket: PathBuf,

    /// Also listen on this port of every interface, with TLS, for callers that have the cluster's certificate
    #[arg(long, requires = "identity", conflicts_with = "ping")]
    port: Option<u16>,

    /// A folder with the cluster's ca.crt, tls.crt and tls.key. It is read again when they change
    #[arg(long, value_name = "DIR", requires = "port")]
    identity: Option<PathBuf>,

    /// Start nothing, and succeed if the Redis that runs there has loaded its data
    #[arg(long)]
    ping: bool,

    /// With --ping, succeed also while it is checking or loading its files
    #[arg(long, requires = "ping")]
    alive: bool,

    /// Its data can be had again, as a shard's can and the log's cannot: set damaged files aside, and start empty
    #[arg(long)]
    replaceable: bool,

    /// Only load the data, for another `shoal redis` that watches
    #[arg(long, hide = true)]
    trial: bool,

    /// Leave renewals and the lock to the `shoal redis` that started this one
    #[arg(long, hide = true)]
    supervised: bool,
}

pub fn run(args: Args) -> Result<()> {
    let address: RedisAddress =
        format!("unix:{}", args.socket.display()).parse().map_err(|message: String| anyhow!(message))?;
    let Some(directory) = args.dir.filter(|_| !args.ping) else {
        return ping(&address, &args.socket, args.alive);
    };
    // Redis inherits the mask, so its files are closed to other users from their creation.
    umask(Mode::RWXG | Mode::RWXO);
    let has_inherited_lock = args.supervised || args.trial;
    let _lock = if has_inherited_lock { None } else { Some(locks::lock_directory(&directory)?) };
    ensure!(
        has_inherited_lock || UnixStream::connect(&args.socket).is_err(),
        "{} is in use by another program: stop that one, or choose another --socket",
        args.socket.display()
    );
    let identity = args.identity.map(std::path::absolute).transpose().context("cannot find --identity")?;
    if let Some(identity) = identity.as_deref().filter(|_| !args.supervised) {
        return certificate_reload::supervise("--supervised", &address, identity);
    }
    let mut redis = server::command(&directory, &args.socket)?;
    if let Some((port, identity)) = args.port.zip(identity) {
        server::admit_members(&mut redis, port, &identity);
    }
    if let Some(limit) = System::read().limit() {
        declare_memory_limit(&mut redis, limit);
    }
    if args.trial {
        damage::make_trial(&mut redis);
    } else {
        let _checking = CheckingLock::begin(&args.socket)?;
        damage::check_files(&mut redis, &directory, args.replaceable)?;
    }
    Err(redis.exec()).context("cannot start Redis")
}

fn ping(address: &RedisAddress, socket: &Path, accepts_loading: bool) -> Result<()> {
    match address.ping() {
        Ok(()) => Ok(()),
        Err(error) if accepts_loading && error.code() == Some("LOADING") => Ok(()),
        Err(_) if CheckingLock::is_under_way(socket) => {
            if accepts_loading {
                return Ok(());
            }
            bail!("the Redis at {address} is not ready: its files are being checked before loading")
        }
        Err(error) => Err(error).with_context(|| format!("the Redis at {address} is not ready")),
    }
}
