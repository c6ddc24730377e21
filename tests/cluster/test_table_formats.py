"""Tables whose folders keep files that no longer count."""

import json
import struct
import uuid
import zlib

import polars as pl
import pytest
from deltalake import DeltaTable
from polars.testing import assert_frame_equal

import jarima
from jarima.data.partitions import folder
from tests.cluster.nights import MODEL

pytestmark = [pytest.mark.optimised, pytest.mark.filterwarnings("ignore::jarima.SeriesWarning")]


def rows_of(source, piece_rows=100):
    files = folder.files_of(source)
    types = folder.common_types(files, list(files[0].schema))
    return pl.concat(folder.read_piece(piece, types) for piece in folder.pieces(files, piece_rows))


def commit(root, version, *actions):
    (root / "_delta_log").mkdir(parents=True, exist_ok=True)
    (root / "_delta_log" / f"{version:020}.json").write_text("\n".join(map(json.dumps, actions)))


def test_deleted_and_overwritten_rows_are_not_forecast(table, tmp_path):
    table.with_columns(pl.col("y") * 3).write_delta(tmp_path)
    table.write_delta(tmp_path, mode="overwrite")
    DeltaTable(tmp_path).delete("unique_id = 's07'")
    wanted = jarima.forecast(table.filter(pl.col("unique_id") != "s07"), 3, MODEL)
    assert_frame_equal(jarima.forecast(tmp_path, 3, MODEL, repeats="sum", partitions=3), wanted)


def test_partitions_checkpoints_and_new_columns_are_read_as_the_library_reads_them(table, tmp_path):
    table = table[:90].with_columns(pl.col("unique_id") + " /%=", year=pl.col("ds").dt.year())
    table[:50].write_delta(tmp_path, delta_write_options={"partition_by": ["year", "unique_id"]})
    DeltaTable(tmp_path).create_checkpoint()
    later = table[50:].with_columns(price=1.5)
    later.write_delta(tmp_path, mode="append", delta_write_options={"schema_mode": "merge"})
    DeltaTable(tmp_path).update({"y": "0.0"}, predicate="year = 2001")
    (tmp_path / "_delta_log" / f"{0:020}.json").unlink()
    wanted = pl.DataFrame(DeltaTable(tmp_path).scan().read_all())
    assert_frame_equal(rows_of(tmp_path), wanted, check_row_order=False)
    assert_frame_equal(rows_of(tmp_path / "year=2001"), wanted.filter(year=2001), check_row_order=False)


def test_deletion_vectors_and_renamed_columns_are_followed(tmp_path):
    """The library writes neither, so the log is made here, as the protocol lays it down."""
    stored = pl.DataFrame({"col-a": range(30), "col-b": 1.0, "col-dropped": 2})
    stored.write_parquet(tmp_path / "rows.parquet")
    deleted = [0, 11, 12, 29]
    # A magic number, one bucket with the key 0, and a Roaring bitmap with one container of sorted positions.
    bitmap = struct.pack(
        f"<IQIIIHHI{len(deleted)}H", 1681511377, 1, 0, 12346, 1, 0, len(deleted) - 1, 16, *deleted
    )
    vectors = tmp_path / f"deletion_vector_{uuid.UUID(int=0)}.bin"
    vectors.write_bytes(struct.pack(">BI", 1, len(bitmap)) + bitmap + struct.pack(">I", zlib.crc32(bitmap)))
    vector = {"storageType": "u", "pathOrInlineDv": "0" * 20, "offset": 1, "sizeInBytes": len(bitmap)}
    fields = [
        {
            "name": name,
            "type": kind,
            "nullable": True,
            "metadata": {"delta.columnMapping.id": k, "delta.columnMapping.physicalName": own},
        }
        for k, (name, kind, own) in enumerate(
            [("ds", "long", "col-a"), ("y", "double", "col-b"), ("shop", "string", "col-c")], 1
        )
    ]
    features = ["columnMapping", "deletionVectors"]
    protocol = {
        "minReaderVersion": 3,
        "minWriterVersion": 7,
        "readerFeatures": features,
        "writerFeatures": features,
    }
    metadata = {
        "id": "a",
        "format": {"provider": "parquet", "options": {}},
        "schemaString": json.dumps({"type": "struct", "fields": fields}),
        "partitionColumns": ["shop"],
        "configuration": {"delta.columnMapping.mode": "name", "delta.columnMapping.maxColumnId": "3"},
    }
    file = {"path": "rows.parquet", "size": (tmp_path / "rows.parquet").stat().st_size, "modificationTime": 0}
    file |= {"partitionValues": {"col-c": "north"}, "dataChange": True, "stats": '{"numRecords": 30}'}
    file["deletionVector"] = vector | {"cardinality": len(deleted)}
    commit(tmp_path, 0, {"protocol": protocol}, {"metaData": metadata}, {"add": file})
    wanted = pl.DataFrame({"ds": [k for k in range(30) if k not in deleted], "y": 1.0, "shop": "north"})
    assert_frame_equal(rows_of(tmp_path, 7), wanted)

    features.append("novelty")
    commit(tmp_path, 1, {"protocol": protocol})
    with pytest.raises(jarima.InputError, match="novelty"):
        rows_of(tmp_path)


@pytest.mark.parametrize(
    ("marker", "given", "name"),
    [
        ("metadata/v1.metadata.json", "", "Iceberg"),
        ("metadata/00001-ab.metadata.json", "data", "Iceberg"),
        (".hoodie/hoodie.properties", "", "Hudi"),
        ("data/.hoodie_partition_metadata", "data", "Hudi"),
        ("snapshot/snapshot-1", "", "Paimon"),
        ("_spark_metadata/0", "", "Spark stream"),
        ("data/_delta_log/0.json", "", "data is a Delta table"),
        ("_delta_log/00000000000000000000.json", "", "log of the Delta table"),
    ],
)
def test_other_formats_are_refused_by_name(table, tmp_path, marker, given, name):
    for path in (tmp_path / marker, tmp_path / "data" / "rows.parquet"):
        path.parent.mkdir(parents=True, exist_ok=True)
        table[:9].write_parquet(path)
    with pytest.raises(jarima.InputError, match=name):
        jarima.forecast(tmp_path / given, 3, MODEL)
