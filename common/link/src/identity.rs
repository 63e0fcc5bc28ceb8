//! A host's identity, loaded from its folder and checked once.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use rustls::client::{Resumption, WebPkiServerVerifier, danger::ServerCertVerifier};
use rustls::crypto::{CryptoProvider, ring};
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime, pem::PemObject};
use rustls::server::{NoServerSessionStorage, WebPkiClientVerifier, danger::ClientCertVerifier};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::version::TLS13;
use rustls::{ClientConfig, ClientConnection, RootCertStore, ServerConfig, ServerConnection};
use zeroize::Zeroizing;

use crate::folder::{self, Role};
use crate::revocation::{Clearance, RevocationList};
use crate::tls::Tls;
use crate::{Link, LinkError};

/// Names what runs inside TLS: one byte of verdict from the cloud, then frames.
const ALPN: &[u8] = b"cipherloop/1";
const COPY_AGAIN: &str = "copy the whole folder again from where `keys` wrote it";

/// What a plant needs to prove who it is and to recognise its clouds. Cheap to clone.
#[derive(Clone)]
pub struct PlantIdentity {
    config: Arc<ClientConfig>,
    name: Arc<str>,
}

impl PlantIdentity {
    /// Loads a plant's folder, as written by `keys init` or `keys add`.
    pub fn load(dir: &Path) -> Result<Self, LinkError> {
        let loaded = Loaded::read(dir, Role::Plant)?;
        let name = plant_name(&loaded.own.cert[0])
            .ok_or_else(|| bad_file(dir, folder::CERTIFICATE, "names no plant"))?;
        let mut config = ClientConfig::builder_with_provider(provider())
            .with_protocol_versions(&[&TLS13])
            .map_err(cannot_start)?
            .with_webpki_verifier(loaded.clouds)
            .with_client_cert_resolver(Arc::new(SingleCertAndKey::from(loaded.own)));
        config.resumption = Resumption::disabled();
        config.alpn_protocols = vec![ALPN.into()];
        Ok(Self { config: Arc::new(config), name: name.into() })
    }

    /// The name by which clouds know this plant.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn begin(&self) -> Result<Tls, LinkError> {
        ClientConnection::new(self.config.clone(), cloud_name()).map(Tls::new).map_err(cannot_start)
    }
}

/// What a cloud needs to prove who it is and to recognise its plants. Cheap to clone.
#[derive(Clone)]
pub struct CloudIdentity {
    config: Arc<ServerConfig>,
    revoked: Arc<RevocationList>,
}

impl CloudIdentity {
    /// Loads the clouds' folder, as written by `keys init`.
    pub fn load(dir: &Path) -> Result<Self, LinkError> {
        let loaded = Loaded::read(dir, Role::Cloud)?;
        let mut config = ServerConfig::builder_with_provider(provider())
            .with_protocol_versions(&[&TLS13])
            .map_err(cannot_start)?
            .with_client_cert_verifier(loaded.plants)
            .with_cert_resolver(Arc::new(SingleCertAndKey::from(loaded.own)));
        config.session_storage = Arc::new(NoServerSessionStorage {});
        config.send_tls13_tickets = 0;
        config.alpn_protocols = vec![ALPN.into()];
        // AES only if both sides have the hardware for it.
        config.ignore_client_order = !has_aes_hardware();
        Ok(Self { config: Arc::new(config), revoked: Arc::new(RevocationList::read(dir)?) })
    }

    /// Reads the revocation list again, as each handshake does. While it is unreadable the last
    /// good one holds, so that a half-copied file stops no running loop.
    pub fn reread_revoked(&self) -> Result<(), LinkError> {
        self.revoked.reread()
    }

    /// Whether the plant on `link` is on the list as last read. Cheap enough for every step.
    pub fn is_revoked(&self, link: &Link) -> bool {
        link.peer_name().is_some_and(|name| self.revoked.contains(name, &link.clearance))
    }

    pub(crate) fn is_revoked_now(&self, name: &str) -> Result<bool, LinkError> {
        self.revoked.reread()?;
        Ok(self.revoked.contains(name, &Clearance::default()))
    }

    pub(crate) fn begin(&self) -> Result<Tls, LinkError> {
        ServerConnection::new(self.config.clone()).map(Tls::new).map_err(cannot_start)
    }
}

