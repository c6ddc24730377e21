"""Tables whose folders keep files that no longer count."""

import json
import struct
import uuid
import zlib
from urllib.parse import quote

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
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


def deletion_vector(root, deleted):
    """The library writes none, so it is made here, as the protocol lays it down."""
    # A magic number, one bucket with the key 0, and a Roaring bitmap with one container of sorted positions.
    bitmap = struct.pack(
        f"<IQIIIHHI{len(deleted)}H", 1681511377, 1, 0, 12346, 1, 0, len(deleted) - 1, 16, *deleted
    )
    vectors = root / f"deletion_vector_{uuid.UUID(int=0)}.bin"
    vectors.write_bytes(struct.pack(">BI", 1, len(bitmap)) + bitmap + struct.pack(">I", zlib.crc32(bitmap)))
    vector = {"storageType": "u", "pathOrInlineDv": "0" * 20, "offset": 1, "sizeInBytes": len(bitmap)}
    return vector | {"cardinality": len(deleted)}


def mapped_table(mode):
    """The protocol and the metadata of a table with the columns ds, y and shop, partitioned by the last."""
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
        "configuration": {"delta.columnMapping.mode": mode, "delta.columnMapping.maxColumnId": "3"},
    }
    return {"protocol": protocol}, {"metaData": metadata}


def added(root, name, shop, rows, **more):
    (root / name).parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(rows, root / name)
    file = {"path": quote(name), "size": (root / name).stat().st_size, "modificationTime": 0}
    stats = json.dumps({"numRecords": len(rows)})
    return {"add": file | {"partitionValues": {"col-c": shop}, "dataChange": True, "stats": stats} | more}


@pytest.mark.parametrize("shop", ["north", "far north%2F=é"])
def test_rows_deleted_in_one_partition_stay_in_another(tmp_path, shop):
    (root := tmp_path / "a table 100%").mkdir()
    rows, vector = pa.table({"col-a": range(4), "col-b": [1.0] * 4}), deletion_vector(root, [1, 2])
    first = added(root, f"shop={shop}/part-0.parquet", shop, rows, deletionVector=vector)
    commit(root, 0, *mapped_table("name"), first, added(root, "shop=south/part-0.parquet", "south", rows))
    (link := tmp_path / "link").symlink_to(root)
    for source in (root, link):
        wanted = [(shop, 0), (shop, 3), *(("south", k) for k in range(4))]
        assert rows_of(source).select("shop", "ds").rows() == wanted


def test_columns_that_are_mapped_by_id_are_found_by_it(tmp_path):
    def rows(*columns):
        fields = [pa.field(name, kind, metadata={"PARQUET:field_id": str(k)}) for name, kind, k in columns]
        return pa.table([[1, 2], [7, 8]], pa.schema(fields))

    converted = rows(("day", pa.int64(), 1), ("sales", pa.float64(), 2))
    misleading = rows(("col-b", pa.int64(), 1), ("col-a", pa.float64(), 9))
    files = added(tmp_path, "a.parquet", "a", converted), added(tmp_path, "b.parquet", "b", misleading)
    commit(tmp_path, 0, *mapped_table("id"), *files)
    assert rows_of(tmp_path).rows() == [(1, 7, "a"), (2, 8, "a"), (1, None, "b"), (2, None, "b")]


def test_hives_files_have_no_ending(table, tmp_path):
    for (name,), rows in table[:61].group_by("unique_id"):
        (tmp_path / f"unique_id={name}").mkdir()
        rows.drop("unique_id").write_parquet(tmp_path / f"unique_id={name}" / "000000_0")
    assert_frame_equal(rows_of(tmp_path), table[:61], check_column_order=False)
    (tmp_path / "README").write_text("These are our sales.")
    with pytest.raises(jarima.InputError, match=r"README is not a Parquet file.*begin its name with _"):
        rows_of(tmp_path)


def test_deletion_vectors_and_renamed_columns_are_followed(tmp_path):
    stored, deleted = pl.DataFrame({"col-a": range(30), "col-b": 1.0, "col-dropped": 2}), [0, 11, 12, 29]
    (protocol, metadata), vector = mapped_table("name"), deletion_vector(tmp_path, deleted)
    file = added(tmp_path, "rows.parquet", "north", stored.to_arrow(), deletionVector=vector)
    commit(tmp_path, 0, protocol, metadata, file)
    wanted = pl.DataFrame({"ds": [k for k in range(30) if k not in deleted], "y": 1.0, "shop": "north"})
    assert_frame_equal(rows_of(tmp_path, 7), wanted)

    protocol["protocol"]["readerFeatures"].append("novelty")
    commit(tmp_path, 1, protocol)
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
