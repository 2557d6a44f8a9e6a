//! Where backups are stored.

use std::{fmt, path::PathBuf, str::FromStr};

use object_store::path::Path;

use crate::Error;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Location {
    Local(PathBuf),
    S3 { bucket: String, prefix: Path },
}

impl FromStr for Location {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let refused = |why: &str| Error::Settings(why.to_owned());
        match text.split_once("://") {
            None if !text.is_empty() => Ok(Self::Local(text.into())),
            Some(("s3", rest)) => {
                let (bucket, prefix) = rest.split_once('/').unwrap_or((rest, ""));
                if !is_word(bucket) {
                    return Err(refused(
                        "a bucket's name has only letters, digits, dots, hyphens and underscores",
                    ));
                }
                let prefix = Path::parse(prefix).map_err(|error| refused(&error.to_string()))?;
                Ok(Self::S3 { bucket: bucket.to_owned(), prefix })
            }
            _ => Err(refused("give a folder or s3://BUCKET/PREFIX")),
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Local(path) => path.display().fmt(f),
            Self::S3 { bucket, prefix } => write!(f, "s3://{bucket}/{prefix}"),
        }
    }
}

pub(crate) fn is_word(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(&byte))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_location_is_a_folder_or_a_bucket_with_a_prefix() {
        let location: Location = "s3://bucket/a/b/".parse().unwrap();
        assert_eq!(location.to_string(), "s3://bucket/a/b");
        assert_eq!("a/b".parse::<Location>().unwrap(), Location::Local("a/b".into()));
        for text in ["", "gs://bucket/a", "s3:///a", "s3://key:secret@bucket/a", "s3://bucket/a/../b"] {
            assert!(text.parse::<Location>().is_err(), "{text}");
        }
    }
}
