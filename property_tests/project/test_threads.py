"""The public functions of `verify` in threads. `conform` and `prove` have their own tests."""

import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import flint
import matplotlib

from qkdcert import verify
from qkdcert.verify.certification import diagnose
from qkdcert.verify.studies import reproduction
from support import load_case
from support.audit_runs import changed, modelled_active

LIM, DESIGN = load_case("lim2014-20db"), modelled_active("rusca2018-example")
PASSIVE = changed("passive-observed", analysis__photon_cutoff=2)


def certified_and_checked(run):
    certificate = verify.certify(run)
    assert verify.check(certificate).accepted
    return certificate.to_json()


def swept(folder):
    folder.mkdir()
    verify.sweep(
        DESIGN, "loss_db", [0, 10], certify=True, out=folder / "s.csv", plots=[folder / "s.svg"]
    )
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def quick_jobs(folder):
    folder.mkdir()
    return [
        partial(verify.audit, DESIGN, target_epsilon_sec="1e-6"),
        partial(verify.audit, PASSIVE),
        partial(certified_and_checked, PASSIVE),
        partial(swept, folder / "first"),
        partial(swept, folder / "second"),
        partial(verify.cross_check, LIM),
        partial(verify.optimize, DESIGN, evaluations=100),
        lambda: diagnose(verify.certify(LIM, 10**7)),
        *[partial(certified_and_checked, run) for run in (LIM, DESIGN)] * 10,
    ]


def test_four_threads_get_what_one_gets_and_leave_the_process_as_it_was(tmp_path, monkeypatch):
    # The three limits and one finite curve, each at a distance with a key and at one without.
    monkeypatch.setattr(reproduction, "_FIGURE", reproduction._FIGURE[:4])
    monkeypatch.setattr(reproduction, "_QUICK", reproduction._Plan(1000, 0, {}, 100))
    # Any ball arithmetic that takes the process's precision as it finds it shows at two bits.
    with flint.ctx.workprec(2):
        alone = [job() for job in quick_jobs(tmp_path / "alone")]
    settings, interval = (flint.ctx.prec, matplotlib.rcParams.copy()), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            reproduced = pool.submit(verify.reproduce, quick=True)
            assert list(pool.map(lambda job: job(), quick_jobs(tmp_path / "together"))) == alone
    finally:
        sys.setswitchinterval(interval)
    assert (flint.ctx.prec, matplotlib.rcParams.copy()) == settings
    nearest = (curve[0] for curve in reproduced.result().curves.values())
    [point] = [point for point in nearest if point.key_length]
    assert (point.status, point.key_length) == ("certified", verify.certify(point.run).key_length)
