"""Each bad request gets its answer, and the server lives on."""

import time

import httpx
import psutil
import pytest

from heatsweep.service.http import guard, submitted
from heatsweep.service.studies import run_rows
from heatsweep.storage.errors import InputError
from heatsweep.storage.store import Store
from heatsweep.tasks.kinds.pricing.kind import PricingKind
from serving import serving
from support import cli


@pytest.fixture(autouse=True)
def _lives_on(request):
    started = [request.getfixturevalue(name) for name in ("server", "strict_server") if name in request.fixturenames]
    yield
    for server in started:
        assert server.query("SELECT 42 AS n").json() == [{"n": 42}]


@pytest.fixture
def stranger(server):
    with httpx.Client(base_url=server.url, trust_env=False, timeout=180) as client:
        yield client


@pytest.fixture
def secret(tmp_path):
    (tmp_path / "secret.csv").write_text("id\nclassified\n")
    return tmp_path / "secret.csv"


def refused(response, status, words):
    assert response.status_code == status, response.text
    assert words in response.text
    assert "classified" not in response.text


@pytest.mark.parametrize(
    "header", [None, "Bearer wrong", "Bearer", "Basic may-write", "Bearer may-writ", b"Bearer \xe4"]
)
def test_only_health_and_signing_in_need_no_token(server, stranger, header):
    headers = {"Authorization": header} if header else {}
    paths = server.http.get("/openapi.json").json()["paths"]
    routes = [(method, path) for path, methods in paths.items() for method in methods if path != "/healthz"]
    pages = ["/", "/docs", "/openapi.json", "/session", "/static/main.js", "/lib/plotly/plotly.min.js", "/healthz/x"]
    for method, path in routes + [("get", page) for page in pages]:
        response = stranger.request(method, path, headers=headers)
        assert (response.status_code, response.headers["WWW-Authenticate"]) == (401, "Bearer"), path
    assert [stranger.get(path, headers=headers).status_code for path in ("/healthz", "/signin")] == [200, 200]


def test_the_second_token_only_reads(server, stranger):
    stranger.headers["Authorization"] = f"Bearer {server.read_token}"
    assert stranger.post("/v1/runs/tiny/query", json={"sql": "SELECT 1"}).status_code == 200
    refused(stranger.post("/v1/jobs"), 403, "may only read")
    refused(stranger.delete("/v1/jobs/1"), 403, "may only read")


def test_a_session_is_the_token_for_our_own_pages_and_for_a_while(server, stranger):
    refused(stranger.post("/signin", data={"token": "wrong"}), 401, "not valid")
    cookie = stranger.post("/signin", data={"token": server.read_token}).headers["Set-Cookie"]
    assert "HttpOnly" in cookie
    assert server.read_token not in cookie
    assert stranger.get("/session", headers={"Origin": server.url}).json()["role"] == "read"
    refused(stranger.get("/v1/runs", headers={"Origin": "http://other.test"}), 403, "another origin")
    stranger.post("/signout")
    assert stranger.get("/v1/runs").status_code == 401
    past = guard.session(server.token, int(time.time()) - 1)
    for value in (past, f"9{past}", guard.session("wrong")):
        assert stranger.get("/v1/runs", headers={"Cookie": f"{guard.COOKIE}={value}"}).status_code == 401


def test_without_a_token_foreign_hosts_and_origins_are_refused(strict_server):
    def status(**headers):
        return strict_server.http.get("/v1/runs", headers=headers).status_code

    assert {status(Host=host) for host in ("other.test", "localhost.other.test", "other.test@localhost", "[")} == {403}
    assert {status(Origin=origin) for origin in ("http://other.test", "null", "http://127.0.0.1:1")} == {403}
    assert {status(Host="localhost:80"), status(Host="[::1]:80"), status(Origin=strict_server.url)} == {200}


def test_a_server_that_cannot_start_says_why(strict_server, monkeypatch):
    printed = cli("serve", "--host", "0.0.0.0", "--port", "0")
    assert (printed.code, "set HEATSWEEP_TOKEN" in printed.err) == (2, True)
    assert "cannot listen" in cli("serve", "--port", strict_server.url.rpartition(":")[2]).err
    monkeypatch.setenv("HEATSWEEP_READ_TOKEN", "alone")
    assert "needs a different HEATSWEEP_TOKEN" in cli("serve", "--port", "0").err


