"""The reference LZ4 library, through cramjam. Reads a JSON list of [bytes, our block or null], in base64.

For each it prints what our block unpacks to, and its own fast and thorough blocks of the bytes.
"""

import json
import sys
from base64 import b64decode, b64encode

from cramjam import lz4


def answer(original: bytes, block: bytes | None) -> list[str]:
    results = [
        original if block is None else lz4.decompress_block(block, output_len=len(original)),
        lz4.compress_block(original, store_size=False),
        lz4.compress_block(original, compression=12, store_size=False),
    ]
    return [b64encode(bytes(result)).decode() for result in results]


if __name__ == "__main__":
    cases = json.load(sys.stdin)
    json.dump([answer(b64decode(data), block and b64decode(block)) for data, block in cases], sys.stdout)
