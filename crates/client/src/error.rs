//! Why a request failed, and what the user can do about it.

use anyhow::anyhow;
use reqwest::StatusCode;

/// The most of an error reply's body that is read and shown.
pub(crate) const MAX_ERROR_BYTES: usize = 2000;

#[derive(Debug, thiserror::Error)]
pub enum RequestError {
    #[error("cannot reach {endpoint}: {cause}. {}", connection_hint(.cause))]
    Unreachable { endpoint: String, cause: String },
    #[error("no reply from {endpoint}: {cause}")]
    NoReply { endpoint: String, cause: String },
    #[error("the server answered {status}: {message}{}", token_hint(*.status, .message))]
    Refused { status: StatusCode, message: String },
}

fn connection_hint(cause: &str) -> &'static str {
    if cause.contains("certificate") {
        "Set SHOAL_CA_FILE to a file with its certificate, or with the authority that issued it"
    } else if cause.contains("corrupt message") {
        "It does not seem to speak TLS: try http://"
    } else {
        "Start a cluster with `shoal up`, or name one with --endpoint"
    }
}

fn token_hint(status: StatusCode, message: &str) -> &'static str {
    match status {
        StatusCode::UNAUTHORIZED if !message.contains("SHOAL_TOKEN") => {
            ". Set SHOAL_TOKEN to one of its tokens. They are in the folder given to `shoal up --tokens`, or on \
             Kubernetes in the Secret NAME-tokens"
        }
        StatusCode::FORBIDDEN if message.contains("token") => " in SHOAL_TOKEN",
        _ => "",
    }
}

impl RequestError {
    pub fn refused(status: StatusCode, body: &[u8]) -> Self {
        let message = String::from_utf8_lossy(&body[..body.len().min(MAX_ERROR_BYTES)]).trim().to_owned();
        Self::Refused { status, message }
    }

    pub fn status(&self) -> Option<StatusCode> {
        match self {
            Self::Refused { status, .. } => Some(*status),
            Self::Unreachable { .. } | Self::NoReply { .. } => None,
        }
    }
}

/// The innermost cause. The messages around it only repeat the URL.
pub fn root_cause(error: impl std::error::Error + Send + Sync + 'static) -> String {
    anyhow!(error).root_cause().to_string()
}
