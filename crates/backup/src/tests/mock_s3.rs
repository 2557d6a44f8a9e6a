//! An S3 on loopback with one bucket, which also exchanges tokens for keys, and misbehaves as a test says.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    convert::Infallible,
    sync::{Arc, Mutex},
    time::Duration,
};

use axum::{
    Router,
    body::Body,
    extract::State,
    http::{HeaderMap, Method, StatusCode, Uri},
    response::{IntoResponse, Response},
};
use base64::{Engine, prelude::BASE64_STANDARD};
use bytes::Bytes;
use chrono::{DateTime, Utc};
use futures::{StreamExt, stream};
use object_store::ClientOptions;
use tokio::net::TcpListener;

use crate::{Folder, S3Access, timing::Timing};

pub const TEMPORARY_KEY: &str = "temporary-key";

#[derive(Clone)]
pub struct Request {
    pub method: Method,
    pub path: String,
    pub query: HashMap<String, String>,
    headers: HeaderMap,
}

impl Request {
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }
}

#[derive(Clone, Copy)]
pub enum Reply {
    Usual,
    Status(u16),
    /// The request is carried out, and never answered.
    Silence,
    /// The reply stops halfway through its body.
    HalfBody,
}

type Script = Arc<dyn Fn(&Request) -> Reply + Send + Sync>;

#[derive(Default)]
struct Shared {
    objects: BTreeMap<String, (Bytes, DateTime<Utc>)>,
    requests: Vec<Request>,
    script: Option<Script>,
    clock_ahead: Duration,
}

#[derive(Clone)]
pub struct MockS3 {
    pub url: String,
    shared: Arc<Mutex<Shared>>,
}

impl MockS3 {
    pub async fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let mock = Self { url: format!("http://{}", listener.local_addr().unwrap()), shared: Arc::default() };
        tokio::spawn(
            axum::serve(listener, Router::new().fallback(serve).with_state(mock.clone())).into_future(),
        );
        mock
    }

    pub fn timing() -> Timing {
        Timing { longest_retry_pause: Duration::from_millis(1), ..Timing::default() }
    }

    pub fn access(&self) -> S3Access {
        S3Access {
            endpoint: Some(self.url.clone()),
            access_key_id: Some("id".into()),
            secret_access_key: Some("secret".into()),
            ..S3Access::default()
        }
    }

    pub fn folder(&self, prefix: &str) -> Folder {
        self.folder_with(prefix, Self::timing())
    }

    pub fn folder_with(&self, prefix: &str, timing: Timing) -> Folder {
        self.open(prefix, &self.access(), timing)
    }

    /// The mock is the client's proxy, so every request comes here, whatever host it names.
    pub fn open(&self, prefix: &str, access: &S3Access, timing: Timing) -> Folder {
        let options = ClientOptions::new().with_proxy_url(&self.url).with_no_system_certificates(true);
        Folder::with(&format!("s3://bucket/{prefix}").parse().unwrap(), access, timing, options).unwrap()
    }

    pub fn answer(&self, script: impl Fn(&Request) -> Reply + Send + Sync + 'static) {
        self.shared.lock().unwrap().script = Some(Arc::new(script));
    }

    pub fn requests(&self) -> Vec<Request> {
        self.shared.lock().unwrap().requests.clone()
    }

    pub fn keys(&self) -> Vec<String> {
        self.shared.lock().unwrap().objects.keys().cloned().collect()
    }

    pub fn store(&self, key: &str) {
        let mut shared = self.shared.lock().unwrap();
        let now = shared.now();
        shared.objects.insert(key.to_owned(), (Bytes::new(), now));
    }

    pub fn advance_clock(&self, by: Duration) {
        self.shared.lock().unwrap().clock_ahead += by;
    }
}

