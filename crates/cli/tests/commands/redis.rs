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

use crate::harness::{Home, assert_says, eventually};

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

fn spawn(home: &Home, options: &str) -> Redis {
    let mut command = home.command(&format!("{START} {options}"));
    command.stdout(File::create(home.path("out")).unwrap()).stderr(File::create(home.path("err")).unwrap());
    Redis(command.spawn().unwrap())
}

fn answers(home: &Home, options: &str) -> bool {
    home.command(&format!("redis --ping --socket redis.sock {options}")).output().unwrap().status.success()
}

/// Runs Redis until it is ready, and stops it. If it ends by itself, the error is what `shoal` said.
fn run(home: &Home, options: &str) -> Result<(), String> {
    let mut redis = spawn(home, options);
    eventually("Redis is ready or ends", || match redis.0.try_wait().unwrap() {
        Some(_) => Some(Err(home.read("err"))),
        None => answers(home, "").then_some(Ok(())),
    })?;
    kill_process(Pid::from_child(&redis.0), Signal::TERM).unwrap();
    assert!(redis.0.wait().unwrap().success());
    Ok(())
}

/// As its pod or `shoal up` would.
fn run_again_if_it_fails(home: &Home, options: &str) -> Result<(), String> {
    run(home, options).or_else(|_| run(home, options))
}

fn file(home: &Home, folder: &str, name: &str) -> PathBuf {
    home.path("data").join(folder).join(name)
}

fn mode(path: &Path) -> u32 {
    fs::metadata(path).unwrap().permissions().mode() & 0o777
}

/// Redis then pauses after each command that it loads.
fn make_loading_slow(home: &Home) {
    let slowly = "*4\r\n$6\r\nCONFIG\r\n$3\r\nSET\r\n$14\r\nkey-load-delay\r\n$3\r\n100\r\n";
    fs::write(file(home, "appendonlydir", COMMANDS), slowly.to_owned() + &SET.repeat(500_000)).unwrap();
}

#[test]
fn a_redis_that_is_loading_is_alive_and_not_ready() {
    let home = Home::new();
    run(&home, "").unwrap();
    assert!(!answers(&home, "--alive"));

    make_loading_slow(&home);
    let _redis = spawn(&home, "");
    eventually("Redis listens", || home.path("redis.sock").exists().then_some(()));
    eventually("Redis is alive", || answers(&home, "--alive").then_some(()));
    assert_says(&home.refusal("redis --ping --socket redis.sock"), "loading");
}

#[test]
fn a_trial_load_is_alive_and_not_ready_and_holds_the_folder() {
    let home = Home::new();
    run(&home, "").unwrap();
    make_loading_slow(&home);
    home.write("data/redis.pid", "");
    let redis = spawn(&home, "");
    eventually("the trial has begun", || home.path("data/trial.sock").exists().then_some(()));
    assert!(answers(&home, "--alive"));
    assert_says(&home.refusal("redis --ping --socket redis.sock"), "being checked");
    assert_says(&home.refusal(START), "in use");
    assert!(!home.path("redis.sock").exists());
    drop(redis);
    assert!(!answers(&home, "--alive"));
}

#[test]
fn a_second_redis_on_a_folder_is_refused_before_it_changes_anything() {
    let home = Home::new();
    let first = spawn(&home, "");
    eventually("Redis is ready", || answers(&home, "").then_some(()));
    home.write("data/temp-rewriteaof-1.aof", "a rewrite that is under way");
    let refusal = home.refusal("redis --dir data --socket other.sock --replaceable");
    assert_says(&refusal, "data is in use by another `shoal redis`");
    assert!(answers(&home, "") && home.path("data/temp-rewriteaof-1.aof").exists());
    drop(first);
    run(&home, "").unwrap();
}

#[test]
fn the_logs_redis_listens_on_both_ip_versions_and_its_lock_ends_with_it() {
    let home = Home::new();
    let terms = Terms { names: vec!["log".into()], lifetime: Duration::from_secs(3600) };
    let identity = Keyring::default().renewed(&terms, SystemTime::now()).unwrap().identity();
    fs::create_dir(home.path("identity")).unwrap();
    for (name, pem) in [
        (files::AUTHORITIES, identity.authorities),
        (files::CERTIFICATE, identity.certificate),
        (files::KEY, identity.key),
    ] {
        fs::write(home.path("identity").join(name), pem).unwrap();
    }
    let port = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap().local_addr().unwrap().port();
    let log = spawn(&home, &format!("--port {port} --identity identity"));
    eventually("Redis is ready", || answers(&home, "").then_some(()));
    TcpStream::connect((Ipv4Addr::LOCALHOST, port)).unwrap();
    let has_ipv6 = TcpListener::bind((Ipv6Addr::LOCALHOST, 0)).is_ok();
    assert_eq!(TcpStream::connect((Ipv6Addr::LOCALHOST, port)).is_ok(), has_ipv6);

    assert_says(&home.refusal("redis --dir data --socket other.sock"), "in use");
    assert_says(&home.refusal("redis --dir other --socket redis.sock"), "redis.sock is in use");
    drop(log);
    eventually("Redis has died with its parent", || (!answers(&home, "")).then_some(()));
    run(&home, "").unwrap();
}

