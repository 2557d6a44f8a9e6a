use std::{
    fs::{self, File},
    net::{Ipv4Addr, Ipv6Addr, TcpListener, TcpStream},
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
    process::Child,
    time::{Duration, SystemTime},
};

use rustix::process::{Pid, Signal, kill_process};
use shoal_auth::{Keyring, Terms, files};

use crate::harness::{Sandbox, assert_contains, eventually};

const START: &str = "redis --dir data --socket redis.sock";
const SET: &str = "*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$1\r\nv\r\n";
const COMMANDS: &str = "appendonly.aof.1.incr.aof";

struct Redis(Child);

impl Drop for Redis {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

fn spawn(sandbox: &Sandbox, options: &str) -> Redis {
    let mut command = sandbox.command(&format!("{START} {options}"));
    command
        .stdout(File::create(sandbox.path("out")).unwrap())
        .stderr(File::create(sandbox.path("err")).unwrap());
    Redis(command.spawn().unwrap())
}

fn answers(sandbox: &Sandbox, options: &str) -> bool {
    sandbox.command(&format!("redis --ping --socket redis.sock {options}")).output().unwrap().status.success()
}

/// Runs Redis until it is ready, and stops it. If it ends by itself, the error is what `shoal` printed.
fn run(sandbox: &Sandbox, options: &str) -> Result<(), String> {
    let mut redis = spawn(sandbox, options);
    eventually("Redis is ready or ends", || match redis.0.try_wait().unwrap() {
        Some(_) => Some(Err(sandbox.read("err"))),
        None => answers(sandbox, "").then_some(Ok(())),
    })?;
    kill_process(Pid::from_child(&redis.0), Signal::TERM).unwrap();
    assert!(redis.0.wait().unwrap().success());
    Ok(())
}

/// Restarts Redis after a failure, as its pod or `shoal up` would.
fn run_again_if_it_fails(sandbox: &Sandbox, options: &str) -> Result<(), String> {
    run(sandbox, options).or_else(|_| run(sandbox, options))
}

fn file(sandbox: &Sandbox, folder: &str, name: &str) -> PathBuf {
    sandbox.path("data").join(folder).join(name)
}

fn mode(path: &Path) -> u32 {
    fs::metadata(path).unwrap().permissions().mode() & 0o777
}

/// Makes Redis pause after each command that it loads.
fn make_loading_slow(sandbox: &Sandbox) {
    let slowly = "*4\r\n$6\r\nCONFIG\r\n$3\r\nSET\r\n$14\r\nkey-load-delay\r\n$3\r\n100\r\n";
    fs::write(file(sandbox, "appendonlydir", COMMANDS), slowly.to_owned() + &SET.repeat(500_000)).unwrap();
}

#[test]
fn a_redis_that_is_loading_is_alive_and_not_ready() {
    let sandbox = Sandbox::new();
    run(&sandbox, "").unwrap();
    assert!(!answers(&sandbox, "--alive"));

    make_loading_slow(&sandbox);
    let _redis = spawn(&sandbox, "");
    eventually("Redis listens", || sandbox.path("redis.sock").exists().then_some(()));
    eventually("Redis is alive", || answers(&sandbox, "--alive").then_some(()));
    assert_contains(&sandbox.refusal("redis --ping --socket redis.sock"), "loading");
}

#[test]
fn a_trial_load_is_alive_and_not_ready_and_holds_the_folder() {
    let sandbox = Sandbox::new();
    run(&sandbox, "").unwrap();
    make_loading_slow(&sandbox);
    sandbox.write("data/redis.pid", "");
    let redis = spawn(&sandbox, "");
    eventually("the trial has begun", || sandbox.path("data/trial.sock").exists().then_some(()));
    assert!(answers(&sandbox, "--alive"));
    assert_contains(&sandbox.refusal("redis --ping --socket redis.sock"), "being checked");
    assert_contains(&sandbox.refusal(START), "in use");
    assert!(!sandbox.path("redis.sock").exists());
    drop(redis);
    assert!(!answers(&sandbox, "--alive"));
}

#[test]
fn a_second_redis_on_a_folder_is_refused_before_it_changes_anything() {
    let sandbox = Sandbox::new();
    let first = spawn(&sandbox, "");
    eventually("Redis is ready", || answers(&sandbox, "").then_some(()));
    sandbox.write("data/temp-rewriteaof-1.aof", "a rewrite that is under way");
    let refusal = sandbox.refusal("redis --dir data --socket other.sock --replaceable");
    assert_contains(&refusal, "data is in use by another `shoal redis`");
    assert!(answers(&sandbox, "") && sandbox.path("data/temp-rewriteaof-1.aof").exists());
    drop(first);
    run(&sandbox, "").unwrap();
}

#[test]
fn the_logs_redis_listens_on_both_ip_versions_and_its_lock_ends_with_it() {
    let sandbox = Sandbox::new();
    let terms = Terms { names: vec!["log".into()], lifetime: Duration::from_secs(3600) };
    let identity = Keyring::default().renewed(&terms, SystemTime::now()).unwrap().identity();
    fs::create_dir(sandbox.path("identity")).unwrap();
    for (name, pem) in [
        (files::AUTHORITIES, identity.authorities),
        (files::CERTIFICATE, identity.certificate),
        (files::KEY, identity.key),
    ] {
        fs::write(sandbox.path("identity").join(name), pem).unwrap();
    }
    let port = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap().local_addr().unwrap().port();
    let log = spawn(&sandbox, &format!("--port {port} --identity identity"));
    eventually("Redis is ready", || answers(&sandbox, "").then_some(()));
    TcpStream::connect((Ipv4Addr::LOCALHOST, port)).unwrap();
    let has_ipv6 = TcpListener::bind((Ipv6Addr::LOCALHOST, 0)).is_ok();
    assert_eq!(TcpStream::connect((Ipv6Addr::LOCALHOST, port)).is_ok(), has_ipv6);

    assert_contains(&sandbox.refusal("redis --dir data --socket other.sock"), "in use");
    assert_contains(&sandbox.refusal("redis --dir other --socket redis.sock"), "redis.sock is in use");
    drop(log);
    eventually("Redis has died with its parent", || (!answers(&sandbox, "")).then_some(()));
    run(&sandbox, "").unwrap();
}

#[test]
fn redis_keeps_its_files_from_other_users() {
    let sandbox = Sandbox::new();
    run(&sandbox, "").unwrap();
    let files = sandbox.path("data/appendonlydir");
    assert_eq!(
        [&sandbox.path("data"), &files, &files.join(COMMANDS)].map(|path| mode(path)),
        [0o700, 0o700, 0o600]
    );
    fs::set_permissions(&files, fs::Permissions::from_mode(0o755)).unwrap();
    run(&sandbox, "").unwrap();
    assert_eq!(mode(&files), 0o700);
}

#[test]
fn a_tail_of_zeros_is_cut_off_with_its_unfinished_transaction_and_kept() {
    let finished = format!("{SET}{}", SET.replace("$1\r\nv", "$3\r\nv\0\0"));
    let tail = format!("*1\r\n$5\r\nMULTI\r\n{SET}{}{}", &SET[..9], "\0".repeat(4096));
    for options in ["", "--replaceable"] {
        let sandbox = Sandbox::new();
        run(&sandbox, "").unwrap();
        let commands = file(&sandbox, "appendonlydir", COMMANDS);
        fs::write(&commands, format!("{finished}{tail}")).unwrap();
        sandbox.write("data/redis.pid", "");
        run(&sandbox, options).unwrap();
        assert_eq!(fs::read_to_string(commands).unwrap(), finished);
        let warning = sandbox.read("err");
        let kept = sandbox.path(warning.trim_end().rsplit_once("the rest is in ").unwrap().1);
        assert_eq!((fs::read_to_string(&kept).unwrap(), mode(&kept)), (tail.clone(), 0o600));
    }
}

#[test]
fn zeros_that_writes_follow_are_damage() {
    let sandbox = Sandbox::new();
    run(&sandbox, "").unwrap();
    let commands = file(&sandbox, "appendonlydir", COMMANDS);
    let damaged = format!("{SET}\0\0\0\0{SET}\0\0\0\0");
    fs::write(&commands, &damaged).unwrap();
    assert_contains(&run(&sandbox, "").unwrap_err(), "are damaged");
    assert_eq!(fs::read_to_string(&commands).unwrap(), damaged);

    let (manifest, next) = ("data/appendonlydir/appendonly.aof.manifest", "appendonly.aof.2.incr.aof");
    sandbox.write(manifest, &format!("{}file {next} seq 2 type i\n", sandbox.read(manifest)));
    fs::write(&commands, format!("{SET}\0\0\0\0")).unwrap();
    fs::write(file(&sandbox, "appendonlydir", next), SET).unwrap();
    assert_contains(&run(&sandbox, "").unwrap_err(), "another file of writes follows it");
}

#[test]
fn a_write_that_a_crash_tore_is_no_damage() {
    let sandbox = Sandbox::new();
    run(&sandbox, "").unwrap();
    let commands = file(&sandbox, "appendonlydir", COMMANDS);
    fs::write(&commands, format!("{SET}{}", &SET[..9])).unwrap();
    sandbox.write("data/redis.pid", "");
    run(&sandbox, "--replaceable").unwrap();
    assert_eq!(fs::read_to_string(commands).unwrap(), SET);
}

#[test]
fn a_damaged_length_is_not_taken_for_a_torn_write() {
    let sandbox = Sandbox::new();
    run(&sandbox, "").unwrap();
    let write = format!("*1\r\n$5\r\nMULTI\r\n{SET}*1\r\n$4\r\nEXEC\r\n");
    let damaged = [write.clone(), write.replace("$1\r\nv", "$999\r\nv"), write].concat();
    fs::write(file(&sandbox, "appendonlydir", COMMANDS), &damaged).unwrap();
    assert_contains(&run(&sandbox, "").unwrap_err(), "runs over the writes that follow it");
    run(&sandbox, "--replaceable").unwrap();
    assert_eq!(fs::read_to_string(file(&sandbox, "damaged-1", COMMANDS)).unwrap(), damaged);
}

#[test]
fn damaged_files_stop_a_redis_that_nothing_can_replace() {
    let sandbox = Sandbox::new();
    run(&sandbox, "").unwrap();
    let (commands, damaged) = (file(&sandbox, "appendonlydir", COMMANDS), format!("{SET}noise\r\n{SET}"));
    fs::write(&commands, &damaged).unwrap();
    let error = run_again_if_it_fails(&sandbox, "").unwrap_err();
    assert_contains(&error, "are damaged");
    assert_contains(&error, COMMANDS);
    fs::remove_file(file(&sandbox, "appendonlydir", "appendonly.aof.manifest")).unwrap();
    assert_contains(&run(&sandbox, "").unwrap_err(), "manifest is missing");
    assert_eq!(fs::read_to_string(commands).unwrap(), damaged);
}

#[test]
fn a_replicas_damaged_files_are_set_aside_three_times_and_never_overwritten() {
    let sandbox = Sandbox::new();
    run(&sandbox, "").unwrap();
    let damages = [
        (COMMANDS, SET.replace("SET", "SFT"), "damaged-1"),
        ("appendonly.aof.1.base.rdb", "REDIS0010 torn".into(), "damaged-2"),
        ("appendonly.aof.manifest", "noise\n".into(), "damaged-3"),
        (COMMANDS, format!("noise\r\n{SET}"), "appendonlydir"),
    ];
    for (name, content, place) in &damages {
        fs::write(file(&sandbox, "appendonlydir", name), content).unwrap();
        match run_again_if_it_fails(&sandbox, "--replaceable") {
            Ok(()) => assert_contains(&sandbox.read("err"), place),
            Err(error) => assert_contains(&error, "are all taken"),
        }
    }
    for (name, content, place) in damages {
        assert_eq!(fs::read_to_string(file(&sandbox, place, name)).unwrap(), content);
    }
}
