"""What decides the machine code of a form, apart from the form: compiler, flags and CPU."""

import os
import platform
import shlex
import shutil
import subprocess
import sysconfig
from collections.abc import Sequence

from llvmlite import binding as llvm

# CFFI compiles through setuptools, which reads these from the environment or from Python's build.
_VARIABLES = "CC", "CFLAGS", "CPPFLAGS", "LDFLAGS", "LDSHARED"
_FOR_THIS_CPU = "native", "-xhost"


def _setting(name: str) -> str:
    return os.environ.get(name, sysconfig.get_config_var(name) or "")


def _this_cpu() -> str:
    return f"{llvm.get_host_cpu_name()} {llvm.get_host_cpu_features().flatten()}"


def requested_build() -> list[object]:
    """The settings and the platform, with the CPU if a flag such as -march=native targets it."""
    settings = [_setting(name) for name in _VARIABLES]
    is_native = any(word in " ".join(settings).lower() for word in _FOR_THIS_CPU)
    return [*settings, platform.machine(), platform.libc_ver(), _this_cpu() if is_native else None]


def compiler_identity(flags: Sequence[str]) -> str | None:
    """The compiler's version and its predefined macros; `None` if this node lacks the compiler.

    The macros name the instruction sets in use, even those that a wrapper such as Cray's cc adds.
    """
    compiler = shlex.split(_setting("CC"))
    if not compiler or not shutil.which(compiler[0]):
        return None
    all_flags = [*shlex.split(_setting("CFLAGS")), *shlex.split(_setting("CPPFLAGS")), *flags]
    version = shlex.join([*compiler, "--version"])
    macros = shlex.join([*compiler, *all_flags, "-dM", "-E", "-x", "c", os.devnull])
    answer = subprocess.run(
        f"{version} && {macros}",
        shell=True,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        env=os.environ | {"LC_ALL": "C"},
    )
    identity = answer.stdout.decode(errors="replace")
    # A compiler that does not tell its target may have chosen this very CPU.
    return identity if answer.returncode == 0 else identity + _this_cpu()
