"""Joining a Ray cluster, or starting one on this machine."""

import logging
import os
import secrets
import site
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from jarima.engine import cache_folder
from jarima.errors import InputError
from jarima.validation.checks import optional

LOOPBACK = "127.0.0.1"
_UV_SWITCH = "RAY_ENABLE_UV_RUN_RUNTIME_ENV"
_CREDENTIALS = {
    "AWS_CONFIG_FILE": ".aws/config",
    "AWS_SHARED_CREDENTIALS_FILE": ".aws/credentials",
    "AZURE_CONFIG_DIR": ".azure",
    "CLOUDSDK_CONFIG": ".config/gcloud",
}


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """The `ray` module, connected. A connection that the caller made is used, and left open."""
    with ExitStack() as stack:
        if address == "local":
            stack.enter_context(private_settings())
        ray = optional("ray", "ray", "Running on a cluster")
        if not ray.is_initialized():
            local = {"include_dashboard": False, "_node_ip_address": LOOPBACK} if address == "local" else {}
            try:
                with _without_uv_hook():
                    ray.init(address=address, logging_level=logging.ERROR, log_to_driver=False, **local)
            except getattr(ray.exceptions, "AuthenticationError", ()) as error:
                raise InputError(f"The Ray cluster at {address!r} was not joined. {error}") from error
            except (ConnectionError, ValueError, RuntimeError) as error:
                raise InputError(
                    f"No Ray cluster answers at {address!r} ({str(error).splitlines()[0]}). "
                    "Check it with `ray status`, or use the address local to start one."
                ) from error
            stack.callback(ray.shutdown)
        yield ray


@contextmanager
def _without_uv_hook() -> Iterator[None]:
    """Under `uv run`, Ray would pack up the current folder, data and all, for workers that need none of it.

    Ray reads its switch when it is imported, which the caller may have done. One that the user set is kept.
    """
    from ray._private import ray_constants

    before = getattr(ray_constants, _UV_SWITCH, False)
    setattr(ray_constants, _UV_SWITCH, before and _UV_SWITCH in os.environ)
    try:
        yield
    finally:
        setattr(ray_constants, _UV_SWITCH, before)


def _token_settings() -> dict[str, str]:
    """Ray keeps the first token that it sees for the life of the process, so all clusters must share one.

    That is the user's own if there is one. A new one therefore stays in the environment, and is in no file.
    """
    if "RAY_AUTH_TOKEN" in os.environ or "RAY_AUTH_TOKEN_PATH" in os.environ:
        return {}
    if (own := Path.home() / ".ray" / "auth_token").exists():
        return {"RAY_AUTH_TOKEN_PATH": str(own)}
    os.environ["RAY_AUTH_TOKEN"] = secrets.token_hex(32)
    return {}


@contextmanager
def private_settings() -> Iterator[None]:
    """The environment in which a Ray that is started here talks to nothing but this machine.

    Even with its usage reports off, Ray asks the clouds' metadata addresses where it is running, unless
    it finds a cluster file in the home folder. So it gets a home of its own, with an empty one.
    """
    with tempfile.TemporaryDirectory(prefix="jarima-ray-") as home:
        (Path(home) / "ray_bootstrap_config.yaml").write_text("{}")
        settings = {
            "HOME": home,
            "USERPROFILE": home,
            "PYTHONUSERBASE": site.getuserbase(),  # It would otherwise move with the home.
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "nowhere",  # Otherwise Ray reports that its reports are off.
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # On every system, this keeps Ray on loopback.
            **_token_settings(),
        }
        folder = cache_folder.location()  # It too would move with the home.
        settings |= {"JARIMA_CACHE_DIR": str(folder)} if folder else {"JARIMA_NO_CACHE": "1"}
        for name, place in _CREDENTIALS.items():  # So would the clouds' credentials.
            if name not in os.environ and (path := Path.home() / place).exists():
                settings[name] = str(path)
        before = {name: os.environ.get(name) for name in settings}
        os.environ.update(settings)
        try:
            yield
        finally:
            for name, value in before.items():
                if value is None:
                    del os.environ[name]
                else:
                    os.environ[name] = value
