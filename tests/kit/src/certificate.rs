//! Certificates from openssl.

use std::{path::Path, process::Command};

use crate::succeed;

/// Makes NAME-ca.pem in `folder`, and NAME.pem with NAME.key, which it signs for 127.0.0.1.
pub fn certify(folder: &Path, name: &str) {
    let new = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
    for arguments in [
        format!("{new} -subj /CN={name}-ca -keyout {name}-ca.key -out {name}-ca.pem"),
        format!(
            "{new} -subj /CN={name} -keyout {name}.key -out {name}.pem -CA {name}-ca.pem -CAkey {name}-ca.key \
             -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
        ),
    ] {
        succeed(Command::new("openssl").current_dir(folder).args(arguments.split(' ')));
    }
}
