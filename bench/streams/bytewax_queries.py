"""Bytewax's side of the Nexmark queries. Its argument is the assignment that run.mjs makes, as JSON."""

import gc
import json
import multiprocessing
import socket
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from datetime import datetime, timedelta, timezone
from operator import add
from pathlib import Path
from typing import Any

import bytewax.operators as op  # type: ignore[import-not-found]
import bytewax.operators.windowing as win  # type: ignore[import-not-found]
import orjson  # type: ignore[import-not-found]
from bytewax.connectors.files import DirSink  # type: ignore[import-not-found]
from bytewax.dataflow import Dataflow, Stream  # type: ignore[import-not-found]
from bytewax.inputs import FixedPartitionedSource, StatefulSourcePartition  # type: ignore[import-not-found]
from bytewax.recovery import RecoveryConfig, init_db_dir  # type: ignore[import-not-found]
from bytewax.run import cli_main  # type: ignore[import-not-found]

Row = dict[str, Any]

EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)  # noqa: UP017 (Python 3.10 has no datetime.UTC)
MILLISECOND = timedelta(milliseconds=1)
TEN_SECONDS = timedelta(seconds=10)
READ_BYTES = 2**20


class Files(StatefulSourcePartition):
    """Reads some files in turn. Bytewax's DirSource would read all of them at once, far out of order."""

    def __init__(self, paths: list[Path], position: tuple[int, int], began: Any) -> None:
        self.paths, self.position, self.began = paths, position, began

    def next_batch(self) -> list[Row]:
        self.began.value = self.began.value or time.time()
        index, offset = self.position
        if index == len(self.paths):
            raise StopIteration
        with self.paths[index].open("rb") as file:
            file.seek(offset)
            lines = file.readlines(READ_BYTES)
            self.position = (index, file.tell()) if lines else (index + 1, 0)
        return list(map(orjson.loads, lines))

    def snapshot(self) -> tuple[int, int]:
        return self.position


class Events(FixedPartitionedSource):
    def __init__(self, directory: str, count: int, began: Any) -> None:
        self.paths, self.count, self.began = sorted(Path(directory).iterdir()), count, began

    def list_parts(self) -> list[str]:
        return [str(part) for part in range(self.count)]

    def build_part(self, step_id: str, for_part: str, resume_state: tuple[int, int] | None) -> Files:
        return Files(self.paths[int(for_part) :: self.count], resume_state or (0, 0), self.began)


def clock() -> Any:
    """For tuples that start with their time. Bytewax has a watermark for each key, which moves with the system's clock,
    so a replay at full speed would lose rows by chance. This one stands still, and the input's end closes the windows."""
    return win.EventClock(
        lambda value: EPOCH + value[0] * MILLISECOND,
        timedelta(days=1),
        now_getter=lambda: EPOCH,
        to_system_utc=lambda _: None,
    )


def from_bids(events: Stream, change: Callable[[Iterable[Row]], Iterable[Any]]) -> Stream:
    """One call for each batch, which is much faster than a filter and a map."""
    return op.flat_map_batch("bids", events, lambda rows: change(row for row in rows if row["kind"] == "bid"))


def q1(events: Stream) -> Stream:
    return from_bids(
        events,
        lambda bids: [
            {"auction": b["auction"], "person": b["person"], "euros": b["price"] * 0.908, "time": b["time"]}
            for b in bids
        ],
    )


def q2(events: Stream) -> Stream:
    return from_bids(
        events,
        lambda bids: [
            {"auction": b["auction"], "price": b["price"], "time": b["time"]} for b in bids if b["auction"] % 123 == 0
        ],
    )


def q5(events: Stream) -> Stream:
    bids = from_bids(events, lambda bids: [(str(b["auction"]), (b["time"],)) for b in bids])
    sliding = win.SlidingWindower(TEN_SECONDS, timedelta(seconds=2), EPOCH)
    counts = win.fold_window("count", bids, clock(), sliding, int, lambda n, _: n + 1, add, ordered=False).down
    by_window = op.map("by_window", counts, lambda item: (str(item[1][0]), (item[1][1], int(item[0]))))
    best = op.reduce_final("best", by_window, max)
    return op.map("rows", best, lambda item: {"auction": item[1][1], "bids": item[1][0], "time": int(item[0]) * 2000})


def q7(events: Stream) -> Stream:
    # With one key, one process would do all of the work. So there are 16, and then the best of those.
    bids = from_bids(
        events, lambda bids: [(str(b["price"] % 16), (b["time"], b["price"], b["auction"], b["person"])) for b in bids]
    )

    def higher(a: tuple[int, ...], b: tuple[int, ...]) -> tuple[int, ...]:
        return a if a[1] > b[1] else b

    tumbling = win.TumblingWindower(TEN_SECONDS, EPOCH)
    parts = win.fold_window("part", bids, clock(), tumbling, lambda: (0, 0), higher, higher, ordered=False).down
    best = op.reduce_final("best", op.map("by_window", parts, lambda item: (str(item[1][0]), item[1][1])), higher)
    return op.map(
        "rows",
        best,
        lambda item: {"auction": item[1][2], "person": item[1][3], "price": item[1][1], "time": int(item[0]) * 10_000},
    )


