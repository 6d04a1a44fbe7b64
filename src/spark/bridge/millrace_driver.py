"""The program that spark-submit runs. It turns the Node driver's requests into Spark jobs, and ends when that does."""

import contextlib
import os
import socket
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any

import millrace_rdds as rdds
from millrace_frames import Header, pack, read_frames
from millrace_hadoop import Refusal, Target, read_lines
from millrace_task import GROUP_PROPERTY, Runtime, Stage
from py4j.protocol import Py4JJavaError  # type: ignore[import-untyped]
from pyspark import AccumulatorParam, Broadcast, SparkConf, SparkContext
from pyspark.serializers import NoOpSerializer

try:
    from pyspark.core.rdd import _load_from_socket
except ImportError:  # Spark 3.5
    from pyspark.rdd import _load_from_socket  # type: ignore[import-not-found, no-redef]

HERE = os.path.dirname(os.path.abspath(__file__))
# A smaller payload travels inside its stage, which saves every executor a fetch.
BROADCAST_FROM = 64 << 10
STOP_SECONDS = 10


class Reports(AccumulatorParam[list[bytes]]):
    """Collects on executors. On the driver it passes each report on at once, which gives live progress."""

    def __init__(self, forward: Callable[[bytes], None] | None = None) -> None:
        self.forward = forward

    def __getstate__(self) -> dict[str, None]:
        return {"forward": None}

    def zero(self, value: list[bytes]) -> list[bytes]:
        return []

    def addInPlace(self, value1: list[bytes], value2: list[bytes]) -> list[bytes]:
        if self.forward is None:
            return value1 + value2
        for report in value2:
            self.forward(report)
        return value1


class Requests:
    """Each public method answers the request of that name. bridge.ts has their types."""

    def __init__(self, send: Callable[[bytes], None]) -> None:
        self.send = send
        self.sc: SparkContext
        self.payloads: dict[str, bytes | Broadcast[bytes]] = {}
        self.rdds: dict[int, rdds.JavaRdd] = {}
        self.shuffles: dict[int, Any] = {}
        self.targets: dict[str, Target] = {}
        self.running: set[str] = set()

    def start(self, conf: dict[str, str], runtime: Header) -> None:
        self.sc = SparkContext(conf=SparkConf().setAll(list(conf.items())))
        self.runtime = Runtime(**runtime)
        self.reports = self.sc.accumulator([], Reports(lambda body: self.send(pack({"type": "report"}, body))))
        for module in ("frames", "task"):
            self.sc.addPyFile(os.path.join(HERE, f"millrace_{module}.py"))
        self.ship(self.runtime.script)

    def address(self) -> Header:
        conf = self.sc.getConf()
        host = conf.get("spark.driver.host", "").strip("[]")
        port = int(conf.get("spark.millrace.credentialsPort", "0"))
        return {"host": host, "bind": conf.get("spark.driver.bindAddress", host).strip("[]"), "port": port}

    def ship(self, file: str) -> None:
        self.sc.addFile(os.path.join(HERE, file))

    def load(self, name: str, body: bytes) -> None:
        self.payloads[name] = body if len(body) < BROADCAST_FROM else self.sc.broadcast(body)

    def unload(self, name: str) -> None:
        # Not destroyed: Spark may need it to recompute a lost block, and cleans up once no RDD refers to it.
        if isinstance(payload := self.payloads.pop(name, None), Broadcast):
            payload.unpersist()

    def define(
        self,
        rdd: int,
        label: str,
        payloads: list[str],
        parents: list[int],
        reads: list[list[list[int]]],
        output: Header,
        body: bytes,
    ) -> None:
        tasks = rdds.one_each(self.sc, body, len(reads), HERE)
        if parents:
            inputs = [self.rdds[parent] for parent in parents]
            starts, total = {}, 0
            for parent, source in zip(parents, inputs, strict=True):
                starts[parent] = total
                total += source.getNumPartitions()
            groups = [[starts[p] + at for p, at in read] + [total + task] for task, read in enumerate(reads)]
            tasks = rdds.gather(self.sc, tasks, [*inputs, tasks], groups)
        name = f"stage-{rdd}"
        stage = Stage(self.runtime, name, output["kind"], {key: self.payloads[key] for key in payloads}, self.reports)
        made = rdds.through(rdds.wrap(self.sc, tasks), stage).setName(label)
        self.payloads.pop(name)
        if output["kind"] == "shuffle":
            made, self.shuffles[rdd] = rdds.shuffle(self.sc, made, output["partitions"])
        elif output["kind"] == "cache":
            rdds.persist(self.sc, made, output["level"])
        self.rdds[rdd] = made

    def cut(self, rdd: int) -> None:
        rdds.cut_lineage(self.rdds[rdd])

    def release(self, rdd: int, unpersist: bool) -> None:
        self.shuffles.pop(rdd, None)
        if (released := self.rdds.pop(rdd, None)) is not None and unpersist:
            released.unpersist(False)

    def lines(self, rdd: int, urls: list[str], partitions: int) -> list[Header]:
        self.rdds[rdd], splits = read_lines(self.sc, rdd, urls, partitions)
        return splits

    def collect(self, rdd: int, group: str, label: str) -> None:
        self.label(group, label)
        served = rdds.jvm(self.sc).PythonRDD.collectAndServe(self.rdds[rdd].rdd())
        loaded: Any = _load_from_socket(served, NoOpSerializer())
        # It is a context manager only in later versions of PySpark.
        with loaded if hasattr(loaded, "__enter__") else contextlib.nullcontext(loaded) as frames:
            for frame in frames:
                self.send(frame)

    def shuffle(self, rdd: int, group: str, label: str) -> None:
        self.label(group, label)
        # Another job may have had it released by now.
        if (dependency := self.shuffles.get(rdd)) is not None:
            self.sc._jsc.sc().submitMapStage(dependency).get()

    def claim(self, target: str, url: str, overwrite: bool, singleFile: bool) -> None:
        self.targets[target] = Target(self.sc, url, overwrite, singleFile)

    def write(self, rdd: int | None, group: str, label: str, target: str) -> None:
        self.label(group, label)
        empty = rdds.jvm(self.sc).java.util.ArrayList
        blocks = self.sc._jsc.parallelize(empty(), 1) if rdd is None else self.rdds[rdd]
        if self.targets[target].single_file:
            shape = self.sc._jsc.parallelize(empty(), 1)
            blocks = rdds.gather(self.sc, shape, [blocks], [range(blocks.getNumPartitions())])
        self.targets[target].write(blocks)

    def publish(self, target: str) -> None:
        self.targets[target].publish()

    def discard(self, target: str) -> None:
        if (claimed := self.targets.pop(target, None)) is not None:
            claimed.discard()

    def cancel(self, group: str) -> None:
        # Spark cancels only what has been submitted, and the job may not have come that far.
        while group in self.running:
            self.sc.cancelJobGroup(group)
            time.sleep(0.05)

    def storage(self, ids: list[int]) -> list[dict[str, int] | None]:
        stored = rdds.storage(self.sc)
        return [stored.get(self.rdds[rdd].id()) if rdd in self.rdds else None for rdd in ids]

    def label(self, group: str, label: str) -> None:
        self.sc.setJobGroup(group, label)
        self.sc.setLocalProperty(GROUP_PROPERTY, group)


