//! What is wrong with a model, and where.

/// A model that cannot be used. It prints as the file, the key, the cause and the cure.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}{message}", file.as_ref().map(|file| format!("{file}: ")).unwrap_or_default())]
pub struct ModelError {
    file: Option<String>,
    message: String,
}

impl ModelError {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { file: None, message: message.into() }
    }

    /// The same error, with the part of the key that it is about.
    pub(crate) fn noting(self, part: &str) -> Self {
        Self { message: format!("{} (in {part})", self.message), ..self }
    }

    pub(crate) fn in_file(self, file: &str) -> Self {
        Self { file: Some(file.to_owned()), ..self }
    }
}
