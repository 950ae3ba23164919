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
