"""Writes the Parquet files beside this script with pyarrow: python make_parquet.py"""

from datetime import date, datetime, time, timezone
from decimal import Decimal
from pathlib import Path
from typing import Any
from uuid import UUID

import pyarrow as pa
import pyarrow.parquet as pq

HERE = Path(__file__).parent
MOMENT = datetime(2020, 3, 9, 13, 31, 0, 250_000)


def write(name: str, columns: dict[str, pa.Array], **options: Any) -> None:
    pq.write_table(pa.table(columns), HERE / name, store_schema=False, write_statistics=False, **options)


def around_null(first: object, last: object, kind: pa.DataType) -> pa.Array:
    return pa.array([first, None, last], kind)


def write_types() -> None:
    """Each column has a value, a null and another value."""
    before_1970 = datetime(1969, 12, 31, 23, 59, 59, 999_000)
    columns = {
        "text": around_null(" cafe\u0301 ", "1,234", pa.string()),
        "bytes": around_null(b"caf\xe9", b"", pa.binary()),
        "fixed": around_null(b"AB ", b"CDE", pa.binary(3)),
        "truth": around_null(True, False, pa.bool_()),
        "int8": around_null(-128, 127, pa.int8()),
        "int64": around_null(-(2**63), 2**53 + 1, pa.int64()),
        "uint32": around_null(2**32 - 1, 0, pa.uint32()),
        "uint64": around_null(2**64 - 1, 1, pa.uint64()),
        "float": around_null(0.0125, -0.0, pa.float32()),
        "double": around_null(1.234, 0.1 + 0.2, pa.float64()),
        "decimal9": around_null(Decimal("-0.0125"), Decimal(100), pa.decimal128(9, 4)),
        "decimal18": around_null(Decimal("1234567890123456.78"), Decimal(0), pa.decimal128(18, 2)),
        "decimal38": around_null(Decimal("-180000.5"), Decimal("0.0125"), pa.decimal128(38, 18)),
        "decimal76": around_null(Decimal("1e-40"), Decimal("1e30"), pa.decimal256(76, 40)),
        "date": around_null(date(1957, 9, 4), date(2040, 2, 29), pa.date32()),
        "ms": around_null(MOMENT, before_1970, pa.timestamp("ms")),
        "us_zoned": around_null(MOMENT.replace(tzinfo=timezone.utc), 0, pa.timestamp("us", "Asia/Tokyo")),
        "ns": around_null(1_583_760_660_000_000_001, -1, pa.timestamp("ns")),
        "clock": around_null(MOMENT.time(), time(0), pa.time64("us")),
        "uuid": around_null(UUID(int=1).bytes, UUID(int=2**127).bytes, pa.uuid()),
        "nothing": pa.nulls(3),
        "list": around_null([1, 2], [], pa.list_(pa.int32())),
        "struct": around_null({"a": 1, "b": "x"}, {"a": 2, "b": "y"}, pa.struct({"a": pa.int32(), "b": pa.string()})),
        "last": pa.array([1, 2, 3]),
    }
    write("types.parquet", columns, row_group_size=2)
    write("types-plain.parquet", columns, use_dictionary=False, data_page_version="2.0", store_decimal_as_integer=True)
    write("int96.parquet", {"last": columns["last"], "ns": columns["ns"]}, use_deprecated_int96_timestamps=True)


def write_series() -> None:
    """The same 600 rows, in several pages and row groups, under each codec and encoding."""
    rows = range(600)
    columns = {
        "name": pa.array([f"P-{i % 37}" for i in rows]),
        "amount": pa.array([None if i % 7 == 0 else i % 50 / 4 for i in rows]),
        "whole": pa.array([i % 20 * 1000 for i in rows], pa.int64()),
        "text": pa.array([None if i % 5 == 0 else "x" * (1 + i % 3) for i in rows]),
    }
    small = {"row_group_size": 400, "data_page_size": 200, "write_batch_size": 150}
    for codec in ["none", "snappy", "gzip", "brotli", "zstd", "lz4"]:
        write(f"series-{codec}.parquet", columns, compression=codec, **small)
    write("series-checksums.parquet", columns, write_page_checksum=True, data_page_version="2.0", **small)
    encodings = {
        "name": "DELTA_BYTE_ARRAY",
        "amount": "BYTE_STREAM_SPLIT",
        "whole": "DELTA_BINARY_PACKED",
        "text": "DELTA_LENGTH_BYTE_ARRAY",
    }
    write("series-delta.parquet", columns, use_dictionary=False, column_encoding=encodings, compression="none", **small)


def write_inforce() -> None:
    """The contracts of config/testdata/extract/plain.csv, as an administration system has them."""
    births = [date(1957, 9, 4), date(1972, 2, 29), date(1960, 1, 1), date(1949, 12, 31)]
    amounts = ["180000.10", "95000", "1234.56", "70000.07"]
    columns = {
        "POL_NUM": pa.array([1001, 1002, 1003, 1004], pa.uint64()),
        "GNDR": pa.array([2.0, 1.0, 1.0, 2.0]),
        "DOB": pa.array([(born - date(1960, 1, 1)).days for born in births], pa.int32()),
        "TERM_MTHS": pa.array([180, 243, 6, 120], pa.int16()),
        "AV": pa.array([Decimal(amount) for amount in amounts], pa.decimal128(15, 2)),
        "GUAR_CENTS": pa.array([20_000_007, 10_000_000, 123_457, 8_000_029]),
        "FEE_BP": pa.array([125, 57, None, 28.3], pa.float32()),
        "RIDER": pa.array(["WB", "AB", "AB", "WB"]).dictionary_encode(),
        "WD_%": pa.array([5.5, None, None, 4.1]),
        "age": pa.array([40, 30, 55, 60]),
        "NOTES": pa.array([["a"], [], None, ["b", "c"]]),
    }
    write("inforce.parquet", columns, row_group_size=3)


def write_ticks() -> None:
    wall = [datetime(2020, 3, 9, 9, 31), datetime(2020, 3, 9, 9, 32), datetime(2020, 3, 9, 9, 33, 0, 500_000)]
    columns = {
        "symbol": pa.array(["SPY", "SPY", "VIX"]),
        "price": pa.array([Decimal("275.125"), None, Decimal(54)], pa.decimal128(9, 3)),
        "conditions": pa.array([["@"], [], None]),
    }
    write("ticks-wall.parquet", {"time": pa.array(wall, pa.timestamp("ns")), **columns})
    zoned = pa.array([t.replace(hour=13, tzinfo=timezone.utc) for t in wall], pa.timestamp("us", "America/New_York"))
    write("ticks-zoned.parquet", {**columns, "__index_level_0__": zoned})


if __name__ == "__main__":
    write_types()
    write_series()
    write_inforce()
    write_ticks()
