//! The certificate authority of one installation. All keys are ECDSA on P-256.

use std::path::Path;

use link::{LinkError, folder};
use rcgen::{
    BasicConstraints, CertificateParams, DistinguishedName, DnType, ExtendedKeyUsagePurpose, IsCa,
    Issuer, KeyPair, KeyUsagePurpose, date_time_ymd,
};
use rustls::pki_types::{CertificateDer, pem::PemObject};
use zeroize::Zeroizing;

use super::error::IdentityError;

pub(super) struct Authority {
    key: Zeroizing<KeyPair>,
    certificate: String,
}

/// A host's certificate and private key, as PEM.
pub(super) struct Issued {
    pub(super) certificate: String,
    pub(super) key: Zeroizing<String>,
}

impl Authority {
    pub(super) fn generate() -> Result<Self, IdentityError> {
        let key = fresh_key()?;
        let certificate = authority_params(&key).self_signed(&*key)?.pem();
        Ok(Self { key, certificate })
    }

    pub(super) fn load(dir: &Path) -> Result<Self, IdentityError> {
        let damaged = |file, problem| LinkError::File {
            path: dir.join(file),
            problem: format!("{problem}; restore the authority's folder from a backup"),
        };
        let key = KeyPair::from_pem(&folder::read_text(&dir.join(folder::KEY))?)
            .map(Zeroizing::new)
            .map_err(|_| damaged(folder::KEY, "is damaged"))?;
        let certificate = folder::read_text(&dir.join(folder::AUTHORITY))?.to_string();
        let der = CertificateDer::from_pem_slice(certificate.as_bytes())
            .map_err(|_| damaged(folder::AUTHORITY, "is damaged"))?;
        let public = key.public_key_raw();
        if !der.windows(public.len()).any(|bytes| bytes == public) {
            return Err(damaged(folder::KEY, "is not the key of the certificate beside it").into());
        }
        Ok(Self { key, certificate })
    }

    pub(super) fn certificate(&self) -> &str {
        &self.certificate
    }

    pub(super) fn key(&self) -> Zeroizing<String> {
        self.key.serialize_pem().into()
    }

    pub(super) fn issue_cloud(&self) -> Result<Issued, IdentityError> {
        self.issue("cloud", folder::CLOUD_NAME, ExtendedKeyUsagePurpose::ServerAuth)
    }

    pub(super) fn issue_plant(&self, name: &str) -> Result<Issued, IdentityError> {
        let dns_name = format!("{name}{}", folder::PLANT_SUFFIX);
        self.issue(name, &dns_name, ExtendedKeyUsagePurpose::ClientAuth)
    }

    /// Both the name and the purpose keep a plant from acting as a cloud, and the reverse.
    fn issue(
        &self,
        name: &str,
        dns_name: &str,
        purpose: ExtendedKeyUsagePurpose,
    ) -> Result<Issued, IdentityError> {
        let mut params = timeless_params(name);
        params.subject_alt_names = vec![rcgen::SanType::DnsName(dns_name.try_into()?)];
        params.is_ca = IsCa::ExplicitNoCa;
        params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
        params.extended_key_usages = vec![purpose];
        params.use_authority_key_identifier_extension = true;

        let key = fresh_key()?;
        let issuer = Issuer::new(authority_params(&self.key), &*self.key);
        Ok(Issued {
            certificate: params.signed_by(&*key, &issuer)?.pem(),
            key: key.serialize_pem().into(),
        })
    }
}

fn fresh_key() -> Result<Zeroizing<KeyPair>, rcgen::Error> {
    KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256).map(Zeroizing::new)
}

/// These follow from the key alone, and are part of the folder's format: a later certificate must
/// name its issuer exactly as the first did. The tag tells one installation from another.
fn authority_params(key: &KeyPair) -> CertificateParams {
    let tag: String = key.public_key_raw()[1..9].iter().map(|byte| format!("{byte:02x}")).collect();
    let mut params = timeless_params(&format!("Cipherloop authority {tag}"));
    params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    params.key_usages = vec![KeyUsagePurpose::KeyCertSign];
    params
}

/// Valid whatever a rig's clock says: one with no battery wakes up in 1970.
fn timeless_params(common_name: &str) -> CertificateParams {
    let mut params = CertificateParams::default();
    params.not_before = date_time_ymd(1970, 1, 1);
    params.not_after = date_time_ymd(9999, 12, 31);
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::CommonName, common_name);
    params
}
