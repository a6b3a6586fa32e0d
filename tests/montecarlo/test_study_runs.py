"""Whole studies: their files, failures, replay, resuming, processes and Dask."""

import csv
import json
import os
import socket
import subprocess
import sys
import threading
import time
from collections import Counter

import numpy as np
import pytest

import gyrostat
from gyrostat_adapters.montecarlo import cluster, journal, replay, run_study
from support import CASES, cli, edited

CASE = "heo-dispersed.toml"
SHORTER = ('"124 h"', '"2 h"')


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    return edited(CASE, tmp_path_factory.mktemp("case"), SHORTER)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    """The runs.csv of the whole case, flown in this process."""
    return runs_csv(tmp_path_factory.mktemp("reference"), "--workers", 0)


def runs_csv(out, *options, case=CASES / CASE, runs=3, seed=1):
    result = cli("montecarlo", case, "--runs", runs, "--seed", seed, "--out", out, *options)
    assert result.exit_code == 0, result.output
    return (out / "runs.csv").read_bytes()


def rows(out):
    with open(out / "runs.csv", newline="") as file:
        return list(csv.DictReader(file))


def same(one, other):
    np.testing.assert_equal(one.table, other.table)
    return True


def with_model(scenario, prepare):
    """Add a model, known to this process alone, that hands its true `level` to a function."""
    from gyrostat.models.gravity_gradient import GravityGradient

    class Probe(GravityGradient):
        name = "probe"
        level: float = 0.0

        def prepare(self, context):
            if self.level:
                prepare(self.level)
            return super().prepare(context)

    spread = {"models.probe.level": {"uniform": [0, 1]}}
    return scenario.replace(
        models=[scenario.models[1], Probe()], dispersions=scenario.dispersions | spread
    )


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("workers", [1, 2])
def test_runs_csv_is_the_same_on_any_number_of_cores(tmp_path, reference, workers):
    assert runs_csv(tmp_path, "--workers", workers) == reference


def test_the_files_agree_with_each_other_and_with_a_replay(tmp_path, short):
    runs_csv(tmp_path, "--workers", 0, case=short, runs=30, seed=5)
    table, summary = rows(tmp_path), json.loads((tmp_path / "summary.json").read_text())
    assert [(row["run"], row["status"]) for row in table] == [(str(n), "ok") for n in range(30)]
    final = np.array([float(row["momentum.final"]) for row in table])
    figure = summary["figures"]["momentum.final"]
    assert figure["p95"] == pytest.approx(np.percentile(final, 95))
    assert next(iter(summary["influence"]["momentum.final"])) == "initial.wheel_momentum"
    assert (summary["seed"], summary["format_version"]) == (5, 1)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    for title in ("Envelopes over time", "Distributions", "mattered most", "The worst runs"):
        assert title in report

    worst = figure["max_run"]
    wrong = cli("montecarlo", short, "--replay", worst, "--out", tmp_path)
    assert (wrong.exit_code, "differs in: seed" in wrong.output) == (2, True)
    assert (
        cli("montecarlo", short, "--seed", 5, "--replay", worst, "--out", tmp_path).exit_code == 0
    )
    alone = json.loads((tmp_path / f"run-{worst}" / "summary.json").read_text())
    assert alone["momentum"]["final"] == final.max()
    inertia = alone["scenario"]["spacecraft"]["inertia"]
    assert inertia[1][1] == float(table[worst]["spacecraft.inertia[1][1]"])
    assert (tmp_path / f"run-{worst}" / "history.csv").is_file()


def test_another_seed_shares_no_draw(short):
    one, other = (run_study(short, runs=4, seed=seed, workers=0).table for seed in (1, 2))
    assert not set(one["spacecraft.inertia[0][0]"]) & set(other["spacecraft.inertia[0][0]"])


def test_a_run_is_the_true_spacecraft_under_software_that_believes_the_nominal(short):
    nominal = gyrostat.load(short)
    flown = replay(nominal, 3, seed=1)
    assert np.array_equal(flown.rate, flown.scenario.run(nominal=nominal).rate)
    knowing = flown.scenario.run().summary["pointing"]["max_error"]
    assert flown.summary["pointing"]["max_error"] > 1.5 * knowing