# These take long, so each gets a thread. The others are answered in order, and Node need not wait for them.
SLOW = {"start", "lines", "collect", "shuffle", "claim", "write", "publish", "discard", "cancel", "storage"}
RUNS = {"collect", "shuffle", "write"}


def describe(error: Exception) -> str:
    """The JVM's own account, which PySpark replaces for some errors with one that leaves out the task."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, Py4JJavaError):
            return str(cause).split("\n: ", 1)[-1]
        cause = cause.__context__
    return f"{error}\n{traceback.format_exc()}"


def has_stopped(requests: Requests) -> bool:
    """Spark can stop while its JVM lives, as when the master removes the application."""
    with contextlib.suppress(Exception):
        return bool(requests.sc._jsc.sc().isStopped())
    return True


def answer(requests: Requests, header: Header, body: bytes) -> None:
    reply: Header = {"type": "reply", "id": header["id"]}
    arguments = header["arguments"] | ({"body": body} if body else {})
    try:
        reply["value"] = getattr(requests, header["method"])(**arguments)
    except Refusal as refusal:
        reply["error"] = {"code": refusal.args[0], "message": "".join(refusal.args[1:])}
    except Exception as error:  # noqa: BLE001  (Node would wait for ever for a reply.)
        reply["error"] = {"message": describe(error), "fatal": has_stopped(requests)}
    if header["method"] in RUNS:
        requests.running.discard(arguments["group"])
    requests.send(pack(reply))


def stop(requests: Requests) -> None:
    requests.sc.cancelAllJobs()
    for target in list(requests.targets):
        requests.discard(target)
    requests.sc.stop()


def main() -> None:
    connection = socket.create_connection(("127.0.0.1", int(os.environ["MILLRACE_PORT"])))
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    lock = threading.Lock()

    def send(frame: bytes) -> None:
        with lock, contextlib.suppress(OSError):
            connection.sendall(frame)

    send(os.environ["MILLRACE_SECRET"].encode())
    requests = Requests(send)
    with contextlib.suppress(OSError):
        for header, body in read_frames(connection.makefile("rb")):
            if header["method"] in RUNS:
                requests.running.add(header["arguments"]["group"])
            if header["method"] in SLOW:
                threading.Thread(target=answer, args=(requests, header, body), daemon=True).start()
            else:
                answer(requests, header, body)
    if hasattr(requests, "sc"):
        stopping = threading.Thread(target=stop, args=(requests,), daemon=True)
        stopping.start()
        stopping.join(STOP_SECONDS)
        os._exit(int(stopping.is_alive()))
    # Any code but 0 makes the JVM exit, whatever its threads are doing.
    os._exit(1)


if __name__ == "__main__":
    main()
