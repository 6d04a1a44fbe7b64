"""On executors: passes a task's blocks through a Node process, which lives as long as this Python worker."""

import os
import shutil
import socket
import struct
import subprocess
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from millrace_frames import Header, pack, read_frames
from pyspark import Accumulator, Broadcast, SparkFiles, TaskContext

GROUP_PROPERTY = "millrace.group"
# How many bundles, broadcasts and stages a Node process keeps for later tasks.
PAYLOADS_KEPT = 128


@dataclass(frozen=True)
class Runtime:
    """How to start Node. The first of the commands that exists is used."""

    commands: list[str]
    script: str
    memory: int


@dataclass(frozen=True)
class Stage:
    runtime: Runtime
    name: str
    output: str
    payloads: dict[str, "bytes | Broadcast[bytes]"]
    reports: "Accumulator[list[bytes]]"

    def __call__(self, _partition: int, blocks: Iterable[bytes]) -> Iterator[bytes]:
        for header, body in exchange(self, blocks):
            if header["type"] == "report":
                # Spark hands an accumulator's updates to the driver only once the task has succeeded.
                self.reports.add([body])
            elif self.output == "text":
                yield body
            else:
                if self.output == "shuffle":
                    yield struct.pack(">q", header["partition"])
                yield pack(header, body)


class NodeFailure(Exception):
    """The driver looks for this name in Spark's message."""


class Node:
    def __init__(self, runtime: Runtime) -> None:
        command = next(filter(None, map(shutil.which, runtime.commands)), None)
        if command is None:
            tried = " or ".join(runtime.commands)
            raise NodeFailure(f"[missing] No Node was found on {socket.gethostname()} as {tried}.")
        self.kept: OrderedDict[str, int] = OrderedDict()
        self.room = runtime.memory // 4
        data, their_data = socket.socketpair()
        # Node exits when this closes, as it does however this process ends.
        self.lifeline, their_lifeline = socket.socketpair()
        with data, their_data, their_lifeline:
            descriptors = (their_data.fileno(), their_lifeline.fileno())
            self.process = subprocess.Popen(
                [command, SparkFiles.get(runtime.script), *map(str, descriptors), str(runtime.memory)],
                stdin=subprocess.DEVNULL,
                stdout=2,
                pass_fds=descriptors,
                # Spark signals its workers' whole group, which would leave perWorker resources no time to close.
                start_new_session=True,
            )
            self.input = data.makefile("wb")
            self.output = data.makefile("rb")

    def deliver(self, payloads: dict[str, "bytes | Broadcast[bytes]"]) -> None:
        for name, source in payloads.items():
            if name not in self.kept:
                body = source if isinstance(source, bytes) else source.value
                self.input.write(pack({"type": "payload", "name": name}, body))
                self.kept[name] = len(body)
            self.kept.move_to_end(name)
        while len(self.kept) > len(payloads) and (
            len(self.kept) > PAYLOADS_KEPT or sum(self.kept.values()) > self.room
        ):
            self.input.write(pack({"type": "forget", "name": self.kept.popitem(last=False)[0]}))

    def failure(self) -> NodeFailure:
        try:
            code = self.process.wait(5)
            last_words = self.lifeline.recv(4096, socket.MSG_DONTWAIT).decode(errors="replace")
        except (subprocess.TimeoutExpired, OSError):
            code, last_words = self.process.poll() or 0, ""
        ending = f"it was killed by signal {-code}." if code < 0 else f"it exited with code {code}."
        return NodeFailure(f"[lost] Node was lost on {socket.gethostname()}: {' '.join(last_words.split()) or ending}")


_idle: list[Node] = []


def exchange(stage: Stage, blocks: Iterable[bytes]) -> Iterator[tuple[Header, bytes]]:
    """Node reads all its input before it writes anything, so one thread serves both directions."""
    node = _idle.pop() if _idle else None
    if node is None or node.process.poll() is not None:
        node = Node(stage.runtime)
    try:
        try:
            for block in blocks:
                node.input.write(block)
            node.deliver(stage.payloads)
            node.input.write(pack(describe_attempt(stage)))
            node.input.flush()
            for header, body in read_frames(node.output):
                if header["type"] == "end":
                    _idle.append(node)
                    return
                yield header, body
        except ConnectionError:
            if not has_hung_up(node):
                raise
        raise node.failure()
    finally:
        if node not in _idle:
            node.lifeline.close()


def has_hung_up(node: Node) -> bool:
    """Tells a broken connection to Node from one to the JVM."""
    try:
        node.process.wait(2)
    except subprocess.TimeoutExpired:
        return False
    return True


def describe_attempt(stage: Stage) -> Header:
    task = TaskContext.get()
    assert task is not None
    return {
        "type": "start",
        "stage": stage.name,
        "group": task.getLocalProperty(GROUP_PROPERTY) or "",
        "id": task.taskAttemptId(),
        "attempt": task.attemptNumber(),
        # Python workers are forked by one daemon for each executor.
        "executor": f"{socket.gethostname()}:{os.getppid()}",
        "files": os.path.abspath(SparkFiles.getRootDirectory()),
    }