def test_envelopes_are_the_percentiles_of_the_runs_and_lose_no_peak(short):
    scenario = gyrostat.load(short).replace(output_step=10, sensors={"rate_noise": 1e-7})
    study = run_study(scenario, runs=7, workers=0)
    flown = [study.replay(run) for run in range(7)]
    last = flown[0].t > study.t[-2]
    ends = [np.linalg.norm(run.total_momentum[last], axis=1).max() for run in flown]
    for name, level in (("min", 0), ("p25", 25), ("median", 50), ("p95", 95)):
        assert study.envelopes["momentum"][name][-1] == pytest.approx(np.percentile(ends, level))
    peak = max(run.summary["max_rate"] for run in flown)
    assert study.envelopes["rate"]["max"].max() == pytest.approx(peak)


def test_the_chance_of_saturating_is_that_of_the_normal_tail():
    # With no torque the ideal wheels keep their momentum: P(|N(0.5, 0.5)| > 1) = 0.16.
    scenario = gyrostat.Scenario(
        epoch="2026-01-01",
        duration=2,
        step=1,
        orbit={"source": "kepler", "semi_major_axis": "7000 km", "inclination": "0 deg"},
        spacecraft={
            "mass": 1,
            "inertia": [1, 1, 1],
            "wheels": {"axes": np.eye(3), "max_torque": 1, "max_momentum": 1},
        },
        initial={"wheel_momentum": [0.5, 0, 0]},
        attitude="inertial",
        controller="ideal",
        models=[],
        dispersions={"initial.wheel_momentum[0]": {"sigma": 0.5}},
    )
    study = run_study(scenario, runs=150, workers=0)
    chance = study.summary["chances"]["wheels_saturated"]
    assert chance["count"] == np.sum(np.abs(study.table["initial.wheel_momentum[0]"]) > 1)
    assert chance["interval"][0] < 0.16 < chance["interval"][1]
    assert not study.summary["ok"]


def test_the_orbit_is_sampled_once_unless_it_is_dispersed(short):
    scenario, calls = gyrostat.load(short), []
    kepler = scenario.orbit

    class Host(gyrostat.OrbitSource):
        name = "host"
        shift: float = 0.0

        def trajectory(self, epoch, duration):
            calls.append(self.shift)
            return kepler.trajectory(epoch, duration)

    run_study(scenario.replace(orbit=Host()), runs=3, workers=0)
    assert len(calls) == 1
    spread = {"orbit.shift": {"sigma": 1}, "duration": {"sigma": "10 min"}}
    study = run_study(scenario.replace(orbit=Host(), dispersions=spread), runs=3, workers=0)
    assert calls[2:] == study.table["orbit.shift"].tolist()


def test_failed_runs_are_recorded_as_text_and_stop_no_other(tmp_path, short):
    def fail(level):
        if level > 0.5:
            raise gyrostat.InfeasibleError("=cmd()\n<script>")
        if level < 0.2:
            raise ZeroDivisionError(object())

    scenario = with_model(gyrostat.load(short), fail).replace(name="<b>$x^$</b>")
    study = run_study(scenario, runs=16, workers=0, out=tmp_path)
    messages = Counter(row["message"] for row in rows(tmp_path) if row["status"] == "failed")
    assert set(messages) == {"'=cmd() <script>", "ZeroDivisionError: <object object>"}
    level = study.table["models.probe.level"]
    assert ((study.table["status"] == "ok") == ((level > 0.2) & (level < 0.5))).all()
    assert study.summary["failed"] == messages.total()
    assert "<script>" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_study_in_which_no_run_flies_exits_1_with_its_files(tmp_path):
    step = ("[dispersions]", '[dispersions]\nstep = { uniform = ["900 s", "1000 s"] }')
    result = cli(
        "montecarlo",
        edited(CASE, tmp_path, SHORTER, step),
        "--runs",
        2,
        "--workers",
        0,
        "--out",
        tmp_path,
    )
    assert (result.exit_code, "No run could be flown" in result.output) == (1, True)
    assert all("too long" in row["message"] for row in rows(tmp_path))


