"""gcsfs and adlfs against a small server on loopback, which refuses what their clouds would refuse."""

import io
import json
import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import polars as pl
import pytest

from jarima.data.files import parquet
from jarima.data.files.writing import check_bucket, write_file
from jarima.filesystem.locations import location

LOOPBACK, TABLE = "127.0.0.1", pl.DataFrame({"ds": [1, 2], "y": 1.0})
pytestmark = pytest.mark.slow


class Scoped(BaseHTTPRequestHandler):
    """It tells a file's size and takes uploads, but shows neither the bucket nor a file's bytes."""

    def answer(self):
        body, url = self.rfile.read(int(self.headers.get("Content-Length", 0))), urlsplit(self.path)
        if self.command in ("PUT", "POST"):
            self.server.uploads.append(body)
            self.reply(201 if self.command == "PUT" else 200, {"size": len(body)})
        elif self.command == "HEAD" and url.path.endswith(".parquet"):
            self.reply(200, size=1000)
        elif url.path.startswith("/storage/") and url.path.endswith(".parquet"):
            self.reply(200, {"name": "rows.parquet", "size": "1000", "kind": "storage#object"})
        else:
            self.reply(403, {"error": {"code": 403, "message": "This request is not authorized."}})

    do_GET = do_HEAD = do_PUT = do_POST = answer

    def reply(self, status, document=None, size=None):
        body = b"" if self.command == "HEAD" else json.dumps(document).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(size or len(body)))
        self.send_header("x-ms-blob-type", "BlockBlob")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


def library(name, system, patch):
    """With no settings from the environment, and no client that an earlier test made."""
    for variable in list(os.environ):
        if variable.startswith(("AZURE_", "GOOGLE_", "FSSPEC_")) or "PROXY" in variable.upper():
            patch.delenv(variable)
    patch.setenv("GCSFS_EXPERIMENTAL_ZB_HNS_SUPPORT", "false")  # That asks another endpoint about the bucket.
    found = getattr(pytest.importorskip(name), system)
    patch.setattr(found, "cachable", False)
    return found


@pytest.fixture
def default_credential(monkeypatch):
    """The systems that asked for Azure's default credential. They get none, so nothing is looked for."""
    system, asked = library("adlfs", "AzureBlobFileSystem", monkeypatch), []
    monkeypatch.setattr(
        system, "_get_default_azure_credential", lambda s, **_: asked.append(s) or (None, None)
    )
    return asked


@pytest.fixture(params=["gs", "abfs"])
def cloud(request, monkeypatch):
    with ThreadingHTTPServer((LOOPBACK, 0), Scoped) as server:
        endpoint, server.uploads = f"http://{LOOPBACK}:{server.server_port}", []
        if request.param == "gs":
            assert library("gcsfs", "GCSFileSystem", monkeypatch).__module__ == "gcsfs.core"
            monkeypatch.setenv("STORAGE_EMULATOR_HOST", endpoint)
            monkeypatch.setattr("fsspec.config.conf", {"gs": {"token": "anon"}})
        else:
            request.getfixturevalue("default_credential")
            scoped = f"BlobEndpoint={endpoint}/shop;SharedAccessSignature=sr=c&sp=rw&sig=made-up"
            monkeypatch.setenv("AZURE_STORAGE_CONNECTION_STRING", scoped)
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield location(f"{request.param}://sales/rows.parquet"), server.uploads
        server.shutdown()


def test_a_writer_need_not_see_the_bucket(cloud):
    address, uploads = cloud
    with pytest.raises(PermissionError, match="refused access"):
        address.parent.exists()
    check_bucket(address)
    write_file(TABLE, str(address))
    (body,) = uploads
    assert pl.read_parquet(io.BytesIO(body[body.index(b"PAR1") : body.rindex(b"PAR1") + 4])).equals(TABLE)


def test_a_refusal_during_a_ranged_read_is_no_damage(cloud):
    address, _ = cloud
    assert address.is_file()
    with pytest.raises(PermissionError, match=r"refused access to .*rows\.parquet.*Check the credentials"):
        parquet.describe(address)


@pytest.mark.parametrize("anonymous", [False, True])
def test_azures_default_credential_is_used_unless_the_user_says_not(
    default_credential, monkeypatch, anonymous
):
    monkeypatch.setenv("AZURE_STORAGE_ACCOUNT_NAME", "shop")
    monkeypatch.setattr("adlfs.AzureBlobFileSystem.do_connect", lambda self: None)
    monkeypatch.setattr("adlfs.spec.weakref.finalize", lambda *_: None)  # There is no client to close.
    if anonymous:
        monkeypatch.setenv("AZURE_STORAGE_ANON", "true")
    system, _ = location("abfs://sales/in").file_system()
    assert (system.anon, len(default_credential)) == (anonymous, not anonymous)
