import gzip

import fsspec
import pytest

from heatsweep.service.schedules import transfer
from heatsweep.service.schedules.credentials import expand, scrub
from heatsweep.service.schedules.snapshot import measure, shortfall
from heatsweep.storage.errors import HeatsweepError


def fetched(url, retries=0, seconds=60):
    return transfer.retrying(lambda: transfer.download(url, seconds), seconds, retries)


def test_passing_troubles_are_tried_again(web):
    web.content, web.troubles = b"a,b\n" * 9, [503, "break off", 429]
    assert fetched(f"http://{web.host}/", retries=3) == web.content


@pytest.mark.parametrize(
    ("trouble", "cause", "tries"), [(404, "answered 404$", 1), (500, "tried 2 times", 2), ("break off", "broke off", 2)]
)
def test_lasting_troubles_are_named(web, trouble, cause, tries):
    web.content, web.troubles = b"a,b\n" * 9, [trouble] * 2
    with pytest.raises(HeatsweepError, match=cause):
        fetched(f"http://{web.host}/", retries=1)
    assert len(web.asked) == tries


def test_a_silent_server_times_out(web):
    web.troubles = ["hang"]
    with pytest.raises(HeatsweepError, match="timed out"):
        fetched(f"http://{web.host}/", seconds=0.2)


@pytest.mark.parametrize("protocol", ["", "memory:/"])
def test_a_glob_takes_the_last_finished_file_by_name(tmp_path, protocol):
    filesystem, folder = fsspec.url_to_fs(f"{protocol}{tmp_path}")
    with pytest.raises(HeatsweepError, match="no file matches"):
        fetched(f"{protocol}{tmp_path}/week*")
    for name in ("week10.csv", "week9.csv", "week11.csv.part"):
        filesystem.pipe_file(f"{folder}/{name}", name.encode())
    assert fetched(f"{protocol}{tmp_path}/week*") == b"week10.csv"


def test_a_file_that_is_still_growing_is_not_taken(tmp_path, monkeypatch):
    growing = tmp_path / "prices.csv"
    growing.write_text("1\n")
    monkeypatch.setattr(transfer, "QUIET_SECONDS", 3600)
    monkeypatch.setattr(transfer.time, "sleep", lambda seconds: seconds == 3600 and growing.write_text("1\n2\n"))
    with pytest.raises(HeatsweepError, match="still being written"):
        fetched(str(growing))


@pytest.mark.parametrize("encode", [str.encode, lambda t: t.encode("utf-16"), lambda t: gzip.compress(t.encode())])
def test_every_cut_of_a_text_file_is_noticed(encode):
    text = "time;price\n" + "".join(f"{hour};12,34\n" for hour in range(12))
    whole = measure(encode(text))
    assert all(shortfall(whole, measure(encode(text[:length]))) for length in range(len(text)))
    assert not shortfall(whole, measure(encode(text.replace("12,34", "9"))))


@pytest.mark.parametrize(("before", "now", "is_whole"), [(8785, 8761, True), (8761, 8737, False), (35137, 35041, True)])
def test_a_year_may_be_a_day_shorter_only_after_a_leap_year(before, now, is_whole):
    assert (not shortfall(measure(b"1\n" * before), measure(b"1\n" * now))) == is_whole


def test_secrets_leave_a_message_and_its_line_number_stays(monkeypatch):
    assert scrub('https://a:b@host/p.csv?key=c:12 spot: "x"?') == 'https://host/p.csv:12 spot: "x"?'
    assert scrub("zip://p.csv::ftp://a:b@c@host/p.zip").endswith("host/p.zip")
    monkeypatch.delenv("PRICE_KEY", raising=False)
    with pytest.raises(HeatsweepError, match="PRICE_KEY is not set"):
        expand("${PRICE_KEY}")


@pytest.mark.parametrize("start", [b"SQLite format 3\0", b"\0\0'\n\0\0", b"\x03|\x01\n", b"\0\0\0\r\n\tOSMHeader"])
def test_a_binary_file_has_no_lines_to_count(start):
    assert measure(start + b"\n\x07\n") is None
