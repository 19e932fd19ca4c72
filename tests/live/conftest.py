import pytest


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With a certificate for each side."""
    from troughctl.live.rehearsal.files import write_certificates

    folder = tmp_path_factory.mktemp("keys")
    write_certificates(folder, "127.0.0.1")
    return folder
