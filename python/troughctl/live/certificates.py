"""Make an application's certificate, and tell when one runs out."""

from datetime import datetime, timedelta
from ipaddress import ip_address
from pathlib import Path

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import ExtendedKeyUsageOID

from troughctl import _atomic

_NOTICE = timedelta(days=30)


def write_pair(folder: Path, name: str, uri: str, host: str, days: int) -> Path:
    """A self-signed `name`.der, which is returned, and its key. Neither replaces a file."""
    public, private = f"{name}.der", f"{name}-key.pem"
    for path in (folder / public, folder / private):
        if path.exists():
            raise ValueError(f"{path} is there already; choose another name, or move it away")
    try:
        at: x509.GeneralName = x509.IPAddress(ip_address(host))
    except ValueError:
        at = x509.DNSName(host.encode("idna").decode())
    key = cert_gen.generate_private_key()
    uses = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    certificate = cert_gen.generate_self_signed_app_certificate(
        key, f"troughctl {name}"[:64], {}, [x509.UniformResourceIdentifier(uri), at], uses, days
    )
    with _atomic.replacing_files(folder) as scratch:
        (scratch / public).write_bytes(certificate.public_bytes(Encoding.DER))
        (scratch / private).touch(0o600)
        (scratch / private).write_bytes(cert_gen.dump_private_key_as_pem(key))
    return folder / public


def expiry(certificate: x509.Certificate, now: datetime) -> str | None:
    """If it is not valid, or soon will not be."""
    start, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    if now < start:
        return f"is not valid until {start:%Y-%m-%d %H:%M} UTC"
    if now > end:
        return f"expired on {end:%Y-%m-%d}"
    soon = end - now < _NOTICE
    return f"expires on {end:%Y-%m-%d}, in {(end - now).days} days" if soon else None
