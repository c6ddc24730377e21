"""Against a real S3 server, SeaweedFS, which runs on loopback and is the only host that is contacted."""

import asyncio
import json
import os
import shutil
import socket
import subprocess
import sys
import time
import warnings
from contextlib import ExitStack

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import jarima
from jarima.filesystem import atomic, remote
from jarima.filesystem.locations import listing, location
from jarima.storage.folder import SavedFolder
from tests.cluster.nights import MODEL, exports, run

KEY, SECRET, LOOPBACK = "nightly-key", "not-for-any-message", "127.0.0.1"
pytestmark = [pytest.mark.optimised, pytest.mark.filterwarnings("ignore::jarima.SeriesWarning")]


class Server:
    def __init__(self, folder):
        names = [
            f"{part}.port{kind}" for part in ("master", "volume", "filer", "s3") for kind in ("", ".grpc")
        ]
        with ExitStack() as stack:
            taken = [stack.enter_context(socket.create_server((LOOPBACK, 0))) for _ in names]
            self.ports = {name: each.getsockname()[1] for name, each in zip(names, taken, strict=True)}
        self.folder, self.endpoint = folder, f"http://{LOOPBACK}:{self.ports['s3.port']}"
        user = {
            "name": "test",
            "credentials": [{"accessKey": KEY, "secretKey": SECRET}],
            "actions": ["Admin"],
        }
        (folder / "users.json").write_text(json.dumps({"identities": [user]}))

    def start(self):
        command = ["weed", "server", "-s3", "-dir=.", "-s3.config=users.json", "-master.telemetry=false"]
        command += [f"-{name}={LOOPBACK}" for name in ("ip", "ip.bind", "s3.ip.bind")]
        command += [
            "-s3.port.iceberg=0",
            "-master.volumeSizeLimitMB=64",
            "-volume.max=40",
            "-volume.minFreeSpace=0",
        ]
        command += [f"-{name}={port}" for name, port in self.ports.items()]
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log)
        system, deadline = location("s3://sales/x").file_system()[0], time.monotonic() + 90
        while True:
            try:
                socket.create_connection((LOOPBACK, self.ports["s3.port"])).close()
                system.makedirs("sales", exist_ok=True)
                system.pipe_file("sales/probe", b"x" * 5000)
                return
            except OSError:
                assert time.monotonic() < deadline, (self.folder / "log").read_text()[-2000:]
                time.sleep(0.3)

    def stop(self):
        self.process.kill()
        self.process.wait()


def use_only(endpoint, patch):
    for name in [
        name for name in os.environ if name.startswith(("AWS_", "FSSPEC_")) or "PROXY" in name.upper()
    ]:
        patch.delenv(name)
    for name, value in {
        "ENDPOINT_URL": endpoint,
        "ACCESS_KEY_ID": KEY,
        "SECRET_ACCESS_KEY": SECRET,
        "REGION": "us-east-1",
        "EC2_METADATA_DISABLED": "true",
        "CONFIG_FILE": os.devnull,
        "SHARED_CREDENTIALS_FILE": os.devnull,
        "MAX_ATTEMPTS": "1",
    }.items():
        patch.setenv(f"AWS_{name}", value)


@pytest.fixture
def frozen(monkeypatch):
    """An address on a server that takes connections, and never reads or answers."""
    s3fs = pytest.importorskip("s3fs")
    monkeypatch.setattr(s3fs.S3FileSystem, "cachable", False)  # A kept client would keep its endpoint.
    monkeypatch.setattr(s3fs.S3FileSystem, "_cache", {})
    with socket.create_server((LOOPBACK, 0)) as listener:
        use_only(f"http://{LOOPBACK}:{listener.getsockname()[1]}", monkeypatch)
        monkeypatch.setenv("JARIMA_STORAGE_TIMEOUT", "0.2")
        yield location("s3://sales/in")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    if shutil.which("weed") is None:
        pytest.skip("SeaweedFS is not installed")
    found = Server(tmp_path_factory.mktemp("seaweedfs"))
    with pytest.MonkeyPatch.context() as patch:
        use_only(found.endpoint, patch)
        try:
            found.start()
            yield found
        finally:
            found.stop()


