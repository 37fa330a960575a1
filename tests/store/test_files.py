import numpy as np
import pytest
import zarr

from qfaray.store.bundles import Bundle, write_bundle
from qfaray.store.documents import read_document, write_document
from qfaray.store.files import DamageError, Files, redact

ARRAYS = {
    "numbers": np.arange(24.0).reshape(2, 3, 4)[:, ::2],
    "words": np.array([[2**63 + 1, 3]], np.uint64),
    "flags": np.array([True, False]),
    "text": np.array(["ARG5,6", "", "Δ"], object),
    "nothing": np.empty((4, 0, 2), np.float32),
}


@pytest.mark.parametrize("prefix", ["", "file://", "memory://"])
def test_every_backend_behaves_alike(tmp_path, prefix):
    files = Files(f"{prefix}{tmp_path}/a [run]*")
    assert files.names("folder") == []
    files.write("folder/name", b"first", exclusive=True)
    with pytest.raises(FileExistsError):
        files.write("folder/name", b"second", exclusive=True)
    assert files.child("folder").read("name") == b"first"
    files.write("folder/name", b"third")
    assert files.child("folder").parent().read("folder/name") == b"third"
    assert files.names("folder") == ["name"]
    files.delete("folder/name")
    files.delete("folder/name")
    with pytest.raises(FileNotFoundError):
        files.read("folder/name")


def test_a_bundle_is_a_zarr_group(tmp_path):
    write_bundle(Files(tmp_path), "bundle.zip", ARRAYS)
    ours = Bundle(Files(tmp_path), "bundle.zip")
    with zarr.storage.ZipStore(tmp_path / "bundle.zip") as store:
        theirs = zarr.open_group(store, mode="r")
        for name, array in ARRAYS.items():
            np.testing.assert_array_equal(ours[name], array, strict=True)
            assert theirs[name][...].tolist() == array.tolist()


def test_no_changed_byte_of_a_bundle_changes_a_value(tmp_path):
    files, arrays = Files(f"memory://{tmp_path}"), {"numbers": ARRAYS["numbers"]}
    write_bundle(files, "bundle.zip", arrays)
    content, noticed = files.read("bundle.zip"), 0
    for position, byte in enumerate(content):
        files.write("bad.zip", content[:position] + bytes([byte ^ 4]) + content[position + 1 :])
        try:
            np.testing.assert_equal(dict(Bundle(files, "bad.zip")), arrays)
        except DamageError:
            noticed += 1
    assert noticed > len(content) / 2


def test_documents_are_strict_json_and_notice_edits(tmp_path):
    write_document(Files(tmp_path), "a.json", {"draws": np.int64(17), "r_hat": [np.nan, 0.1]})
    assert read_document(Files(tmp_path), "a.json") == {"draws": 17, "r_hat": [None, 0.1]}
    path = tmp_path / "a.json"
    path.write_text(path.read_text().replace(": 17,", ": 18,"))
    with pytest.raises(DamageError, match="checksum"):
        read_document(Files(tmp_path), "a.json")


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("s3://key:sec/ret@bucket/run", "s3://bucket/run"),
        ("sftp://me:p@ss@host/run", "sftp://host/run"),
        ("at https://host/run?sig=secret&a=b it failed", "at https://host/run it failed"),
        ("runs/a:b@c?d=e", "runs/a:b@c?d=e"),
    ],
)
def test_credentials_are_redacted(text, shown):
    assert redact(text) == shown


@pytest.mark.parametrize("ending", ["", "/"], ids=["gcsfs", "s3fs"])
def test_the_marker_of_an_empty_folder_is_no_entry(monkeypatch, ending):
    files = Files("memory://bucket/run")
    monkeypatch.setattr(files._backend._system, "ls", lambda path, detail: [path + ending])
    assert files.names() == []
