//! The certificate and key for HTTPS, read again when they are renewed.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use catchment_input::decode_text;
use tokio::sync::watch;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{Error, ServerConfig, crypto};

use crate::sys::failure::Failure;
use crate::sys::files;

const MAX_FILE_BYTES: u64 = 256 * 1024;
const RENEWAL_POLL: Duration = Duration::from_secs(2);

/// Where the PEM files are.
#[derive(Clone, Debug)]
pub(crate) struct TlsFiles {
    pub(crate) cert: PathBuf,
    pub(crate) key: PathBuf,
}

pub(crate) struct Tls {
    files: TlsFiles,
    current: watch::Sender<(Pem, TlsAcceptor)>,
}

/// The two files' text.
#[derive(PartialEq)]
struct Pem {
    cert: String,
    key: String,
}

impl Tls {
    pub(crate) fn load(files: &TlsFiles) -> Result<Self, Failure> {
        let pem = Pem::read(files)?;
        let acceptor = pem.acceptor(files)?;
        files::warn_if_public(&files.key, "the TLS key");
        Ok(Self { files: files.clone(), current: watch::Sender::new((pem, acceptor)) })
    }

    pub(super) fn acceptor(&self) -> TlsAcceptor {
        self.current.borrow().1.clone()
    }

    /// Takes up renewed files. A pair that cannot be used, as when one file is replaced before the other, leaves the
    /// last good one in force.
    pub(super) async fn follow_renewals(self: Arc<Self>) {
        let mut logged = None;
        loop {
            tokio::time::sleep(RENEWAL_POLL).await;
            let tls = Arc::clone(&self);
            let Ok(outcome) = tokio::task::spawn_blocking(move || tls.renew()).await else { return };
            let fault = outcome.err().map(|failure| failure.to_string());
            if let Some(fault) = fault.as_ref().filter(|_| fault != logged) {
                tracing::warn!("keeping the former TLS certificate: {fault}");
            }
            logged = fault;
        }
    }

    fn renew(&self) -> Result<(), Failure> {
        let pem = Pem::read(&self.files)?;
        if pem != self.current.borrow().0 {
            let acceptor = pem.acceptor(&self.files)?;
            self.current.send_replace((pem, acceptor));
            tracing::info!("took up the new TLS certificate in {}", self.files.cert.display());
        }
        Ok(())
    }
}

impl Pem {
    fn read(files: &TlsFiles) -> Result<Self, Failure> {
        Ok(Self { cert: read_text(&files.cert)?, key: read_text(&files.key)? })
    }

    /// The parser's errors are dropped, since they can quote a line of the key.
    fn acceptor(&self, files: &TlsFiles) -> Result<TlsAcceptor, Failure> {
        let chain: Vec<_> =
            CertificateDer::pem_slice_iter(self.cert.as_bytes()).collect::<Result<_, _>>().unwrap_or_default();
        if chain.is_empty() {
            let remedy = "give --tls-cert a PEM file with BEGIN CERTIFICATE in it, the server's own first";
            return Err(Failure::new("this holds no certificate", remedy).at(files.cert.display()));
        }
        let key = PrivateKeyDer::from_pem_slice(self.key.as_bytes()).map_err(|_| {
            let remedy = "give --tls-key a PEM file with no passphrase; `openssl pkey` takes one off";
            Failure::new("this holds no private key that can be read", remedy).at(files.key.display())
        })?;
        #[allow(
            deprecated,
            reason = "ring has no post-quantum key exchange, but builds for small boards with cc alone"
        )]
        let provider = Arc::new(crypto::ring::default_provider());
        let config = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key));
        let (cert, key) = (files.cert.display(), files.key.display());
        config.map(|config| Arc::new(config).into()).map_err(|error| match error {
            Error::InconsistentKeys(_) => Failure::new(
                format!("{key} is not the key of the first certificate in {cert}"),
                "give the two files that were made together",
            ),
            other => Failure::new(
                format!("cannot use {cert} and {key}: {other}"),
                "use an X.509 v3 certificate with an ECDSA, Ed25519 or RSA key of 2048 bits or more",
            ),
        })
    }
}

/// What is not text reads as empty, and so as holding no PEM.
fn read_text(path: &Path) -> Result<String, Failure> {
    let bytes = files::read_limited(path, MAX_FILE_BYTES).map_err(|error| {
        Failure::new(format!("cannot read {}: {error}", path.display()), "check its path and its owner")
    })?;
    Ok(decode_text(&bytes).map(|text| text.to_string()).unwrap_or_default())
}