def q8(events: Stream) -> Stream:
    keyed = op.flat_map_batch(
        "keyed",
        events,
        lambda rows: [(str(r["person"]), (r["time"], r.get("name"))) for r in rows if r["kind"] != "bid"],
    )

    def note(seen: tuple[str | None, bool], value: tuple[int, str | None]) -> tuple[str | None, bool]:
        return (seen[0] or value[1], seen[1] or value[1] is None)

    tumbling = win.TumblingWindower(TEN_SECONDS, EPOCH)
    # Tumbling windows never merge.
    seen = win.fold_window("seen", keyed, clock(), tumbling, lambda: (None, False), note, max, ordered=False).down
    sellers = op.filter("sellers", seen, lambda item: all(item[1][1]))
    return op.map(
        "rows", sellers, lambda item: {"person": int(item[0]), "name": item[1][1][0], "time": item[1][0] * 10_000}
    )


def q11(events: Stream) -> Stream:
    bids = from_bids(events, lambda bids: [(str(b["person"]), (b["time"],)) for b in bids])

    def merge(a: tuple[int, int, int], b: tuple[int, int, int]) -> tuple[int, int, int]:
        return (a[0] + b[0], min(a[1], b[1]), max(a[2], b[2]))

    def note(session: tuple[int, int, int], bid: tuple[int]) -> tuple[int, int, int]:
        return (session[0] + 1, min(session[1], bid[0]), max(session[2], bid[0]))

    def row(item: Any) -> Row:
        person, (_, (count, first, last)) = item
        return {"person": int(person), "bids": count, "length": last - first + 10_000, "time": first}

    gap = win.SessionWindower(TEN_SECONDS)
    sessions = win.fold_window("sessions", bids, clock(), gap, lambda: (0, 2**62, 0), note, merge, ordered=False)
    return op.map("rows", sessions.down, row)


class LastBid(op.StatefulBatchLogic):
    def __init__(self, last: tuple[int, ...] | None) -> None:
        self.last = last

    def on_batch(self, values: list[tuple[int, ...]]) -> tuple[list[tuple[int, ...]], bool]:
        last = max(values)
        if self.last and self.last > last:
            return [], self.RETAIN
        self.last = last
        return [last], self.RETAIN

    def snapshot(self) -> tuple[int, ...] | None:
        return self.last


def q18(events: Stream) -> Stream:
    bids = from_bids(
        events,
        lambda bids: [
            (f"{b['auction']} {b['person']}", (b["time"], b["price"], b["auction"], b["person"])) for b in bids
        ],
    )
    fields = ("time", "price", "auction", "person")
    return op.map("rows", op.stateful_batch("last", bids, LastBid), lambda item: dict(zip(fields, item[1])))


QUERIES: dict[str, Callable[[Stream], Stream]] = {query.__name__: query for query in (q1, q2, q5, q7, q8, q11, q18)}


def work(query: str, source: str, directory: Path, process: int, addresses: list[str], began: Any, ended: Any) -> None:
    # The rows hold no cycles, and looking for them takes much of Python's time.
    gc.disable()
    flow = Dataflow(query)
    rows = QUERIES[query](op.input("events", flow, Events(source, len(addresses), began)))
    # The sink syncs its file at each call, so it gets a batch as one item, and each process has a file of its own.
    text = op.flat_map_batch(
        "text", rows, lambda batch: [(str(process), b"\n".join(map(orjson.dumps, batch)).decode())] if batch else []
    )
    op.output("output", text, DirSink(directory / "output", len(addresses), assign_file=int))
    cli_main(
        flow,
        process_id=process,
        addresses=addresses,
        epoch_interval=timedelta(seconds=1),
        recovery_config=RecoveryConfig(directory / "checkpoint"),
    )
    ended.value = time.time()


def free_addresses(count: int) -> list[str]:
    with ExitStack() as stack:
        servers = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [f"127.0.0.1:{server.getsockname()[1]}" for server in servers]


def run(query: str, source: str, directory: Path, cores: int) -> tuple[float, float]:
    """One process for each core, as threads would share Python's lock. Gives when the first read began and all had ended."""
    for name in ("output", "checkpoint"):
        (directory / name).mkdir(parents=True)
    init_db_dir(directory / "checkpoint", cores)
    spawn = multiprocessing.get_context("spawn")
    began, ended = spawn.Value("d", 0), spawn.Value("d", 0)
    addresses = free_addresses(cores)
    processes = [
        spawn.Process(target=work, args=(query, source, directory, process, addresses, began, ended), daemon=True)
        for process in range(cores)
    ]
    for process in processes:
        process.start()
    for process in processes:
        process.join()
        if process.exitcode != 0:
            sys.exit(f"{query} failed.")
    return began.value, ended.value


def main(task: dict[str, Any]) -> None:
    spans = {
        query: run(query, task["input"], Path(task["directory"]) / query, task["cores"]) for query in task["queries"]
    }
    seconds = {query: ended - began for query, (began, ended) in spans.items()}
    print(json.dumps({"ready": min(began for began, _ in spans.values()) * 1000, "seconds": seconds}))


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
