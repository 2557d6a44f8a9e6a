//! How the program behaves in a shell, whatever the command.

use std::{
    fs,
    io::{BufRead, BufReader, Write},
    net::TcpListener,
    os::unix::fs::PermissionsExt,
    process::Command,
    thread,
};

use crate::harness::{Sandbox, assert_contains, failed, succeeded};

#[test]
fn bash_completes_a_command() {
    let sandbox = Sandbox::new();
    sandbox.write("completions", &sandbox.run("completions bash"));
    let script = "source completions; COMP_WORDS=(shoal tr); COMP_CWORD=1; _shoal shoal tr shoal; echo ${COMPREPLY[*]}";
    let output = Command::new("bash").args(["-c", script]).current_dir(sandbox.path("")).output().unwrap();
    assert_eq!(succeeded(output), "traverse\n");
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let sandbox = Sandbox::with_cluster();
    sandbox.query("", "INSERT DATA { <urn:a> <urn:p> <urn:b> }");
    for arguments in
        ["--help", "--version", "completions zsh", "dump", "status", "plans", "placement", "query ASK{}"]
    {
        let (_, closed) = std::io::pipe().unwrap();
        let output = sandbox.command(arguments).stdout(closed).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{arguments}: {output:?}");
    }
}

#[test]
fn nothing_listening_and_an_old_or_broken_redis_say_what_to_do() {
    let mut sandbox = Sandbox::new();
    sandbox.endpoint = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
    assert_contains(&sandbox.refusal("status"), "Start a cluster with `shoal up`");

    for (script, message) in [
        ("echo Redis server v=6.2.7", "is too old (6.2.7): install Redis 7.0"),
        ("echo no libssl >&2; exit 127", "does not run (no libssl): install Redis 7.0"),
    ] {
        // Another process writes the copy, since running a file that this one has had open can fail with `ETXTBSY`.
        let write = format!(r"printf '#!/bin/sh\n{script}\n' > redis-server");
        succeeded(Command::new("sh").args(["-c", &write]).current_dir(sandbox.path("")).output().unwrap());
        fs::set_permissions(sandbox.path("redis-server"), fs::Permissions::from_mode(0o700)).unwrap();
        let refusal = failed(sandbox.command("up --port 0").env("PATH", sandbox.path("")).output().unwrap());
        assert_contains(&refusal, message);
    }
}

#[test]
fn a_query_with_a_timeout_gives_up_on_a_server_that_hangs() {
    let (mut sandbox, silent) = (Sandbox::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    sandbox.endpoint = silent.local_addr().unwrap().to_string();
    assert_contains(&sandbox.refusal("query --timeout 1ms ASK{}"), "did not answer within --timeout");
}

#[test]
fn a_redirect_is_named_and_not_followed() {
    let (mut sandbox, proxy) = (Sandbox::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    sandbox.endpoint = proxy.local_addr().unwrap().to_string();
    thread::spawn(move || {
        let (mut stream, _) = proxy.accept().unwrap();
        BufReader::new(&stream).lines().map(Result::unwrap).find(String::is_empty);
        stream
            .write_all(b"HTTP/1.1 301 Moved\r\nLocation: /graph/status\r\nContent-Length: 0\r\n\r\n")
            .unwrap();
    });
    assert_contains(&sandbox.refusal("status"), r#"it redirects to "/graph/status""#);
}

#[test]
fn asking_for_the_operator_names_its_program() {
    let output = Sandbox::new().command("operator --default-image shoal:dev").output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert_contains(&String::from_utf8_lossy(&output.stderr), "run `shoal-operator`");
}
