"""The commands paging, label and reallocate, as a user runs them."""

import gzip
import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from sampler.applications import paging
from sampler.cli import solving

PAGING = "paging trace.txt -k 8 --seed 1"
LABEL = "label costs.csv --edges edges.csv -k 2 --seed 1"
REALLOCATE = "reallocate market.json --seed 1"


@pytest.fixture(autouse=True)
def examples(tmp_path, monkeypatch):
    for name in ("trace.txt", "costs.csv", "edges.csv", "market.json"):
        shutil.copy(Path(__file__).parents[3] / "examples" / name, tmp_path)
    monkeypatch.chdir(tmp_path)


def result_of(run, command, status=0, **options):
    done = run(*command.split(), "--json", "-", **options)
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout)


def edit(name, old, new):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new), "utf-8")


def test_paging_gives_the_librarys_loads(run):
    loads = paging.replay(Path("trace.txt").read_text().split(), 8, 1, method="tree")
    result = result_of(run, PAGING + " --method tree")
    assert (result["format"], result["requests"], result["loads"]) == (1, 360, loads._asdict())


def test_a_trace_may_be_untidy_compressed_or_piped(run):
    untidy = Path("trace.txt").read_text().replace("\n", " \r\n\r\n").encode("utf-16")
    piped = result_of(run, PAGING.replace("trace.txt", "-"), stdin=gzip.compress(untidy))
    assert piped == result_of(run, PAGING)


def test_a_trace_with_several_fields_gets_a_warning(run):
    Path("trace.txt").write_text("1,a\n2,a\n")
    assert "several fields" in run(*PAGING.split()).stderr


def test_label_finds_the_optimum_of_the_example(run):
    result = result_of(run, LABEL)
    assert result["cost"] == pytest.approx(result["lower_bound"])
    assert result["cost"] < min(
        result["baselines"][b] for b in ("each_object_alone", "all_objects_alike")
    )
    assert result["labels"]["election"] == ["politics", "economy"]


def test_label_with_at_most_and_no_edges_takes_the_negative_costs(run):
    Path("edges.csv").write_text("u,v,weight\n")
    labels = result_of(run, LABEL + " --at-most")["labels"]
    assert (labels["election"], labels["doping"]) == (["politics"], ["sport", "science"])


def test_label_reads_tables_as_spreadsheets_save_them(run):
    clean = result_of(run, LABEL)
    for name in ("costs.csv", "edges.csv"):
        text = (
            Path(name).read_text().replace(",", ";").replace(".", ",").replace("weight", "Weight")
        )
        Path(name).write_text("A title\n\n" + text, "utf-8-sig")
    assert result_of(run, LABEL) == clean


def test_label_takes_the_ids_from_any_column_that_is_named(run):
    clean = result_of(run, LABEL)
    rows = [line.split(",") for line in Path("costs.csv").read_text().splitlines()]
    Path("costs.csv").write_text("".join(",".join(row[1:] + row[:1]) + "\n" for row in rows))
    assert "'article' has no numbers" in run(*LABEL.split()).stderr
    assert result_of(run, LABEL + " --id article") == clean


def test_label_warns_of_a_missing_header(run):
    edit("costs.csv", "article,politics,economy,sport,science", "first,-1.5,2,3,4")
    assert "header of costs.csv looks like costs" in run(*LABEL.split()).stderr


def test_reallocate_moves_less_than_each_scenario_alone(run):
    result = result_of(run, REALLOCATE)
    assert result["welfare"] == result["alone"]["welfare"]
    assert (result["recourse"], result["alone"]["recourse"]) == (2, 6)
    assert result_of(run, REALLOCATE + " --beta 2")["recourse_bound"] < result["recourse_bound"]
    assert result_of(run, REALLOCATE + " --loss 0.2")["method"] == "threshold"


