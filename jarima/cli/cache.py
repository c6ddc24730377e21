"""JAX's persistent compile cache, which saves a later run the seconds that compiling takes."""

from __future__ import annotations

import os
import warnings
from pathlib import Path


def configure_cache(enabled: bool) -> None:
    import jax
    from platformdirs import user_cache_dir

    folder = os.environ.get("JAX_COMPILATION_CACHE_DIR") or str(Path(user_cache_dir("jarima")) / "compiled")
    if not enabled or not _usable(folder):
        jax.config.update("jax_enable_compilation_cache", False)
        return
    jax.config.update("jax_compilation_cache_dir", folder)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    jax.config.update("jax_persistent_cache_min_entry_size_bytes", -1)
    # An entry that cannot be read or written only costs a compilation.
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")


def _usable(folder: str) -> bool:
    if "://" in folder:
        return True  # remote storage, which JAX checks itself
    try:
        Path(folder).mkdir(mode=0o700, parents=True, exist_ok=True)  # private, since it holds code
    except OSError:
        return False
    return True