def uploaded(folder, address):
    for path in folder.rglob("*"):
        if path.is_file():
            (location(address) / path.relative_to(folder).as_posix()).upload(path)
    return address


def downloaded(address):
    return pl.read_parquet(location(address).read_bytes())


@pytest.mark.slow
class TestS3:
    @pytest.mark.parametrize("output", ["out", "out.parquet"])
    def test_a_forecast_from_s3_to_s3_equals_the_local_one(self, server, folder, output):
        source = uploaded(folder, "s3://sales/in")
        found = jarima.forecast(source, 3, MODEL, output=f"s3://sales/{output}", partitions=4)
        wanted = jarima.forecast(folder, 3, MODEL)
        assert_frame_equal(found.collect(), wanted, check_exact=True)
        assert_frame_equal(
            found.filter(unique_id="s30").select("ds").head(2).collect(), wanted[93:95, ["ds"]]
        )
        assert not listing(location(f"s3://sales/{output}.partial"))

    def test_a_server_that_stops_midway_gives_a_clear_error_and_the_rerun_resumes(self, server, folder):
        def forecast(progress):
            return jarima.forecast(
                "s3://sales/in", 3, MODEL, output="s3://sales/cut", partitions=6, progress=progress
            )

        uploaded(folder, "s3://sales/in")
        with pytest.raises(
            jarima.InputError, match=r"Object storage failed at s3://sales/.*same command again"
        ):
            forecast(lambda done, _: done == 2 and server.stop())
        server.start()
        seen = []
        assert_frame_equal(
            forecast(lambda done, _: seen.append(done)).collect(), jarima.forecast(folder, 3, MODEL)
        )
        assert seen == [2, 3, 4, 5, 6]

    def test_a_folder_of_models_is_kept_there_without_any_credentials(self, server, tmp_path):
        first, rows, _ = exports(2)
        first.write_delta(tmp_path / "delta")
        first.write_delta(tmp_path / "delta", mode="overwrite")
        rows.write_csv(tmp_path / "new.csv")
        uploaded(tmp_path, "s3://sales/shop")
        models, results = "s3://sales/models", ["--horizon", 3, "-o", "s3://sales/tonight.parquet"]
        run(
            "forecast",
            "s3://sales/shop/delta",
            "--model",
            MODEL,
            "--partitions",
            3,
            "--save",
            models,
            *results,
        )
        run("update", models, "s3://sales/shop/new.csv", "--revisions", "accept", "--save", models, *results)
        wanted = jarima.fit(first, MODEL).update(rows, revisions="accept").forecast(3).sort("unique_id", "ds")
        assert_frame_equal(downloaded("s3://sales/tonight.parquet"), wanted, check_exact=False)
        names = listing(location(models))
        assert len(names) == 5
        assert not [name for name in names if SECRET.encode() in (location(models) / name).read_bytes()]

    def test_single_files_are_read_and_written_there(self, server, table):
        jarima.fit(table, MODEL).save("s3://sales/one.jarima")
        assert_frame_equal(jarima.load("s3://sales/one.jarima").forecast(3), jarima.forecast(table, 3, MODEL))
        run("report", "s3://sales/one.jarima", "--windows", 0, "-o", "s3://sales/page.html")
        assert b"41 series" in location("s3://sales/page.html").read_bytes()

    def test_an_upload_that_times_out_leaves_no_parts(self, server, tmp_path, monkeypatch):
        system, uploads = location("s3://sales/large").file_system()[0], []
        call = type(system)._call_s3

        async def stalling(self, method, *given, **keywords):
            if method == "upload_part":
                uploads.append(await self._list_multipart_uploads("sales"))
                await asyncio.Event().wait()
            return await call(self, method, *given, **keywords)

        monkeypatch.setattr(type(system), "_call_s3", stalling)
        monkeypatch.setenv("JARIMA_STORAGE_TIMEOUT", "0.6")
        (tmp_path / "large").write_bytes(bytes(101 << 20))
        with pytest.raises(jarima.InputError, match="no full answer within"):
            location("s3://sales/large").upload(tmp_path / "large")
        assert (len(uploads[0]), system.list_multipart_uploads("sales")) == (1, [])

    def test_only_the_first_of_two_creates_an_object(self, server):
        index = location("s3://sales/index")
        assert [atomic.create(index, content) for content in (b"first", b"second")] == [True, False]
        assert index.read_bytes() == b"first"

    def test_a_server_without_conditional_writes_is_warned_of(self, server, monkeypatch):
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            SavedFolder.to_write("s3://sales/safe").begin("0" * 16)
        monkeypatch.setattr(remote.Address, "create", lambda *_: True)
        with pytest.warns(RuntimeWarning, match="ignores conditional writes"):
            SavedFolder.to_write("s3://sales/safe").begin("0" * 16)

    def test_mistakes_are_named_and_no_key_is_printed(self, server, folder, capsys):
        for source, output, message in [
            ("s3://sales/none", "-", "No such bucket or object"),
            (folder, "s3://other/out", "there is no bucket s3://other"),
        ]:
            run("forecast", source, "--horizon", 1, "-o", output, status=2)
            assert message in capsys.readouterr().err
        command = [sys.executable, "-m", "jarima", "forecast", "s3://sales/in", "--horizon", "1"]
        wrong = os.environ | {"AWS_SECRET_ACCESS_KEY": "a-wrong-secret"}
        done = subprocess.run(command, env=wrong, capture_output=True, text=True, check=False)
        assert done.returncode == 2 and "credentials" in done.stderr and "Traceback" not in done.stderr
        assert KEY not in done.stderr and "a-wrong-secret" not in done.stderr