def test_a_worker_that_dies_is_replaced_and_needs_no_orbit_source(tmp_path, short):
    pytest.importorskip("cloudpickle")
    marker, scenario, lock = tmp_path / "died", gyrostat.load(short), threading.Lock()
    kepler, parent = scenario.orbit, os.getpid()

    class Host(gyrostat.OrbitSource):
        name = "host"

        def trajectory(self, epoch, duration):
            with lock:  # like a JVM's object, this cannot be pickled
                return kepler.trajectory(epoch, duration)

    def die_once(level):
        print("what a plugin prints is no answer")
        if os.getpid() != parent and not marker.exists():
            marker.touch()
            os._exit(1)

    scenario = with_model(scenario, die_once).replace(orbit=Host())
    assert same(run_study(scenario, runs=3, workers=1), run_study(scenario, runs=3, workers=0))
    assert marker.exists()


def test_a_scenario_that_cannot_leave_this_process_is_flown_in_it(short):
    lock = threading.Lock()
    scenario = with_model(gyrostat.load(short), lambda level: lock.locked())
    with pytest.warns(gyrostat.GyrostatWarning, match="flown in this process"):
        study = run_study(scenario, runs=2, workers=1)
    assert study.summary["failed"] == 0


def test_a_killed_study_resumes_with_no_run_lost_or_repeated(tmp_path, short):
    out = tmp_path / "killed"
    arguments = "montecarlo", short, "--runs", 100_000, "--workers", 1, "--out", out
    command = [sys.executable, "-m", "gyrostat_adapters.cli", *map(str, arguments)]
    log = out / f"{journal.FILE}-wal"
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        try:
            wait_for(lambda: log.exists() and log.stat().st_size > 80_000)
        finally:
            process.kill()
        assert process.stderr.read() == b""  # which ends only when the worker has gone too
    assert not (out / "runs.csv").exists()
    with journal.opened(out) as kept:
        done = 100_000 - len(kept.missing(100_000))
    count, shares = done + 5, []
    resumed = run_study(short, runs=count, workers=0, out=out, progress=shares.append)
    assert done > 0
    assert len(shares) == 5
    assert same(resumed, run_study(short, runs=count, workers=0))


def test_a_folder_takes_more_runs_of_its_study_and_none_of_another(tmp_path, short):
    def interrupt(share):
        raise KeyboardInterrupt

    def begin(scenario, **options):
        run_study(scenario, runs=9, workers=0, out=tmp_path, progress=interrupt, **options)

    scenario = gyrostat.load(short)
    with pytest.raises(KeyboardInterrupt):
        begin(scenario)
    with pytest.raises(KeyboardInterrupt):  # another name and another unit are the same study
        begin(scenario.replace(name="renamed", duration="120 min"))
    wider = scenario.dispersions | {"spacecraft.inertia": {"relative_sigma": 0.04}}
    for other, seed, what in (
        (scenario, 1, "seed"),
        (scenario.replace(dispersions=wider), 0, "dispersions"),
        (scenario.replace(spacecraft=scenario.spacecraft.replace(mass=5)), 0, "spacecraft"),
    ):
        with pytest.raises(gyrostat.InputError, match=f"differs in: {what}. .*--restart"):
            begin(other, seed=seed)
    with journal.opened(tmp_path) as kept:
        assert kept.missing(4) == [2, 3]
        with pytest.raises(gyrostat.InputError, match="Another study is running"):
            begin(scenario, restart=True)
    (tmp_path / journal.FILE).write_text("not a journal, but long enough to be read as one" * 9)
    with pytest.raises(gyrostat.InputError, match="damaged"):
        begin(scenario)
    with pytest.raises(KeyboardInterrupt):
        begin(scenario, seed=1, restart=True)