async fn serve(
    State(mock): State<MockS3>,
    method: Method,
    uri: Uri,
    headers: HeaderMap,
    body: Bytes,
) -> Response {
    let query =
        url::form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes()).into_owned().collect();
    let request = Request { method, path: uri.path().to_owned(), query, headers };
    mock.shared.lock().unwrap().requests.push(request.clone());
    let script = mock.shared.lock().unwrap().script.clone();
    let reply = script.map_or(Reply::Usual, |script| script(&request));
    if let Reply::Status(status) = reply {
        return StatusCode::from_u16(status).unwrap().into_response();
    }
    let (status, body) = mock.shared.lock().unwrap().carry_out(&request, body);
    let now = mock.shared.lock().unwrap().now().format("%a, %d %b %Y %T GMT").to_string();
    let length = body.len().to_string();
    let headers =
        [("date", now.clone()), ("last-modified", now), ("etag", "1".into()), ("content-length", length)];
    let body = match reply {
        Reply::Silence => std::future::pending().await,
        Reply::HalfBody => Body::from_stream(
            stream::iter([Ok::<_, Infallible>(body.slice(..body.len() / 2))]).chain(stream::pending()),
        ),
        _ => Body::from(body),
    };
    (StatusCode::from_u16(status).unwrap(), headers, body).into_response()
}

impl Shared {
    fn now(&self) -> DateTime<Utc> {
        Utc::now() + self.clock_ahead
    }

    fn carry_out(&mut self, request: &Request, body: Bytes) -> (u16, Bytes) {
        let key = request.path.trim_start_matches("/bucket").trim_start_matches('/').to_owned();
        let checksum = BASE64_STANDARD.encode(ring::digest::digest(&ring::digest::SHA256, &body));
        let expiry = (Utc::now() + Duration::from_secs(3600)).to_rfc3339();
        match (request.method.as_str(), &*key) {
            ("POST", "sts") => {
                let keys = format!(
                    "<AccessKeyId>{TEMPORARY_KEY}</AccessKeyId><SecretAccessKey>s</SecretAccessKey>\
                     <SessionToken>session</SessionToken><Expiration>{expiry}</Expiration>"
                );
                let result = "AssumeRoleWithWebIdentityResult";
                (
                    200,
                    format!("<Response><{result}><Credentials>{keys}</Credentials></{result}></Response>")
                        .into(),
                )
            }
            ("GET", "agent") => {
                let keys = serde_json::json!({
                    "AccessKeyId": TEMPORARY_KEY, "SecretAccessKey": "s", "Token": "session", "Expiration": expiry,
                });
                (200, keys.to_string().into())
            }
            ("GET", "") => (200, self.list(request.query.get("prefix").map_or("", String::as_str)).into()),
            ("GET", _) => {
                self.objects.get(&key).map_or((404, Bytes::new()), |(bytes, _)| (200, bytes.clone()))
            }
            // As a bucket with Object Lock does.
            ("PUT", _) if request.header("x-amz-checksum-sha256") != checksum => {
                (400, "checksum required".into())
            }
            ("PUT", _) if request.header("if-none-match") == "*" && self.objects.contains_key(&key) => {
                (412, Bytes::new())
            }
            ("PUT", _) => {
                self.objects.insert(key, (body, self.now()));
                (200, Bytes::new())
            }
            ("DELETE", _) => {
                self.objects.remove(&key);
                (200, Bytes::new())
            }
            _ => (405, Bytes::new()),
        }
    }

    fn list(&self, prefix: &str) -> String {
        let entry = |(key, (bytes, time)): (&String, &(Bytes, DateTime<Utc>))| {
            Some(match key.strip_prefix(prefix)?.split_once('/') {
                Some((folder, _)) => {
                    format!("<CommonPrefixes><Prefix>{prefix}{folder}/</Prefix></CommonPrefixes>")
                }
                None => format!(
                    "<Contents><Key>{key}</Key><Size>{}</Size><LastModified>{}</LastModified></Contents>",
                    bytes.len(),
                    time.to_rfc3339()
                ),
            })
        };
        let entries: BTreeSet<_> = self.objects.iter().filter_map(entry).collect();
        format!("<ListBucketResult>{}</ListBucketResult>", String::from_iter(entries))
    }
}
