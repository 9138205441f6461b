from pathlib import Path
from types import SimpleNamespace

import numpy as np

from manychain.instances import DownloadError


def test_evaluate_recounts_the_cost(run, six):
    places = [2, 0, 1, 5, 3, 4]
    Path("six.sln").write_text("6 1\n3 1 2 6 4 5\n")
    outcome = run("evaluate", six.path, "six.sln", "--json")
    assert (outcome.json["cost"], outcome.json["stated_cost"]) == (six.cost(places), 1)
    assert str(six.cost(places)) in outcome.err
    assert run("evaluate", six.path, "2,0,1,5,3,4").rows["cost"] == str(six.cost(places))


def test_instances_lists_the_same_in_text_and_json(run):
    entries = {entry["name"]: entry for entry in run("instances", "--json").json["instances"]}
    lines = {line.split()[0]: line.split()[1:] for line in run("instances").out.splitlines()[1:]}
    assert list(lines) == list(entries)
    assert (entries["nug30"]["best_known"], entries["tai50a"]["at_hand"]) == (6124, True)
    assert lines["nug30"][:3] == ["30", "6124", "yes"]


def test_download_names_the_folder(run, monkeypatch):
    def download(collection, on_file):
        on_file("nug12.dat", 1, 2)
        return Path("cache")

    monkeypatch.setattr("manychain.instances.download", download)
    assert run("download", "qaplib") == (0, "qaplib is in cache\n", "1/2 nug12.dat\n")


def test_a_failed_download_is_status_1(run, monkeypatch):
    def download(collection, on_file):
        raise DownloadError("no network")

    monkeypatch.setattr("manychain.instances.download", download)
    assert run("download", "qaplib") == (1, "", "manychain: no network\n")


def test_verify_passes(run):
    outcome = run("verify", "--backend", "cpu", "--json")
    assert (outcome.status, outcome.json["passed"]) == (0, True)
    assert {check["backend"] for check in outcome.json["checks"]} == {"cpu"}


def test_verify_fails_on_a_mismatch(run, monkeypatch):
    checks = [
        SimpleNamespace(backend="cpu", case="hsa", mismatch="chain 3 differs at step 17"),
        SimpleNamespace(backend="cpu", case="sa", mismatch=None),
    ]
    monkeypatch.setattr("manychain.checks.verification.verify", lambda backends, on_notice: iter(checks))
    status, out, _ = run("verify")
    assert status == 1 and "hsa: chain 3 differs at step 17" in out and "1 of 2 checks" in out
    assert run("verify", "--json").json["passed"] is False


def test_bench_measures_what_was_asked(run):
    words = ("bench", "--backend", "cpu", "--sizes", "12,16", "--chains", 2, "--time", 0.02)
    rows = run(*words, "--json").json["measurements"]
    assert {(row["size"], row["chains"]) for row in rows if row["backend"] == "cpu"} == {(12, 2), (16, 2)}
    assert all(row["proposals_per_second"] > 0 for row in rows)
    assert len(run(*words).out.splitlines()) == len(rows) + 2


def test_bench_times_a_search_and_held_temperatures_on_an_instance(run, tmp_path):
    words = "bench", "tai20a", "--backend", "cpu", "--algorithm", "hsa", "--accepted", "2,30", "--time", 0.05
    found = run(*words, "--chains", "2,32", "--plot", "speed.svg", "--json").json
    rows = {row["search"]: row for row in found["measurements"] if row["chains"] == 32}
    assert list(rows) == ["hsa", "held at 2%", "held at 30%"] and "cores" in found["machine"]
    assert 1 < rows["held at 2%"]["accepted_percent"] < 4 < 25 < rows["held at 30%"]["accepted_percent"] < 35
    assert len(rows["hsa"]["repeats"]) == 3 and "held at 2%" in (tmp_path / "speed.svg").read_text()


def test_a_record_is_saved_and_drawn(run, tmp_path):
    words = "tai12a", "--algorithm", "rsa", "--chains", 20, "--steps", 900, "--cooling", "900,300,100"
    result = run(*words, "--restarts", "100,200", "--record", "run.npz", "--plot", "run.svg", "--json").json
    saved = np.load(tmp_path / "run.npz")
    assert saved["cost"].tolist() == result["chain_costs"] and saved["best"][-1] == result["cost"]
    assert run("tai12a", *result["repeat"], "--json").json["chain_costs"] == result["chain_costs"]
    assert "temperature" in (tmp_path / "run.svg").read_text()
