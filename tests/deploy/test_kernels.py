"""Kernels that are built beforehand serve every model of processor with AVX2 or AVX-512, with the same bits."""

import json
import os
import runpy
import shutil
import subprocess
import sys

import numpy as np
import pytest
from support import CHECKOUT
from support.runs import MIXED

from seriatim import tasks
from seriatim.engine.core import prebuilt

BUILDER = runpy.run_path(str(CHECKOUT / "deploy/build_kernels.py"))
AVX512, AVX2 = prebuilt.LEVELS
pytestmark = pytest.mark.skipif(not prebuilt.levels_reached(), reason="this processor has no AVX2")

KERNEL = """
from seriatim.engine.core.compiled import kernel
from seriatim.engine.core.lanes import load, store

@kernel
def grow(values):
    store(values, (1,), load(values, (0,)) * 1.07 / 1.03 + 0.1)
"""
# Imported at the start of every process, it has LLVM report another model, without the features of some prefixes.
ANOTHER_PROCESSOR = """
import os
from llvmlite import binding

model, *absent = os.environ["PROCESSOR"].split()
features = binding.get_host_cpu_features()
features.update({name: False for name in features if name.startswith(tuple(absent))})
binding.get_host_cpu_name, binding.get_host_cpu_features = lambda: model, lambda: features
"""
CALL = """
import json, numpy
from toy.growth import grow
values = numpy.arange(64.0).reshape(2, 32)
grow(values)
target = grow.targetctx.codegen().magic_tuple()[1]
print(json.dumps({"target": target, "compiled": len(grow.stats.cache_misses), "values": values[1].tolist()}))
"""
PROCESSORS = {"skylake-avx512 avx512vnni avx512bf16": AVX512, "haswell avx512 sha adx": AVX2, "znver3 avx512": AVX2}


def node(processor, folder):
    """The environment of a new node whose image has the kernels in `folder`."""
    (folder / "sitecustomize.py").write_text(ANOTHER_PROCESSOR)
    variables = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA_CACHE", "NUMBA_CPU"))}
    return variables | {
        "PROCESSOR": processor,
        "PYTHONPATH": os.pathsep.join([str(folder), *sys.path]),
        "SERIATIM_KERNELS": str(folder / "kernels"),
        "NUMBA_CACHE_DIR": str(folder / "cache"),
    }


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    """One small kernel, built on a processor that has no AVX-512."""
    folder = tmp_path_factory.mktemp("image")
    (folder / "toy").mkdir()
    (folder / "toy/__init__.py").touch()
    (folder / "toy/growth.py").write_text(KERNEL)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "environ", node("znver2 avx512", folder))
        patch.setattr(prebuilt, "levels_reached", lambda: [AVX2])
        BUILDER["build"](folder / "kernels", "toy", f"exec({CALL!r})")
    return folder


def call_on(processor, image, *wrapper):
    return json.loads(subprocess.check_output([*wrapper, sys.executable, "-Pc", CALL], env=node(processor, image)))


@pytest.mark.parametrize(("processor", "level"), PROCESSORS.items())
def test_a_node_compiles_nothing_even_with_a_read_only_image(image, processor, level):
    if level not in prebuilt.levels_reached():
        pytest.skip("this processor has no AVX-512")
    read_only = ["unshare", "-rm", "sh", "-c", 'mount -o bind,ro "$0" "$0" && "$@"', image / "kernels"]
    can_mount = shutil.which("unshare") and not subprocess.run([*read_only, "true"]).returncode
    expected = (np.arange(32.0) * 1.07 / 1.03 + 0.1).tolist()
    seen = call_on(processor, image, *(read_only if can_mount else []))
    assert seen == {"target": level, "compiled": 0, "values": expected}


def test_a_processor_below_both_levels_compiles_its_own_once(image):
    built = sorted((image / "kernels").rglob("*"))
    first, second = (call_on("sandybridge avx2 avx512 fma bmi", image) for _ in range(2))
    assert (first["target"], first["compiled"], second["compiled"]) == ("sandybridge", 1, 0)
    assert sorted((image / "kernels").rglob("*")) == built


def test_the_builders_examples_are_sound(tmp_path):
    for run_file in BUILDER["write_examples"](tmp_path):
        assert tasks.check(run_file)["contracts"] == 100


@pytest.mark.cluster
@pytest.mark.skipif("SERIATIM_SLOW_TESTS" not in os.environ, reason="takes minutes; set SERIATIM_SLOW_TESTS=1")
def test_whole_valuations_compile_nothing_and_agree_to_the_bit(tmp_path):
    BUILDER["build"](tmp_path / "kernels")
    run_files = [
        tasks.init(tmp_path / name, example=name, contracts=300, scenarios=70, seed=2) for name in ("va", "life")
    ]
    jobs = [("run", run_files[0]), ("run", run_files[1]), ("run", MIXED), ("grid", run_files[0])]
    figures = []
    for processor in [name for name, level in list(PROCESSORS.items())[:2] if level in prebuilt.levels_reached()]:
        out = tmp_path / processor.split()[0]
        for number, (command, run_file) in enumerate(jobs):
            arguments = [command, run_file, "--out", out / str(number), "--workers", "1"]
            subprocess.run(
                [sys.executable, "-Pm", "seriatim.cli", *arguments], env=node(processor, tmp_path), check=True
            )
        figures.append({path.relative_to(out): path.read_bytes() for path in out.glob("*/*.parquet")})
    assert list((tmp_path / "cache").rglob("*.nbc")) == []
    assert len(figures[0]) >= len(jobs)
    assert figures[0] == figures[-1]
