"""Threads, signals, forks and memory: what a trading system needs from a library."""

import os
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import copulars

X = np.random.default_rng(0).standard_normal((300, 2)) @ [[1, 0.6], [0, 0.8]]
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses fork, signals or /proc")


def run_python(code, **environment):
    prelude = (
        "import numpy as np, copulars\nx = np.random.default_rng(0).standard_normal((500, 3))\n"
    )
    environment["PYTHONPATH"] = str(Path(copulars.__file__).parents[1])
    done = subprocess.run(
        [sys.executable, "-c", prelude + textwrap.dedent(code)],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_import_loads_no_extra():
    heavy = [
        "pandas",
        "polars",
        "pyarrow",
        "matplotlib",
        "dask",
        "distributed",
        "arch",
        "scipy.stats",
    ]
    assert run_python(f"import sys; print([m for m in {heavy} if m in sys.modules])") == "[]"


def test_every_instruction_set_gives_the_same_pair_results():
    code = """
        print(copulars._core.simd_level)
        print(copulars.score_test(x[:, :2].round(1), n_resamples=99, rng=0).to_dict())
        print(copulars.panel_test(x.reshape(15, 50, 2)).dates["kurtosis"].tolist())
    """
    runs = [run_python(code, COPULARS_SIMD=level).split("\n", 1) for level in ("", "avx2", "plain")]
    assert runs[2][0] == "plain"
    assert runs[0][1] == runs[1][1] == runs[2][1]


def test_eight_threads_give_the_serial_answers():
    calls = [
        lambda seed: copulars.score_test(X, n_resamples=199, rng=seed),
        lambda seed: copulars.hermite_test(X, n_resamples=49, rng=seed),
        lambda seed: copulars.panel_test(X.reshape(10, 30, 2), rng=seed),
        lambda seed: copulars.gof_test(X, "clayton", n_resamples=19, rng=seed),
        lambda seed: copulars.information_matrix_test(X, n_resamples=19, rng=seed),
        lambda seed: copulars.conditional_covariance_test(X, n_resamples=49, rng=seed),
        lambda seed: copulars.fit(X[seed:], "t"),
    ]

    def run(number):
        return calls[number % len(calls)](number).to_dict()

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(run, range(56))) == list(map(run, range(56)))


@linux_only
def test_a_forked_child_can_use_threads():
    code = """
        import multiprocessing
        def pvalue(_): return copulars.score_test(x, n_resamples=199, rng=0, workers=2).pvalue
        parent = pvalue(None)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map(pvalue, range(2)) == [parent] * 2)
    """
    assert run_python(code) == "True"


@linux_only
def test_ctrl_c_stops_work_that_would_take_an_hour():
    code = """
        import os, signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        big = np.random.default_rng(0).standard_normal((20_000, 2))
        def interrupt(done, total): os.kill(os.getpid(), signal.SIGINT)
        for test in (copulars.score_test, copulars.gof_test, copulars.normality_test):
            try:
                test(big, n_resamples=10_000_000, progress=interrupt)
            except KeyboardInterrupt:
                print("stopped", copulars.score_test(x, n_resamples=9).n_resamples)
    """
    assert run_python(code).splitlines() == ["stopped 9"] * 3


@linux_only
def test_ctrl_c_stops_large_fits_and_wide_tests_within_a_second_of_work():
    code = """
        import signal, time
        signal.signal(signal.SIGPROF, signal.default_int_handler)
        values = np.random.default_rng(0).standard_normal(4_000_000)
        copulars.fit(x, "t"), copulars.score_test(x, n_resamples=9)
        for call in (
            lambda: copulars.fit(values.reshape(-1, 2), "t"),
            lambda: copulars.fit(values.reshape(-1, 1600), "gaussian"),
            lambda: copulars.score_test(values.reshape(-1, 1600), workers=1),
        ):
            start = time.process_time()
            signal.setitimer(signal.ITIMER_PROF, 0.4)
            try:
                call()
            except KeyboardInterrupt:
                print(time.process_time() - start < 1.4)
    """
    assert run_python(code, OPENBLAS_NUM_THREADS="1").split() == ["True"] * 3


@linux_only
def test_running_out_of_memory_is_an_exception_and_frees_what_was_taken():
    code = """
        import resource
        def size(): return int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        u, gaussian = np.full((15_000_000, 2), 0.5), copulars.copulas.Gaussian(0.5)
        copulars.score_test(x, n_resamples=9, workers=2)
        resource.setrlimit(resource.RLIMIT_AS, (size() + 200_000_000,) * 2)
        for request in (
            lambda: gaussian.sample(200_000_000),
            lambda: gaussian._handle.log_pdf(u, copulars._core.Job(1)),  # copied outside any job
            lambda: copulars.score_test(x, n_resamples=10_000_000, workers=2),
            lambda: copulars.fit(np.random.default_rng(0).random((2_500_000, 2)), "t"),
        ):
            try:
                request()
            except MemoryError as error:
                print("use fewer" in str(error), np.empty(10_000_000).size)
        print(copulars.score_test(x, n_resamples=9).n_resamples)
    """
    assert run_python(code, MALLOC_ARENA_MAX="1").splitlines() == [*["True 10000000"] * 4, "9"]


def test_a_failing_progress_function_stops_the_run():
    def refuse(done, total):
        raise LookupError(total)

    with pytest.raises(LookupError):
        copulars.score_test(X, n_resamples=10_000_000, progress=refuse)
