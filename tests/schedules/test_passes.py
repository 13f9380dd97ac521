import json
from pathlib import Path

import pytest

import heatsweep
from heatsweep.storage.store import Store
from support import cli

SPOT = "provider.market.buy.electricity={{file: '{}', column: spot, unit: EUR/kWh}}"


def prices(level, rows=48):
    return ("hour,spot\n" + "".join(f"{row},{level + row % 24 / 1000:.4f}\n" for row in range(rows))).encode()


def add(study, *options, file="prices.csv"):
    return cli("schedule", "add", study, "--cron", "0 6 1 1 *", "--set", SPOT.format(file), *options)


def forced(*options):
    printed = cli("schedule", "run", "--force", "--json", *options)
    (made,) = json.loads(printed.out)
    assert printed.code == (3 if made["state"] == "failed" else 0)
    return made


def test_new_prices_on_a_server_make_a_new_run_with_no_consumer_solve(tiny_study, web):
    web.content, url = prices(0.15), f"http://{web.host}"
    assert add(tiny_study, "--input", f"prices.csv={url}/p.csv", "--webhook", f"{url}/hook").out == "tiny\n"
    (first,) = cli("schedule", "run", "--json").json()
    assert first["stages"]["consumers"]["solves"] > 0
    assert "not due until" in cli("schedule", "run").err
    assert forced()["state"] == "unchanged"

    web.content = prices(0.25)
    second = forced()
    assert heatsweep.open_run().run_id == second["run_id"] != first["run_id"]
    assert second["stages"]["consumers"]["solves"] == 0 < second["stages"]["provider"]["solves"]
    assert [change["file"] for change in second["diff"]["inputs"]] == ["prices.csv"]
    assert second["diff"] == cli("diff", "--json").json()
    assert [(post["run_id"], post["diff"]) for post in web.posts] == [
        (first["run_id"], None),
        (second["run_id"], second["diff"]),
    ]
    assert "profit_eur" in cli("schedule", "list", "tiny").out

    whole = prices(0.3)
    for broken, cause in {
        b"<html><body>Back soon</body></html>": "prices.csv",
        b"": "prices.csv",
        whole.replace(b"0.3050", b"oops"): "is not a number",
        prices(0.3, 30): "it has 31 lines, and had 49",
        whole[:-3]: "without the line break",
    }.items():
        web.content = broken
        assert cause in forced()["error"]
        (listed,) = cli("schedule", "list", "--json").json()
        assert cause in listed["last_error"]
        assert listed["last_run"] == heatsweep.open_run().run_id == second["run_id"]
    posts = len(web.posts)
    forced()
    assert len(web.posts) == posts  # the same error is no news

    web.content = prices(0.15)
    assert forced()["run_id"] == heatsweep.open_run().run_id == first["run_id"]
    assert cli("schedule", "list", "--json").json()[0]["last_error"] is None
    assert cli("gc", "--older-than", "0h", "--json").json()["runs"][0]["run_id"] == second["run_id"]
    assert cli("schedule", "remove", "tiny").code == 0
    assert not Store().listing("schedules")
    assert len(cli("runs", "--json").json()) == 2


def test_a_file_cut_at_a_line_end_is_refused_until_it_is_allowed(tiny_study):
    assert cli("schedule", "add", tiny_study.parent, "--cron", "@daily").code == 0
    (tiny_study.parent / "buildings.csv").write_text("id,pv.max\nhouse,6\n")
    assert "buildings.csv: this file looks cut short" in forced()["error"]
    assert cli("runs", "--json").json() == []
    assert forced("--allow-shorter")["state"] == "ran"
    assert forced()["state"] == "unchanged"


@pytest.mark.parametrize("in_study", [False, True])
def test_credentials_are_sent_but_never_shown(tiny_study, web, monkeypatch, in_study):
    monkeypatch.setenv("PRICE_KEY", "s3cret-variable")
    web.content, web.post_status = prices(0.15), 403
    url = f"http://me:s3cret-word@{web.host}/p.csv?token=s3cret-query&key=${{PRICE_KEY}}"
    options = ["--webhook", f"http://{web.host}/s3cret-path", *([] if in_study else ["--input", f"prices.csv={url}"])]
    printed = [add(tiny_study, *options, file=url if in_study else "prices.csv"), cli("schedule", "run")]
    assert "new run" in printed[1].out
    assert "webhook failed" in printed[1].err
    assert web.asked[0] == ("/p.csv?token=s3cret-query&key=s3cret-variable", "Basic bWU6czNjcmV0LXdvcmQ=")
    for web.content, web.troubles in ((b"hour,spot\n1,oops\n", []), (b"", [404])):
        printed += [cli("schedule", "run", "--force"), cli("schedule", "list"), cli("schedule", "list", "--json")]
        assert printed[-3].code == 3
    assert "answered 404" in printed[-1].out
    files = [path for path in Path(Store().root).rglob("*.json") if path.name != "schedule.json"]
    texts = [*(each.out + each.err for each in printed), *(path.read_text() for path in files), str(web.posts)]
    assert not [text for text in texts if "s3cret" in text]


def test_faults_in_a_schedule_come_together(tiny_study):
    options = ["--tz", "Berlin", "--name", "../up", "--webhook", "mail", "--input", "a=http://me:s3/cret@localhost/"]
    printed = cli("schedule", "add", tiny_study, "--cron", "61 * * * *", *options)
    assert printed.code == 2
    assert [line.split(":")[0] for line in printed.err.splitlines()] == [
        "--name",
        "--timezone",
        "--cron",
        "--webhook",
        "--input",
    ]
    assert "cret" not in printed.err
    misnamed = cli("schedule", "add", tiny_study, "--cron", "@daily", "--input", "profile.csv=x")
    assert 'did you mean "profiles.csv"' in misnamed.err
    assert cli("schedule", "list", "--json").json() == []


def test_a_name_is_taken_once_and_a_damaged_schedule_shows(tiny_study):
    command = "schedule", "add", tiny_study, "--cron", "@daily", "--no-check"
    assert [cli(*command).code, cli(*command).code, cli(*command, "--replace").code] == [0, 2, 0]
    assert 'did you mean "tiny"' in cli("schedule", "remove", "tinny").err
    Store().write("schedules/tiny/schedule.json", b"{")
    printed = cli("schedule", "run")
    assert (printed.code, "damaged" in printed.err) == (3, True)
