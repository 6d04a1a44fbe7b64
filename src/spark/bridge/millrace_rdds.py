"""Builds Spark's lineage. Every RDD here holds byte arrays that only Node looks into, so they stay JVM objects."""

import functools
import struct
import tempfile
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from pyspark import RDD, SparkContext
from pyspark.serializers import NoOpSerializer

# An org.apache.spark.api.java.JavaRDD, through Py4J.
JavaRdd = Any


def jvm(sc: SparkContext) -> Any:
    return sc._jvm


@functools.cache
def java_class(sc: SparkContext, name: str) -> Any:
    """Py4J would make a round trip for each part of the name, every time."""
    return getattr(sc._jvm, name)


def wrap(sc: SparkContext, rdd: JavaRdd) -> "RDD[bytes]":
    return RDD(rdd, sc, NoOpSerializer())


def through(rdd: "RDD[bytes]", function: Callable[[int, Iterable[bytes]], Iterable[bytes]]) -> JavaRdd:
    """What `function` yields reaches the JVM as it is, unpickled."""
    mapped: Any = rdd.mapPartitionsWithIndex(function)
    mapped._bypass_serializer = True
    return mapped._jrdd


def one_each(sc: SparkContext, records: bytes, count: int, directory: str) -> JavaRdd:
    """A partition for each of the length-prefixed `records`."""
    with tempfile.NamedTemporaryFile(dir=directory) as file:
        file.write(records)
        file.flush()
        return jvm(sc).PythonRDD.readRDDFromFile(sc._jsc, file.name, count)


def gather(sc: SparkContext, shape: JavaRdd, parents: Sequence[JavaRdd], reads: Sequence[Sequence[int]]) -> JavaRdd:
    """Partition i is the partitions `reads[i]` of the parents, numbered end to end. `shape` has as many partitions.

    Joins, unions, coalesce and cartesian all need such a narrow dependency, and PySpark offers no general one.
    CoalescedRDD is general, but takes its groups from a JVM class. So the groups that it made are replaced.
    """
    java, gateway = jvm(sc), sc._gateway
    assert gateway is not None
    array = gateway.new_array(java_class(sc, "org.apache.spark.api.java.JavaRDD"), len(parents))
    for index, parent in enumerate(parents):
        array[index] = parent
    union = sc._jsc.union(array).rdd()

    # Py4J makes a round trip for every element.
    flat = [partition for group in reads for partition in group]
    indices = gateway.new_array(java.int, len(flat))
    java_class(sc, "java.nio.ByteBuffer").wrap(struct.pack(f">{len(flat)}i", *flat)).asIntBuffer().get(indices)
    cut = java_class(sc, "java.util.Arrays").copyOfRange
    make = java_class(sc, "org.apache.spark.rdd.CoalescedRDDPartition")
    # With no location of its own, a task prefers the executor that caches its first parent.
    anywhere = java_class(sc, "scala.Option").empty()

    gathered = shape.coalesce(len(reads), False)
    partitions = gathered.rdd().partitions()
    getattr(gathered.rdd(), "prev_$eq")(union)
    start = 0
    for index, group in enumerate(reads):
        partitions[index] = make(index, union, cut(indices, start, start + len(group)), anywhere)
        start += len(group)
    return gathered


def shuffle(sc: SparkContext, keys_and_blocks: JavaRdd, partitions: int) -> tuple[JavaRdd, Any]:
    """The shuffled blocks and their ShuffleDependency. Unlike `partitionBy`, this neither batches nor pickles."""
    java = jvm(sc)
    pairs = java.PairwiseRDD(keys_and_blocks.rdd()).asJavaPairRDD()
    shuffled = pairs.partitionBy(java.PythonPartitioner(partitions, 0))
    return java.PythonRDD.valueOfPair(shuffled), shuffled.rdd().dependencies().head()


def persist(sc: SparkContext, rdd: JavaRdd, level: str) -> None:
    rdd.persist(java_class(sc, "org.apache.spark.storage.StorageLevel").fromString(level))


def cut_lineage(rdd: JavaRdd) -> None:
    """Spark would do it only after the first job that used `rdd`, when the driver has not yet vouched for the blocks."""
    rdd.rdd().localCheckpoint().checkpointData().get().checkpoint()


def storage(sc: SparkContext) -> dict[int, dict[str, int]]:
    """By Spark's RDD id."""
    core = sc._jsc.sc()
    # Spark's own figures follow its event queue.
    core.listenerBus().waitUntilEmpty()
    return {
        info.id(): {
            "cachedPartitions": info.numCachedPartitions(),
            "memoryBytes": info.memSize(),
            "diskBytes": info.diskSize(),
        }
        for info in core.getRDDStorageInfo()
    }
