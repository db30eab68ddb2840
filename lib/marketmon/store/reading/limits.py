"""The most that a load accepts. Each is far above PJM's own files, and docs/files.md lists them."""

from marketmon.errors import InputError

_MB, _GB = 10**6, 10**9
FILE_BYTES = 100 * _GB
IN_MEMORY_BYTES = 2 * _GB  # JSON and unpacked workbooks.
LINE_BYTES = 1 * _MB
COLUMNS = 2_000
POINTS_PER_OFFER = 100
ARCHIVE_MEMBERS = 10_000
ARCHIVE_DEPTH = 2
# Market data packs to between a fifth and a hundredth of its size. Small files may pack as well as they like.
PACKING_RATIO, _ANY_RATIO_UP_TO = 500, 100 * _MB


def _size(count: int) -> str:
    return f"{count / _GB:,.1f} GB" if count >= _GB else f"{count / _MB:,.1f} MB"


def check_size(label: str, size: int, limit: int | None = None) -> None:
    limit = limit or FILE_BYTES
    if size > limit:
        raise InputError(f"{label} holds {_size(size)}, over the limit of {_size(limit)}. Split it into smaller files.")


def check_unpacked(label: str, unpacked: int, packed: int, limit: int | None = None) -> None:
    check_size(f"{label}, unpacked,", unpacked, limit)
    if unpacked > max(_ANY_RATIO_UP_TO, PACKING_RATIO * packed):
        raise InputError(
            f"{label} unpacks to over {PACKING_RATIO} times its size, which is the limit. "
            "If you trust it, unpack it yourself and load what it holds."
        )


def check_columns(label: str, columns: int) -> None:
    if columns > COLUMNS:
        raise InputError(f"{label} has {columns:,} columns, over the limit of {COLUMNS:,}. Remove those not needed.")
