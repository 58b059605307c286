//! Connections that Catchment opens to a broker or a gateway, with or without TLS.

use std::io;
use std::path::Path;
use std::sync::Arc;

use catchment_input::decode_text;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use tokio_rustls::rustls::{ClientConfig, RootCertStore, crypto};

use crate::sys::failure::Failure;
use crate::sys::files;

/// Room for a system's whole bundle of authorities.
const MAX_PEM_BYTES: u64 = 4 << 20;

pub(crate) trait Socket: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Socket for T {}

pub(crate) struct Dialer {
    host: String,
    port: u16,
    tls: Option<TlsConnector>,
}

impl Dialer {
    /// `host` is as in a URL, with an IPv6 address in brackets.
    pub(crate) fn new(host: &str, port: u16, tls: Option<TlsConnector>) -> Self {
        Self { host: host.trim_matches(['[', ']']).to_owned(), port, tls }
    }

    pub(crate) async fn dial(&self) -> io::Result<Box<dyn Socket>> {
        let socket = TcpStream::connect((self.host.as_str(), self.port)).await?;
        socket.set_nodelay(true)?;
        let Some(tls) = &self.tls else { return Ok(Box::new(socket)) };
        let name = ServerName::try_from(self.host.clone()).map_err(io::Error::other)?;
        Ok(Box::new(tls.connect(name, socket).await?))
    }
}

/// Trusts the authorities in `ca`, or else the system's. `identity` is a client certificate's file, and its key's.
pub(crate) fn tls(ca: Option<&Path>, identity: Option<(&Path, &Path)>) -> Result<TlsConnector, Failure> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(match ca {
        Some(path) => certificates(path)?,
        None => rustls_native_certs::load_native_certs().certs,
    });
    if roots.is_empty() {
        let remedy = "name a PEM file with the authority's certificate, or install the system's (ca-certificates)";
        return Err(Failure::new("there is no certificate authority to trust", remedy));
    }
    let unusable = |error| Failure::new(format!("cannot set up TLS: {error}"), "give a certificate with its own key");
    #[allow(deprecated, reason = "ring has no post-quantum key exchange, but builds for small boards with cc alone")]
    let builder = ClientConfig::builder_with_provider(Arc::new(crypto::ring::default_provider()));
    let builder = builder.with_safe_default_protocol_versions().map_err(unusable)?.with_root_certificates(roots);
    let config = match identity {
        None => builder.with_no_client_auth(),
        Some((certificate, key)) => {
            files::warn_if_public(key, "the TLS key");
            let read = PrivateKeyDer::from_pem_slice(pem(key)?.as_bytes());
            let key = read.map_err(|_| lacks(key, "unencrypted key"))?;
            builder.with_client_auth_cert(certificates(certificate)?, key).map_err(unusable)?
        }
    };
    Ok(Arc::new(config).into())
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, Failure> {
    let read: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(pem(path)?.as_bytes()).collect();
    read.ok().filter(|chain| !chain.is_empty()).ok_or_else(|| lacks(path, "certificate"))
}

fn pem(path: &Path) -> Result<String, Failure> {
    let unreadable = |error| Failure::new(format!("cannot read {}: {error}", path.display()), "check the path");
    let bytes = files::read_limited(path, MAX_PEM_BYTES).map_err(unreadable)?;
    Ok(decode_text(&bytes).map(|text| text.to_string()).unwrap_or_default())
}

/// The parser's own error is dropped, since it can quote a line of a key.
fn lacks(path: &Path, what: &str) -> Failure {
    Failure::new(format!("this holds no {what} that can be read"), "name a PEM file").at(path.display())
}
