"""How the command line sets JAX up. Programs for a CPU are kept by jarima, and an accelerator's by JAX."""

from __future__ import annotations

import os
from importlib.util import find_spec


def configure_cache(enabled: bool) -> None:
    import jax

    from jarima.engine import cache_folder, devices

    devices.own_the_process()
    if not enabled:
        jax.config.update("jax_enable_compilation_cache", False)
    # Asking JAX for its devices would open them, so this looks for the packages that they need.
    has_accelerator = any(find_spec(package) for package in ("jax_plugins", "libtpu"))
    folder = cache_folder.location()
    if folder and has_accelerator and not os.environ.get("JAX_COMPILATION_CACHE_DIR"):
        jax.config.update("jax_compilation_cache_dir", str(folder / "accelerators"))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
