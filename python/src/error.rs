//! The library's errors as the package's exceptions.

use plant::ErrorKind;
use pyo3::{PyErr, import_exception};

import_exception!(cipherloop.errors, Error);
import_exception!(cipherloop.errors, UsageError);
import_exception!(cipherloop.errors, UnsafeError);
import_exception!(cipherloop.errors, CloudError);
import_exception!(cipherloop.errors, ClosedError);

pub fn exception(error: plant::Error) -> PyErr {
    let message = error.to_string();
    match error.kind() {
        ErrorKind::Usage => UsageError::new_err(message),
        ErrorKind::Unsafe => UnsafeError::new_err(message),
        ErrorKind::Cloud => CloudError::new_err(message),
        ErrorKind::Cancelled => closed(),
        _ => Error::new_err(message),
    }
}

pub fn usage(message: impl Into<String>) -> PyErr {
    UsageError::new_err(message.into())
}

pub fn closed() -> PyErr {
    ClosedError::new_err("the controller has been closed; connect a new one to go on")
}
