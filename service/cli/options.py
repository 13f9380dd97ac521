"""Options that several commands share."""

from typing import Annotated

from typer import Argument, Option

Study = Annotated[str, Argument(metavar="STUDY", help="A study file, or a folder with a study.yaml.")]
Store = Annotated[
    str | None, Option("--store", metavar="URL", help="Any fsspec URL. Default: $HEATSWEEP_STORE or ./heatsweep-store.")
]
RunName = Annotated[
    str | None, Option("--run", metavar="RUN", help="A run's id or a study's name. Default: the latest.")
]
Changes = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Replace the value at a dotted key. May be repeated.")
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Prices = Annotated[
    list[str] | None,
    Option("--price", "--parameter", metavar="NAME=VALUE", help="Such as lth=0.1 (EUR/kWh) or 'lth=10 ct/kWh'."),
]
Regulation = Annotated[int | None, Option(metavar="N", help="The regulation's number. Default: the first.")]
Workers = Annotated[int | None, Option(min=1, metavar="N", help="Tasks at once. Default: one for each core.")]
TaskSeconds = Annotated[
    float | None,
    Option(min=0.001, metavar="S", help="Limit each task. Solvers stop in time with their best plan; others fail."),
]
RetryFailed = Annotated[
    bool, Option("--retry-failed", help="Compute failed points again, and tasks that ran out of time.")
]
Ray = Annotated[str | None, Option(metavar="ADDRESS", help="Use this Ray cluster, such as auto or HOST:6379.")]
Server = Annotated[
    str | None, Option(metavar="URL", help="Ask a `heatsweep serve` in place of a store, with $HEATSWEEP_TOKEN.")
]