#[test]
fn redis_keeps_its_files_from_other_users() {
    let home = Home::new();
    run(&home, "").unwrap();
    let files = home.path("data/appendonlydir");
    assert_eq!(
        [&home.path("data"), &files, &files.join(COMMANDS)].map(|path| mode(path)),
        [0o700, 0o700, 0o600]
    );
    fs::set_permissions(&files, fs::Permissions::from_mode(0o755)).unwrap();
    run(&home, "").unwrap();
    assert_eq!(mode(&files), 0o700);
}

#[test]
fn a_tail_of_zeros_is_cut_off_with_its_unfinished_transaction_and_kept() {
    let finished = format!("{SET}{}", SET.replace("$1\r\nv", "$3\r\nv\0\0"));
    let tail = format!("*1\r\n$5\r\nMULTI\r\n{SET}{}{}", &SET[..9], "\0".repeat(4096));
    for options in ["", "--replaceable"] {
        let home = Home::new();
        run(&home, "").unwrap();
        let commands = file(&home, "appendonlydir", COMMANDS);
        fs::write(&commands, format!("{finished}{tail}")).unwrap();
        home.write("data/redis.pid", "");
        run(&home, options).unwrap();
        assert_eq!(fs::read_to_string(commands).unwrap(), finished);
        let warning = home.read("err");
        let kept = home.path(warning.trim_end().rsplit_once("the rest is in ").unwrap().1);
        assert_eq!((fs::read_to_string(&kept).unwrap(), mode(&kept)), (tail.clone(), 0o600));
    }
}

#[test]
fn zeros_that_writes_follow_are_damage() {
    let home = Home::new();
    run(&home, "").unwrap();
    let commands = file(&home, "appendonlydir", COMMANDS);
    let damaged = format!("{SET}\0\0\0\0{SET}\0\0\0\0");
    fs::write(&commands, &damaged).unwrap();
    assert_says(&run(&home, "").unwrap_err(), "are damaged");
    assert_eq!(fs::read_to_string(&commands).unwrap(), damaged);

    let (manifest, next) = ("data/appendonlydir/appendonly.aof.manifest", "appendonly.aof.2.incr.aof");
    home.write(manifest, &format!("{}file {next} seq 2 type i\n", home.read(manifest)));
    fs::write(&commands, format!("{SET}\0\0\0\0")).unwrap();
    fs::write(file(&home, "appendonlydir", next), SET).unwrap();
    assert_says(&run(&home, "").unwrap_err(), "another file of writes follows it");
}

#[test]
fn a_write_that_a_crash_tore_is_no_damage() {
    let home = Home::new();
    run(&home, "").unwrap();
    let commands = file(&home, "appendonlydir", COMMANDS);
    fs::write(&commands, format!("{SET}{}", &SET[..9])).unwrap();
    home.write("data/redis.pid", "");
    run(&home, "--replaceable").unwrap();
    assert_eq!(fs::read_to_string(commands).unwrap(), SET);
}

#[test]
fn a_damaged_length_is_not_taken_for_a_torn_write() {
    let home = Home::new();
    run(&home, "").unwrap();
    let write = format!("*1\r\n$5\r\nMULTI\r\n{SET}*1\r\n$4\r\nEXEC\r\n");
    let damaged = [write.clone(), write.replace("$1\r\nv", "$999\r\nv"), write].concat();
    fs::write(file(&home, "appendonlydir", COMMANDS), &damaged).unwrap();
    assert_says(&run(&home, "").unwrap_err(), "runs over the writes that follow it");
    run(&home, "--replaceable").unwrap();
    assert_eq!(fs::read_to_string(file(&home, "damaged-1", COMMANDS)).unwrap(), damaged);
}

#[test]
fn damaged_files_stop_a_redis_that_nothing_can_replace() {
    let home = Home::new();
    run(&home, "").unwrap();
    let (commands, damaged) = (file(&home, "appendonlydir", COMMANDS), format!("{SET}noise\r\n{SET}"));
    fs::write(&commands, &damaged).unwrap();
    let error = run_again_if_it_fails(&home, "").unwrap_err();
    assert_says(&error, "are damaged");
    assert_says(&error, COMMANDS);
    fs::remove_file(file(&home, "appendonlydir", "appendonly.aof.manifest")).unwrap();
    assert_says(&run(&home, "").unwrap_err(), "manifest is missing");
    assert_eq!(fs::read_to_string(commands).unwrap(), damaged);
}

#[test]
fn a_replicas_damaged_files_are_set_aside_three_times_and_never_overwritten() {
    let home = Home::new();
    run(&home, "").unwrap();
    let damages = [
        (COMMANDS, SET.replace("SET", "SFT"), "damaged-1"),
        ("appendonly.aof.1.base.rdb", "REDIS0010 torn".into(), "damaged-2"),
        ("appendonly.aof.manifest", "noise\n".into(), "damaged-3"),
        (COMMANDS, format!("noise\r\n{SET}"), "appendonlydir"),
    ];
    for (name, content, place) in &damages {
        fs::write(file(&home, "appendonlydir", name), content).unwrap();
        match run_again_if_it_fails(&home, "--replaceable") {
            Ok(()) => assert_says(&home.read("err"), place),
            Err(error) => assert_says(&error, "are all taken"),
        }
    }
    for (name, content, place) in damages {
        assert_eq!(fs::read_to_string(file(&home, place, name)).unwrap(), content);
    }
}
