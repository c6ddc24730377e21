"""Compiling a kernel's text with NVIDIA's NVRTC, and having XLA launch it."""

import ctypes
import importlib.util
import re
from functools import cache, lru_cache
from pathlib import Path

import jax
from jax import Array

from jarima.engine import devices
from jarima.engine.accelerator.threads import NAME, WARP

# XLA's own call for PTX. It is no documented interface, so `launching` tries it before relying on it.
CALL = "__gpu$xla.gpu.ptx"
VERSIONS = ("13", "12")
_ESCAPED = re.compile(r'["\\\t\n]')


class CompilerError(Exception):
    """NVRTC is missing, or has refused the text."""


def launched(text: str, threads: int, result: jax.ShapeDtypeStruct, rows: Array, plan: Array) -> Array:
    code = _ESCAPED.sub(lambda found: f"\\{ord(found[0]):02X}", ptx(text, capability()))
    settings = (
        f'{{name = "{NAME}", kernel_type = "ptx", kernel_data = "{code}", '
        f"grid_x = {threads // WARP}, grid_y = 1, grid_z = 1, block_x = {WARP}, block_y = 1, block_z = 1, "
        "shared_mem_bytes = 0, output_indices = [2]}"
    )
    return jax.ffi.ffi_call(CALL, result, custom_call_api_version=2, legacy_backend_config=settings)(
        rows, plan
    )


def capability() -> str:
    """Of the current card, such as 9.0."""
    return str(devices.current().devices[0].compute_capability)


@lru_cache(maxsize=32)
def ptx(text: str, capability: str) -> str:
    """The driver turns it into the card's own code when it is first launched, and keeps that on disk."""
    nvrtc, program = _nvrtc(), ctypes.c_void_p()
    if status := nvrtc.nvrtcCreateProgram(ctypes.byref(program), text.encode(), b"lanes.cu", 0, None, None):
        raise CompilerError(f"NVRTC failed with the status {status}")
    try:
        options = [f"--gpu-architecture=compute_{capability.replace('.', '')}", "--std=c++17", "-w"]
        failed = nvrtc.nvrtcCompileProgram(
            program, len(options), (ctypes.c_char_p * len(options))(*map(str.encode, options))
        )
        found, size = "ProgramLog" if failed else "PTX", ctypes.c_size_t()
        getattr(nvrtc, f"nvrtcGet{found}Size")(program, ctypes.byref(size))
        getattr(nvrtc, f"nvrtcGet{found}")(program, content := ctypes.create_string_buffer(size.value))
    finally:
        nvrtc.nvrtcDestroyProgram(ctypes.byref(program))
    if failed:
        raise CompilerError(content.value.decode() or f"NVRTC failed with the status {failed}")
    return content.value.decode()


@cache
def _nvrtc() -> ctypes.CDLL:
    """For the CUDA of JAX's plugin: the one that pip has installed, or else the system's."""
    versions = [each for each in VERSIONS if importlib.util.find_spec(f"jax_cuda{each}_plugin")] or VERSIONS
    packages = importlib.util.find_spec("nvidia")
    folders = [Path(each) for each in (packages and packages.submodule_search_locations) or ()]
    for name in (f"libnvrtc.so.{version}" for version in versions):
        for path in (file for folder in folders for file in folder.glob(f"*/lib/{name}")):
            for builtins in path.parent.glob("libnvrtc-builtins.so.*"):  # NVRTC would not look for it there.
                ctypes.CDLL(str(builtins))
            return ctypes.CDLL(str(path))
        try:
            return ctypes.CDLL(name)
        except OSError:
            continue
    raise CompilerError("NVIDIA's NVRTC is not installed")
