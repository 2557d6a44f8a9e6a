use crate::{children::ChildKind, resource::admission::InvalidSpec, security::SecretError};

/// Why a spec is not in force. The text goes into the `Ready` condition and an event.
#[derive(Debug, thiserror::Error)]
pub enum Problem {
    #[error(transparent)]
    InvalidSpec(#[from] InvalidSpec),
    #[error(
        "the {kind:?} {name} exists and is not this cluster's: remove it, or give the cluster another name"
    )]
    NameTaken { kind: ChildKind, name: String },
    #[error("could not apply the {kind:?} {name}: {}", describe(source))]
    ApplyFailed { kind: ChildKind, name: String, source: Box<kube::Error> },
    #[error(
        "the volume claim {name} cannot grow, so set storage.size to status.volumeSize or let its class expand: {}",
        describe(source)
    )]
    GrowthRefused { name: String, source: Box<kube::Error> },
    #[error(transparent)]
    Secret(#[from] SecretError),
}

impl Problem {
    pub fn invalid_spec(error: impl ToString) -> Self {
        InvalidSpec::new(error).into()
    }

    pub fn reason(&self) -> &'static str {
        match self {
            Self::InvalidSpec(_) => "InvalidSpec",
            Self::NameTaken { .. } => "NameTaken",
            Self::ApplyFailed { .. } => "ApplyFailed",
            Self::GrowthRefused { .. } => "GrowthRefused",
            Self::Secret(error) => error.reason(),
        }
    }
}

/// The API server's own message, without the dump of its reply that `kube` appends.
pub fn describe(error: &kube::Error) -> String {
    match error {
        kube::Error::Api(status) => status.message.clone(),
        other => other.to_string(),
    }
}
