"""schemathesis sends what the OpenAPI schema allows, and what it forbids."""

import os
import subprocess
import sys


def test_no_request_gets_a_500(server, tmp_path):
    # With a real run and table, requests get past the 404.
    (tmp_path / "schemathesis.toml").write_text('[parameters]\n"path.run" = "tiny"\n"path.name" = "provider"\n')
    examples = os.environ.get("HEATSWEEP_FUZZ_EXAMPLES", "15")
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json", "--no-color"]
    command += ["--header", f"Authorization: Bearer {server.token}", "--checks", "not_a_server_error"]
    command += ["--phases", "examples,coverage,fuzzing", "--max-examples", examples, "--seed", "1"]
    command += ["--suppress-health-check", "all", "--request-timeout", "120"]
    environment = os.environ | {"NO_PROXY": "*"}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    operations = sum(map(len, server.http.get("/openapi.json").json()["paths"].values()))
    assert f"Tested: {operations}" in done.stdout
