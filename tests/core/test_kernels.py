import os
import subprocess
import sys
import textwrap


def test_the_cache_notices_a_change_to_a_helper_in_another_file(tmp_path):
    header = "from orbswarm.core.kernels import helper, kernel\n"
    (tmp_path / "top.py").write_text(f"{header}from low import f\n@kernel\ndef g(x: int) -> int:\n    return f(x)\n")
    answers = []
    for factor in (2, 30):
        (tmp_path / "low.py").write_text(f"{header}@helper\ndef f(x):\n    return {factor} * x\n")
        command, cache = [sys.executable, "-c", "import top; print(top.g(1))"], {"ORBSWARM_CACHE_DIR": "cache"}
        answers.append(subprocess.check_output(command, cwd=tmp_path, env=os.environ | cache, text=True).strip())
    assert answers == ["2", "30"]


def test_a_cached_kernel_loads_without_numbas_compiler_and_others_still_compile_after_it(tmp_path):
    program = """
        import sys
        import numpy as np
        from orbswarm.core.arrays import Vector
        from orbswarm.core.kernels import kernel

        @kernel
        def first(n: int) -> Vector:
            return np.arange(n) * 2.0

        @kernel
        def second(x: Vector) -> float:
            return np.median(x)

        doubled = first(4)
        print("numba.typed.typeddict" in sys.modules, second(doubled) if sys.argv[1:] else doubled[-1])
    """
    (tmp_path / "both.py").write_text(textwrap.dedent(program))
    options = {"cwd": tmp_path, "env": os.environ | {"ORBSWARM_CACHE_DIR": "cache"}, "text": True}
    said = [subprocess.check_output([sys.executable, "both.py", *more], **options) for more in ([], ["second"])]
    assert said == ["True 6.0\n", "False 3.0\n"]


_DOUBLE = """
from orbswarm.core.kernels import kernel

@kernel
def double(x: int) -> int:
    return 2 * x
"""


def use_double(folder, before="", **variables):
    """Whether the kernel was ready, and what it makes of 21."""
    (folder / "double.py").write_text(_DOUBLE)
    program = f"{before}\nfrom double import double; print(double.is_ready(), double(21))"
    environment = os.environ | {"ORBSWARM_CACHE_DIR": "cache"} | variables
    return subprocess.check_output([sys.executable, "-c", program], cwd=folder, env=environment, text=True).strip()


def hole(whole):
    """What a crash leaves when some blocks never reached the disk. Here it lies in the machine code."""
    return whole[:200] + bytes(1024) + whole[1224:]


def test_a_damaged_cache_is_rebuilt(tmp_path):
    assert use_double(tmp_path) == "False 42"
    for suffix, damage in [("nbi", lambda _: b""), ("nbc", lambda whole: whole[:-50]), ("nbc", hole)]:
        (path,) = tmp_path.rglob(f"*.{suffix}")
        path.write_bytes(damage(path.read_bytes()))
        assert use_double(tmp_path) == "False 42"
    assert use_double(tmp_path) == "True 42"

    # The crash may also come before anything is known of the files.
    for path in (tmp_path / "cache").rglob("*"):
        if path.is_file():
            path.write_bytes(b"") if path.suffix else path.unlink()
    assert use_double(tmp_path) == "False 42"


def test_a_cache_from_another_processor_counts_as_missing_and_is_kept(tmp_path):
    """As on nodes of two kinds that share a home folder."""
    another = "from llvmlite import binding; binding.get_host_cpu_name = lambda: 'generic'"
    said = [use_double(tmp_path, before) for before in (another, "", another)]
    assert said == ["False 42", "False 42", "True 42"]
