"""PySpark's worker daemon, without two chores that take far longer than a tiny task does."""

import gc
import importlib

import pyspark.worker  # noqa: F401 (loaded before the freeze)
from pyspark.daemon import manager

# Each task would read the index of every archive on the path again, in case a file was added. None ever is.
importlib.invalidate_caches = lambda: None
# Each task ends with a full collection, which need not visit the modules.
gc.freeze()
manager()