@pytest.mark.parametrize("command", [LABEL, REALLOCATE])
def test_a_solver_that_stops_early_reports_and_exits_3(run, command):
    done = run(*command.split(), "--seconds", 0, "--json", "out.json")
    assert (done.returncode, "time limit of 0 s" in done.stderr) == (3, True)
    assert json.loads(Path("out.json").read_text())["converged"] is False


@pytest.mark.parametrize(
    ("command", "name", "old", "new"),
    [
        (LABEL, "costs.csv", "politics", "[b]\x1b[2J"),
        (REALLOCATE, "market.json", "mill", r"[b]\u001b[2J"),
    ],
)
def test_names_stay_text_in_the_terminal(run, command, name, old, new):
    edit(name, old, new)
    assert r"[b]\x1b[2J" in run(*command.split()).stdout


@pytest.mark.parametrize(
    ("command", "change", "message"),
    [
        (PAGING.replace("trace", "none"), None, "no file none.txt"),
        (PAGING.replace("trace.txt", "-"), None, "standard input is empty"),
        (PAGING + " -k 0", None, "k is 0"),
        (PAGING + " --method best", None, "no method 'best'"),
        (PAGING + " --seed=", None, "--seed is empty"),
        (LABEL + " -k 5", None, "k is 5, above the number of labels, 4"),
        (LABEL + " --tries 0", None, "--tries is 0"),
        (LABEL, ("edges.csv", "vaccine", "vacine"), "line 5, column 'v': the object 'vacine'"),
        (LABEL, ("edges.csv", "1.2", "-1.2"), "line 3, column 'weight'"),
        (LABEL, ("edges.csv", "weight", "w"), "no column 'weight'"),
        (LABEL, ("costs.csv", "-3.3", "low"), "line 5, column 'sport'"),
        (LABEL, ("costs.csv", "tariffs", "budget"), "'budget' is repeated"),
        (LABEL, ("costs.csv", "science", "sport"), "columns 4 and 5 are both called"),
        (LABEL, ("costs.csv", "science", ""), "column 5 has no name"),
        (REALLOCATE, ("market.json", '["rail"]}', '["rale"]}'), "'strike' has 'rale' absent"),
        (REALLOCATE, ("market.json", '"south": 5', '"south": -5'), "'foundry': The weight of"),
        (REALLOCATE, ("market.json", '"south": 5', '"south": NaN'), "'south' is nan"),
        (REALLOCATE, ("market.json", '"south": 5, ', ""), "unknown element 'south'"),
        (REALLOCATE, ("market.json", '"absent"', '"absnet"'), "unknown key 'absnet'"),
        (REALLOCATE, ("market.json", '"drought"', '"strike"'), "'strike' occurs twice"),
        (REALLOCATE, ("market.json", '{"absent": []}', "[]"), "Scenario 'normal' is []"),
        (REALLOCATE, ("market.json", '"rail": 2,', '"rail": 2'), "line 2, column 25"),
        (REALLOCATE, ("market.json", '"sellers"', '"format": 2, "sellers"'), "format is 2"),
        (REALLOCATE + " --loss 0.1 --method tree", None, "not both"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(run, command, change, message):
    if change:
        edit(*change)
    done = run(*command.split(), "--json", "out.json")
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert not Path("out.json").exists()


@pytest.mark.parametrize(
    ("command", "name"), [(PAGING, "trace.txt"), (LABEL, "edges.csv"), (REALLOCATE, "market.json")]
)
def test_an_input_is_never_overwritten(run, command, name):
    assert "would overwrite" in run(*command.split(), "--json", name).stderr


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_ends_a_solver_that_never_returns_to_python():
    script = (
        "import itertools, signal; from sampler.cli.solving import solving\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "with solving(): print(flush=True); sum(itertools.repeat(0))"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as child:
        try:
            child.stdout.readline()
            child.send_signal(signal.SIGINT)
            assert child.wait(30) == -signal.SIGINT
        finally:
            child.kill()


def test_solving_puts_the_signal_handler_back():
    before = signal.getsignal(signal.SIGINT)
    with solving.solving():
        pass
    assert signal.getsignal(signal.SIGINT) is before
