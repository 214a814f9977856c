"""Other machines, as far as this one can stand in for them."""

import ctypes
import logging
import struct
import subprocess
import sys
from types import SimpleNamespace

import llvmlite.binding as llvm
import pytest
from cases import CASES, FEATHER, program_of

import bayesevt as be
from bayesevt.inference import machine, stacks
from bayesevt.inference.compiler import kernel, scalars

# Linux's PR_SET_MDWE, by which a process gives up executable memory for good
WITHOUT_EXECUTABLE_MEMORY = """
import ctypes, sys, warnings
if sys.platform != "linux" or ctypes.CDLL(None).prctl(65, 1, 0, 0, 0):
    sys.exit(77)
import bayesevt as be
values = [3.0, 1, 4, 1.5, 9, 2.6, 5]
for sampler in ("nutpie", "numba"):
    try:
        be.GEV().fit(values, sampler=sampler)
    except be.BayesEVTError as error:
        print(error)
warnings.simplefilter("ignore", be.BayesEVTWarning)
idata = be.GEV(priors={"xi": 0, "sigma": 2}).fit(values, sampler="pymc", chains=1, tune=30, draws=30, seed=1)
print(idata.posterior["mu"].mean().item())
"""


@pytest.mark.parametrize("sampler", ["nutpie", "numba"])
def test_denied_executable_memory_is_a_clear_error(sampler, monkeypatch):
    def deny():
        raise PermissionError(13, "cannot allocate executable memory")

    monkeypatch.setattr(llvm, "check_jit_execution", deny)
    monkeypatch.setattr(machine, "allows_jit", machine.allows_jit.__wrapped__)
    with pytest.raises(be.BayesEVTError, match='denies executable memory.*sampler="pymc"'):
        be.GEV().fit(FEATHER, sampler=sampler)


@pytest.mark.slow
def test_the_remedy_works_where_executable_memory_is_really_denied(monkeypatch):
    monkeypatch.setenv("PYTENSOR_FLAGS", "cxx=")  # with the default mode, which is Numba on PyMC 6
    done = subprocess.run([sys.executable, "-c", WITHOUT_EXECUTABLE_MEMORY], capture_output=True, text=True)
    if done.returncode == 77:
        pytest.skip("needs Linux 6.3 or later")
    assert done.returncode == 0, done.stderr
    *errors, mean = done.stdout.splitlines()
    assert ["denies executable memory" in error for error in errors] == [True, True]
    assert 1 < float(mean) < 4


@pytest.mark.parametrize("windows", [True, False])
@pytest.mark.slow
def test_loading_code_binds_the_c_library_on_windows_alone(windows, monkeypatch):
    code = kernel._compile(program_of(be.GEV(), FEATHER))
    addresses = {name: 8 * place for place, name in enumerate(machine.C_FUNCTIONS, 1) if name != "fma"}
    libraries = {"ucrtbase": SimpleNamespace(**{name: ctypes.c_void_p(x) for name, x in addresses.items()})}
    bound = {}
    monkeypatch.setattr(machine, "_is_windows", lambda: windows)
    monkeypatch.setattr(ctypes, "CDLL", libraries.__getitem__)
    monkeypatch.setattr(llvm, "add_symbol", bound.__setitem__)
    kernel._load(kernel.Kernel, code)
    assert bound == (addresses if windows else {})


def _undefined_symbols(elf):
    sections = {section.name(): section.data() for section in llvm.ObjectFileRef.from_data(elf).sections()}
    symbols = struct.iter_unpack("<IBBHQQ", sections[b".symtab"])
    starts = [start for start, _, _, section, _, _ in symbols if start and not section]
    return {sections[b".strtab"][start:].partition(b"\0")[0].decode() for start in starts}


@pytest.mark.parametrize("name", ["log_pearson", "overdispersed", "regional"])
@pytest.mark.slow
def test_code_for_windows_calls_only_what_is_bound(name, monkeypatch):
    processor = llvm.get_process_triple().partition("-")[0]
    monkeypatch.setattr(llvm, "get_process_triple", lambda: f"{processor}-pc-windows-msvc-elf")
    model, record = CASES[name]
    called = _undefined_symbols(kernel._compile(program_of(model, record)))
    assert "log" in called
    ours = {f"bayesevt_{op}" for op in scalars.SCIPY_FUNCTIONS}
    of_the_system = {"__chkstk", "_fltused"}  # the compiler's own support, which is not in the C library
    assert called - ours - of_the_system <= set(machine.C_FUNCTIONS)


def test_every_library_function_of_the_compiler_is_bound():
    names = {name.removeprefix("llvm.").removesuffix(".f64") for name in scalars._LIBRARY.values()}
    assert names <= set(machine.C_FUNCTIONS)


@pytest.mark.parametrize("windows", [True, False])
def test_advice_to_install_a_compiler_is_silenced_on_windows(windows, monkeypatch, tmp_path):
    advice = ["g++ not available, if using conda: `conda install gxx`", "g++ not detected!  PyTensor will be unable"]
    lines = [f"logging.getLogger('pytensor.configdefaults').warning({text!r})" for text in (*advice, "other news")]
    (tmp_path / f"advising_{windows}.py").write_text("\n".join(["import logging", *lines]))
    shown = []
    handler = SimpleNamespace(level=0, handle=lambda record: shown.append(record.getMessage()))
    monkeypatch.setattr(logging.getLogger("pytensor.configdefaults"), "handlers", [handler])
    monkeypatch.setattr(machine, "_is_windows", lambda: windows)
    monkeypatch.syspath_prepend(tmp_path)
    stacks.import_quietly(f"advising_{windows}")
    assert shown == (["other news"] if windows else [*advice, "other news"])