def test_every_request_to_a_frozen_server_ends_with_a_clear_error(frozen, tmp_path, capsys):
    (file := tmp_path / "file").write_bytes(bytes(1 << 20))
    for request in (
        frozen.exists,
        frozen.reader,
        frozen.listing,
        frozen.unlink,
        lambda: frozen.read_bytes(0, 10),
        lambda: frozen.download(tmp_path / "copy"),
        lambda: frozen.upload(file),
        lambda: frozen.create(b"index"),
    ):
        with pytest.raises(jarima.InputError, match=r"failed at s3://sales/in \(no full answer within"):
            request()
    run("forecast", frozen, "--horizon", 1, status=2)
    assert "JARIMA_STORAGE_TIMEOUT" in capsys.readouterr().err


@pytest.mark.parametrize("given", ["0", "inf", "soon"])
def test_a_time_limit_that_is_none_is_refused(frozen, monkeypatch, given):
    monkeypatch.setenv("JARIMA_STORAGE_TIMEOUT", given)
    with pytest.raises(jarima.InputError, match="must be a number of seconds above zero"):
        frozen.exists()


@pytest.mark.parametrize("address", [f"s3://{KEY}:{SECRET}@sales/in", f"abfs://sales/in?sig={SECRET}"])
def test_an_address_with_credentials_is_refused_unrepeated(address, capsys, monkeypatch):
    monkeypatch.setattr(remote.Address, "file_system", pytest.fail)
    run("forecast", "sales.csv", address, "--horizon", 1, status=2)
    with pytest.raises(jarima.InputError, match="has credentials") as caught:
        jarima.forecast(address, 1)
    assert SECRET not in f"{caught.value} {capsys.readouterr().err}"


def test_secrets_are_taken_out_of_the_libraries_messages(monkeypatch):
    monkeypatch.setenv("AZURE_STORAGE_ACCOUNT_KEY", SECRET)
    text = f"Key {SECRET} refused at https://user:word@host/a?sv=1&sig=abc for AKIA{'X' * 16}. Why? Unknown."
    assert remote.without_secrets(text) == "Key ... refused at https://...@host/a... for .... Why? Unknown."