impl fmt::Debug for PlantIdentity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("PlantIdentity").field(&self.name).finish()
    }
}

impl fmt::Debug for CloudIdentity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CloudIdentity").finish_non_exhaustive()
    }
}

/// A folder whose key, certificate, authority and role agree with each other.
struct Loaded {
    own: CertifiedKey,
    clouds: Arc<WebPkiServerVerifier>,
    plants: Arc<dyn ClientCertVerifier>,
}

impl Loaded {
    fn read(dir: &Path, role: Role) -> Result<Self, LinkError> {
        role.check(dir)?;
        let mut roots = RootCertStore::empty();
        roots
            .add(read_pem(dir, folder::AUTHORITY)?)
            .map_err(|_| bad_file(dir, folder::AUTHORITY, "is damaged"))?;
        let roots = Arc::new(roots);
        let clouds = WebPkiServerVerifier::builder_with_provider(roots.clone(), provider())
            .build()
            .map_err(cannot_start)?;
        let plants = WebPkiClientVerifier::builder_with_provider(roots, provider())
            .build()
            .map_err(cannot_start)?;

        let certificate: CertificateDer = read_pem(dir, folder::CERTIFICATE)?;
        let now = UnixTime::now();
        let verified = match role {
            Role::Cloud => {
                clouds.verify_server_cert(&certificate, &[], &cloud_name(), &[], now).map(drop)
            }
            _ => plants.verify_client_cert(&certificate, &[], now).map(drop),
        };
        verified.map_err(|cause| {
            let problem = format!(
                "is not a {}'s, issued by the {} beside it ({cause})",
                role.name(),
                folder::AUTHORITY
            );
            bad_file(dir, folder::CERTIFICATE, &problem)
        })?;

        let key = Zeroizing::new(read_pem::<PrivateKeyDer>(dir, folder::KEY)?);
        let key = ring::sign::any_supported_type(&key)
            .map_err(|_| bad_file(dir, folder::KEY, "is damaged"))?;
        let own = CertifiedKey::new(vec![certificate], key);
        own.keys_match().map_err(|_| {
            bad_file(dir, folder::KEY, "is not the key of the certificate beside it")
        })?;
        Ok(Self { own, clouds, plants })
    }
}

/// The parser's own error is dropped, because it can quote a line of a private key.
fn read_pem<T: PemObject>(dir: &Path, file: &str) -> Result<T, LinkError> {
    T::from_pem_slice(folder::read_text(&dir.join(file))?.as_bytes())
        .map_err(|_| bad_file(dir, file, "is damaged, or holds something else"))
}

fn bad_file(dir: &Path, file: &str, problem: &str) -> LinkError {
    LinkError::file(dir.join(file), format!("{problem}; {COPY_AGAIN}"))
}

fn cannot_start(error: impl fmt::Display) -> LinkError {
    LinkError::Usage(format!("cannot set up TLS on this host: {error}"))
}

fn cloud_name() -> ServerName<'static> {
    ServerName::try_from(folder::CLOUD_NAME).expect("the constant is a DNS name")
}

pub(crate) fn plant_name(certificate: &CertificateDer<'_>) -> Option<String> {
    webpki::EndEntityCert::try_from(certificate)
        .ok()?
        .valid_dns_names()
        .filter_map(|name| name.strip_suffix(folder::PLANT_SUFFIX))
        .find(|name| folder::is_plant_name(name))
        .map(str::to_owned)
}

#[expect(
    deprecated,
    reason = "ring has no post-quantum key exchange, but builds without a system library"
)]
fn provider() -> Arc<CryptoProvider> {
    let mut cipher_suites = vec![
        ring::cipher_suite::TLS13_AES_128_GCM_SHA256,
        ring::cipher_suite::TLS13_CHACHA20_POLY1305_SHA256,
    ];
    if !has_aes_hardware() {
        cipher_suites.reverse();
    }
    Arc::new(CryptoProvider {
        cipher_suites,
        kx_groups: vec![ring::kx_group::X25519],
        ..ring::default_provider()
    })
}

/// Whether this processor has AES instructions.
pub fn has_aes_hardware() -> bool {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    return std::arch::is_x86_feature_detected!("aes");
    #[cfg(target_arch = "aarch64")]
    return std::arch::is_aarch64_feature_detected!("aes");
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64")))]
    false
}