def test_a_host_orbit_that_has_changed_is_another_study(tmp_path, short):
    scenario = gyrostat.load(short)
    orbits = [scenario.orbit]

    class Host(gyrostat.OrbitSource):
        name = "host"

        def trajectory(self, epoch, duration):
            return orbits[-1].trajectory(epoch, duration)

    run_study(scenario.replace(orbit=Host()), runs=1, workers=0, out=tmp_path)
    orbits.append(scenario.orbit.replace(inclination="60.01 deg"))
    with pytest.raises(gyrostat.InputError, match="differs in: nominal run"):
        run_study(scenario.replace(orbit=Host()), runs=2, workers=0, out=tmp_path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--runs", 0], "runs = 0 is not allowed"),
        (["--runs", 10**7], "to 1000000"),
        (["--seed", -1], "seed = -1 is not allowed"),
        (["--replay", -1], "run = -1 is not allowed"),
        (["--workers", 2, "--scheduler", "x"], "not both"),
    ],
)
def test_bad_options_exit_2_and_write_nothing(tmp_path, short, options, message):
    result = cli("montecarlo", short, "--out", tmp_path / "out", *options)
    assert (result.exit_code, message in result.output) == (2, True)
    assert not (tmp_path / "out").exists()


def test_a_dispersion_that_names_no_key_exits_2_and_writes_nothing(tmp_path):
    case = edited(CASE, tmp_path, ('"spacecraft.inertia"', '"spacecraft.inertias"'))
    result = cli("montecarlo", case, "--out", tmp_path / "out")
    assert (result.exit_code, 'Did you mean "inertia"?' in result.output) == (2, True)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("listening", [False, True])
def test_a_scheduler_that_does_not_answer_exits_2(tmp_path, short, listening):
    pytest.importorskip("distributed")
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listening:
            silent.listen()
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        result = cli("montecarlo", short, "--scheduler", address, "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert f"No Dask scheduler answers at {address}" in result.output
    assert not (tmp_path / "out").exists()


def test_dask_gives_the_same_runs_and_survives_a_killed_worker(
    tmp_path, short, reference, monkeypatch
):
    distributed = pytest.importorskip("distributed")
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    file, processes = tmp_path / "scheduler.json", []

    def start(*arguments, threads=1):
        command = [sys.executable, "-m", "dask", *arguments, *local, "--scheduler-file", str(file)]
        environment = os.environ | {"OPENBLAS_NUM_THREADS": str(threads)}
        processes.append(subprocess.Popen(command, cwd=tmp_path, env=environment))

    try:
        start("scheduler", "--port", "0")
        for threads in (1, 2):
            start("worker", "--no-nanny", "--nthreads", "1", threads=threads)
        with distributed.Client(scheduler_file=file, timeout=300, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=300)
            assert runs_csv(tmp_path / "out", "--scheduler", client.scheduler.address) == reference

            shares = []

            def kill_a_worker(share):
                shares.append(share)
                if len(shares) == 4:
                    processes[1].kill()

            study = run_study(short, runs=40, scheduler=client, progress=kill_a_worker)
            assert processes[1].wait() != 0
            assert len(shares) == 40
            assert same(study, run_study(short, runs=40, workers=0))

            monkeypatch.setattr(cluster, "runs_in_a_task", lambda threads, runs: 3)
            batched = run_study(short, runs=8, scheduler=client).table["momentum.final"]
            assert batched.tolist() == study.table["momentum.final"][:8].tolist()

            with pytest.raises(gyrostat.GyrostatError, match="The Dask cluster failed"):
                run_study(
                    short,
                    runs=500,
                    scheduler=client.scheduler.address,
                    progress=lambda share: processes[0].kill(),
                )
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_large_cluster_gets_several_runs_in_a_task_but_no_worker_goes_without():
    sizes = [cluster.runs_in_a_task(*case) for case in ((0, 9), (2, 10**6), (1000, 1000))]
    assert sizes == [1, 1, 1]
    assert cluster.runs_in_a_task(1000, 10**6) > 50


def test_the_field_is_tabulated_once_and_a_replay_that_makes_its_own_agrees(monkeypatch):
    from gyrostat.environment.track import Track

    calls, along = [], Track.along
    monkeypatch.setattr(Track, "along", lambda self, t: (calls.append(1), along(self, t))[1])
    scenario = gyrostat.load(CASES / "cubesat.toml").replace(
        duration=600,
        controller="none",
        models={"magnetic": {"field": "tilted-dipole"}},
        dispersions={"models.magnetic.residual_dipole": {"sigma": 0.01}},
    )
    study = run_study(scenario, runs=3, workers=0)
    assert len(calls) == 1
    assert study.replay(2).summary["momentum"]["final"] == study.table["momentum.final"][2]
