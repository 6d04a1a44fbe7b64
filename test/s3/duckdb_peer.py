"""Runs SQL in DuckDB against the S3 server that the AWS_* variables name, and prints the last result as JSON."""

import json
import os
import sys
import sysconfig
from pathlib import Path

import duckdb

connection = duckdb.connect(config={"autoinstall_known_extensions": False, "autoload_known_extensions": False})
extension = next(Path(sysconfig.get_path("purelib")).glob("duckdb_extension_httpfs/**/httpfs.duckdb_extension"))
connection.load_extension(str(extension))
connection.execute(
    "create secret (type s3, use_ssl false, url_style 'path', endpoint ?, key_id ?, secret ?)",
    [
        os.environ["AWS_ENDPOINT_URL_S3"].removeprefix("http://"),
        os.environ["AWS_ACCESS_KEY_ID"],
        os.environ["AWS_SECRET_ACCESS_KEY"],
    ],
)
print(json.dumps(connection.execute(sys.argv[1]).fetchall()))
