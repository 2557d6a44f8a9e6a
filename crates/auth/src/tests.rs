//! Tests of keyrings over time, and of identities over real connections.

use std::{
    fs,
    sync::Arc,
    time::{Duration, Instant, SystemTime, UNIX_EPOCH},
};

use futures::StreamExt;
use rustls::{pki_types::UnixTime, server::WebPkiClientVerifier};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
};
use tokio_rustls::TlsConnector;

use crate::{keyring::OVERLAP, *};

const HOUR: Duration = Duration::from_secs(3600);

fn terms(name: &str, lifetime: Duration) -> Terms {
    Terms { names: vec![name.into()], lifetime }
}

fn fresh(name: &str) -> Keyring {
    Keyring::default().renewed(&terms(name, HOUR), SystemTime::now()).unwrap()
}

fn admits(holder: &Keyring, caller: &Keyring, now: SystemTime) -> bool {
    let roots = Arc::new(pem::roots(holder.authorities.as_bytes(), "").unwrap());
    let verifier = WebPkiClientVerifier::builder_with_provider(roots, provider()).build().unwrap();
    let presented = pem::certificates(caller.certificate.as_bytes(), "").unwrap();
    let now = UnixTime::since_unix_epoch(now.duration_since(UNIX_EPOCH).unwrap());
    verifier.verify_client_cert(&presented[0], &[], now).is_ok()
}

#[test]
fn a_keyring_stays_as_it_is_until_half_of_the_lifetime_has_passed() {
    let (terms, now) = (terms("*.demo-pods.default.svc", HOUR * 100), SystemTime::now());
    let first = Keyring::default().renewed(&terms, now).unwrap();
    assert!([0, 1, 49].iter().all(|hours| first.renewed(&terms, now + HOUR * *hours).unwrap() == first));
    let second = first.renewed(&terms, now + HOUR * 50).unwrap();
    assert!(second.key != first.key && second.authorities == first.authorities);
}

#[test]
fn other_terms_and_damage_bring_a_new_certificate_from_the_same_authority() {
    let (first, now) = (fresh("a.svc"), SystemTime::now());
    let stranger = fresh("a.svc");
    for (keyring, terms) in [
        (first.clone(), terms("b.svc", HOUR)),
        (first.clone(), terms("a.svc", HOUR * 2)),
        (Keyring { certificate: "?".into(), ..first.clone() }, terms("a.svc", HOUR)),
        (Keyring { key: stranger.key.clone(), ..first.clone() }, terms("a.svc", HOUR)),
        (
            Keyring { key: stranger.key, certificate: stranger.certificate, ..first.clone() },
            terms("a.svc", HOUR),
        ),
    ] {
        let next = keyring.renewed(&terms, now).unwrap();
        assert!(next.certificate != keyring.certificate && next.authorities == first.authorities);
        assert!(admits(&first, &next, now) && next.renewed(&terms, now).unwrap() == next);
    }
}

#[test]
fn a_pod_whose_files_lag_works_with_the_others_through_every_change_of_authority() {
    let (step, start) = (OVERLAP / 3, SystemTime::now());
    let mut history = vec![fresh("a.svc")];
    for tick in 1..200 {
        // In the end, the lifetime grows beyond what the authority has left.
        let (now, lifetime) = (start + step * tick, if tick < 150 { HOUR } else { HOUR * 1000 });
        let next = history[history.len() - 1].renewed(&terms("a.svc", lifetime), now).unwrap();
        for lagging in history.iter().rev().take(2) {
            assert!(admits(lagging, &next, now) && admits(&next, lagging, now), "at tick {tick}");
        }
        history.push(next);
    }
    let mut trusted: Vec<_> = history.iter().map(|it| pem::blocks(&it.authorities).count()).collect();
    trusted.dedup();
    assert_eq!(trusted, [1, 2, 1, 2, 1, 2, 1]);
}

#[test]
fn a_keyring_that_was_left_to_expire_is_replaced() {
    let (first, later) = (fresh("a.svc"), SystemTime::now() + HOUR * 11);
    let next = first.renewed(&terms("a.svc", HOUR), later).unwrap();
    assert!(!admits(&first, &first, later) && admits(&next, &next, later));
}

/// Sends one byte to each client that completes the handshake. Returns the port.
async fn serve(config: impl Fn() -> Arc<rustls::ServerConfig> + Send + 'static) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let port = listener.local_addr().unwrap().port();
    tokio::spawn(accept_tls(listener, config).for_each(|mut stream| async move {
        _ = stream.write_all(b"!").await;
        _ = stream.shutdown().await;
    }));
    port
}

async fn is_greeted(caller: &Identity, port: u16) -> bool {
    async { caller.connect("127.0.0.1", port).await?.read_u8().await }.await.is_ok()
}

#[tokio::test]
async fn only_members_get_in_and_a_folder_is_followed() {
    let (old, new, folder) = (fresh("127.0.0.1"), fresh("127.0.0.1"), tempfile::tempdir().unwrap());
    let write = |keyring: &Keyring| {
        fs::write(folder.path().join(files::AUTHORITIES), &keyring.authorities).unwrap();
        fs::write(folder.path().join(files::CERTIFICATE), &keyring.certificate).unwrap();
        fs::write(folder.path().join(files::KEY), &keyring.key).unwrap();
    };
    write(&old);
    let server = Identity::follow(folder.path()).unwrap();
    let port = serve(move || server.server_config()).await;
    let _silent = TcpStream::connect(("127.0.0.1", port)).await.unwrap();

    let caller = Identity::new(old.identity()).unwrap();
    assert!(is_greeted(&caller, port).await);
    caller.replace(IdentityPem { authorities: old.authorities.into(), ..new.identity() }).unwrap();
    assert!(!is_greeted(&caller, port).await);

    write(&new);
    caller.replace(new.identity()).unwrap();
    let started = Instant::now();
    while !is_greeted(&caller, port).await {
        assert!(started.elapsed() < Duration::from_secs(60), "the new files were not read");
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
}

#[tokio::test]
async fn a_client_trusts_an_authority_for_the_right_name_and_the_certificate_itself_for_any() {
    let (own, other, folder) = (fresh("db.example"), fresh("db.example"), tempfile::tempdir().unwrap());
    let presented = ServerCertificate::new(own.certificate.as_bytes(), own.key.as_bytes()).unwrap();
    let port = serve(move || presented.config.clone()).await;
    for (trusted, name, works) in [
        (&own.authorities, "db.example", true),
        (&own.authorities, "demo.svc", false),
        (&own.certificate, "demo.svc", true),
        (&other.authorities, "db.example", false),
        (&other.certificate, "db.example", false),
    ] {
        let file = folder.path().join("believed");
        fs::write(&file, trusted).unwrap();
        let connector = TlsConnector::from(Arc::new(client_config(Some(&file)).unwrap()));
        let stream = TcpStream::connect(("127.0.0.1", port)).await.unwrap();
        assert_eq!(connector.connect(name.try_into().unwrap(), stream).await.is_ok(), works, "{name}");
    }
}

#[test]
fn a_key_that_is_not_the_certificates_is_refused() {
    let (one, other) = (fresh("a.svc"), fresh("a.svc"));
    let error = ServerCertificate::new(one.certificate.as_bytes(), other.key.as_bytes()).err().unwrap();
    assert!(error.to_string().contains("cannot be used together"));
}
