"""How the command line sets JAX up."""

from __future__ import annotations


def configure_cache(enabled: bool) -> None:
    import jax

    from jarima.engine import devices

    devices.own_the_process()
    if not enabled:
        jax.config.update("jax_enable_compilation_cache", False)