@pytest.mark.parametrize(
    ("sql", "words"),
    [
        ("FROM read_csv('{secret}')", "only the run's tables"),
        ("FROM '{secret}'", "only the run's tables"),
        ("FROM read_text('{store}/heatsweep-store.json')", "only the run's tables"),
        ("FROM glob('{store}/**')", "only the run's tables"),
        ("COPY (FROM provider) TO '{secret}'", "exactly one SELECT; found COPY"),
        ("SELECT 1; SELECT 2", "exactly one SELECT; found SELECT, SELECT"),
        ("ATTACH '{secret}.db'", "exactly one SELECT"),
        ("SET enable_external_access = true", "exactly one SELECT"),
        ("FROM query('COPY (SELECT 1) TO ''{secret}''')", "SELECT"),
        ("SELECT DATE '20000-01-01'", "cast it"),
    ],
)
def test_sql_reaches_only_the_runs_tables(server, secret, sql, words):
    refused(server.query(sql.format(secret=secret, store=server.store)), 400, words)
    assert list(secret.parent.iterdir()) == [secret]
    assert secret.read_text() == "id\nclassified\n"


@pytest.mark.parametrize(
    ("sql", "words"),
    [
        ("WITH RECURSIVE t(n) AS (SELECT 1 UNION ALL SELECT n FROM t) SELECT count(*) FROM t", "took longer"),
        ("SELECT levenshtein(repeat('a', 1000000), repeat('b', 1000000))", "took longer"),  # never looks up
        ("FROM range(1001)", "more than 1,000 rows"),
    ],
)
def test_a_query_is_held_to_its_limits(strict_server, sql, words):
    refused(strict_server.query(sql), 422, words)


def test_memory_that_duckdb_does_not_count_is_limited_too(store):
    with serving(store, "--query-mb", 100) as limited:
        refused(limited.query("SELECT repeat('x', 1000) FROM range(1000000)"), 422, "more memory")
        assert limited.query("SELECT 1").status_code == 200
        workers = psutil.Process(limited.process.pid).children()
        for worker in workers:
            worker.kill()
        psutil.wait_procs(workers, timeout=1)
        assert limited.query("SELECT 1").status_code == 200


def test_an_oversized_body_is_refused(server, tiny_study):
    assert server.query("SELECT 1" + " " * 2_100_000).status_code == 413
    assert server.http.post("/v1/runs/tiny/query", content=(b" " * 100_000 for _ in range(25))).status_code == 413
    (tiny_study.parent / "large.csv").write_bytes(b"0" * 3_100_000)
    assert server.submit(tiny_study, files=["large.csv"]).status_code == 413


@pytest.mark.parametrize(
    "body", [b"", b"{", b"\xff", b'{"sql": NaN}', b'{"sql": "\\ud800"}', b'{"\\ud800": 1}', b"[" * 5000]
)
def test_a_malformed_body_is_refused(server, body):
    for route in ("query", "psi", "optimum"):
        assert server.http.post(f"/v1/runs/tiny/{route}", content=body).status_code in (400, 422)


@pytest.mark.parametrize(
    "path",
    ["{secret}", "../../{secret}", "file://{secret}", "{data}/../..{secret}", "{data}/link.csv", "{url}/healthz"],
)
def test_a_study_reads_nothing_outside_its_upload(server, tiny_study, secret, data_folder, path):
    (data_folder / "link.csv").unlink(missing_ok=True)
    (data_folder / "link.csv").symlink_to(secret)
    path = path.format(secret=secret, data=data_folder, url=server.url)
    response = server.submit(tiny_study, f"consumers.buildings={path}")
    refused(response, 400, "may read only its own upload and the allowed data folders")


def test_the_name_of_an_upload_never_becomes_a_path(server, secret):
    parts = [("study", ("../study.yaml", b"kind: pricing")), ("files", (f"../../../../../..{secret}", b"overwritten"))]
    refused(server.http.post("/v1/jobs", files=parts), 400, "this key is missing")
    assert secret.read_text() == "id\nclassified\n"
    assert not (server.store.parent / "study.yaml").exists()


def test_a_study_that_names_code_is_refused(tiny_study, monkeypatch):
    monkeypatch.setattr(PricingKind, "runs_code", True)
    store = Store().prepare()
    _, study_id = submitted.receive(store, (), "study.yaml", tiny_study.read_bytes(), [], {})
    with pytest.raises(InputError, match=r"study.yaml:1 kind: a pricing study names code to run"):
        submitted.plan(store, study_id, (), run_rows.select)


def test_a_script_as_a_name_is_data_in_json_and_text_in_the_report(server, script):
    run_id = next(run["run_id"] for run in server.http.get("/v1/runs").json() if run["name"] == script)
    response = server.query("SELECT min(building) AS name FROM responses", run_id)
    assert response.json() == [{"name": script}]
    assert (response.headers["Content-Type"], response.headers["X-Content-Type-Options"]) == (
        "application/json",
        "nosniff",
    )
    report = server.http.get(f"/v1/runs/{run_id}/report").text
    assert "&lt;script&gt;window.hit" in report
    assert "<script>window.hit" not in report
    assert "<img src=x" not in report
