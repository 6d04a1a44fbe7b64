"""Lines of text at Hadoop URLs, through Spark's own reader and committer."""

import contextlib
import re
import struct
import uuid
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from millrace_frames import Header, pack
from millrace_rdds import JavaRdd, jvm, through
from pyspark import SparkContext

BLOCK_BYTES = 1 << 20
OUTPUT_FILE = re.compile(r"part-([mr]-)?\d{5,}([-.].*)?|_SUCCESS|_(common_)?metadata")


class Refusal(Exception):
    """Its arguments are a MillraceError's code and, where the driver does not word it, the message."""


def read_lines(sc: SparkContext, rdd: int, urls: list[str], partitions: int) -> tuple[JavaRdd, list[Header]]:
    """Blocks of lines, and the file and byte range behind each partition."""

    def to_blocks(partition: int, lines: Iterable[bytes]) -> Iterator[bytes]:
        header = {"type": "text", "rdd": rdd, "partition": partition}
        block = bytearray()
        for line in lines:
            block += line
            block += b"\n"
            if len(block) >= BLOCK_BYTES:
                yield pack(header, bytes(block))
                block.clear()
        if block:
            yield pack(header, bytes(block))

    # Hadoop cuts a list of paths at every comma that is not in braces.
    paths = ",".join(re.sub(r"\{[^}]*\}|,", lambda m: r"{\,}" if m[0] == "," else m[0], url) for url in urls)
    lines: Any = sc.textFile(paths, partitions, use_unicode=False)
    source = lines._jrdd.rdd().dependencies().head().rdd()
    conf = sc._jsc.hadoopConfiguration()
    codecs = jvm(sc).org.apache.hadoop.io.compress.CompressionCodecFactory(conf)

    def describe(split: Any) -> Header:
        path, start, length = split.getPath(), split.getStart(), split.getLength()
        described = {"file": path.toString(), "start": start, "bytes": length}
        if start == 0 and length >= 4 and (codecs.getCodec(path) is None or path.getName().endswith(".zst")):
            with contextlib.closing(path.getFileSystem(conf).open(path)) as stream:
                described["magic"] = struct.pack(">i", stream.readInt()).hex()
        return described

    return through(lines, to_blocks), [describe(each.inputSplit().value()) for each in source.partitions()]


class Target:
    """Spark commits to a hidden directory beside the target, which takes its place once the driver says so."""

    def __init__(self, sc: SparkContext, url: str, overwrite: bool, single_file: bool) -> None:
        self.sc, self.overwrite, self.single_file = sc, overwrite, single_file
        self.make_path: Callable[..., Any] = jvm(sc).org.apache.hadoop.fs.Path
        given = self.make_path(url)
        self.files = given.getFileSystem(sc._jsc.hadoopConfiguration())
        self.path = self.files.makeQualified(given)
        if self.path.isRoot():
            raise Refusal("INVALID_ARGUMENT", f"Cannot save to '{url}', the root of its file system.")
        self.staging = self.make_path(self.path.getParent(), f".millrace-{uuid.uuid4().hex}")
        self.new = self.make_path(self.staging, "new")
        self.check()

    def check(self) -> bool:
        """Whether the target exists. It raises unless it may be replaced."""
        if not self.files.exists(self.path):
            return False
        if not self.overwrite:
            raise Refusal("OUTPUT_EXISTS")
        if self.files.getFileStatus(self.path).isDirectory():
            entries = {entry.getPath().getName(): entry.isFile() for entry in self.files.listStatus(self.path)}
            if entries and not (
                "_SUCCESS" in entries and all(f and OUTPUT_FILE.fullmatch(n) for n, f in entries.items())
            ):
                reason = "it does not look like a job's output. Remove it yourself, or choose another name."
                raise Refusal("OUTPUT_EXISTS", f"Will not overwrite '{self.path.toString()}': {reason}")
        return True

    def write(self, blocks: JavaRdd) -> None:
        """Each block is some lines without the last line end, which Hadoop adds."""
        self.files.delete(self.new, True)
        blocks.map(jvm(self.sc).BytesToString()).saveAsTextFile(self.new.toString())

    def publish(self) -> None:
        old = self.make_path(self.staging, "old")
        replacing = self.check()
        if replacing:
            self.rename(self.path, old)
        try:
            self.rename(self.only_part() if self.single_file else self.new, self.path)
        except Exception:
            if replacing:
                self.rename(old, self.path)
            raise
        self.files.delete(self.staging, True)

    def only_part(self) -> Any:
        """Its name ends as the site's output compression has it."""
        return self.files.globStatus(self.make_path(self.new, "part-00000*"))[0].getPath()

    def discard(self) -> None:
        # Old output that could not be put back must not go with the rest.
        if not self.files.exists(self.make_path(self.staging, "old")):
            self.files.delete(self.staging, True)

    def rename(self, source: Any, target: Any) -> None:
        if not self.files.rename(source, target):
            raise Refusal("WRITE_FAILED", f"Cannot rename '{source.toString()}' to '{target.toString()}'.")
