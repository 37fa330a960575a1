import errno
import sys

import fsspec
import pytest

import qfaray
from qfaray.models.paper.priors import resolve_priors
from qfaray.store.files import Files
from tests.running import (
    ENDLESS,
    assert_same_draws,
    command,
    started,
    wait_for_draws,
    write_screens,
)

KEY, SECRET = "AKIAQFARAYTESTKEY", "a-secret-that-must-not-leak"


@pytest.fixture
def bucket(monkeypatch):
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.get_host_and_port()[1]}")
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", KEY)
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
    monkeypatch.setenv("AWS_DEFAULT_REGION", "us-east-1")
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    fsspec.get_filesystem_class("s3").clear_instance_cache()
    system = fsspec.filesystem("s3")
    system.mkdir("screens")
    yield system
    system.rm("screens", recursive=True)  # moto's buckets outlive its server
    server.stop()


@pytest.mark.slow
def test_a_run_in_a_bucket_survives_a_kill(bucket, tmp_path):
    paths, out = write_screens(tmp_path), "s3://screens/runs/one"
    options = ["--out", out, "--warmup", 50, "--thin", 20, "--draws", ENDLESS, "--in-process"]
    with started("fit", "jhm", *paths, *options) as process:
        wait_for_draws(out)
        with pytest.raises(qfaray.InputError, match="is being written"):
            qfaray.resume(out, in_process=True)
        process.kill()
        messages = process.communicate()[1]
    status = qfaray.open_run(out).status()
    assert status["state"] == "died"
    draws = status["draws"] + 30
    resumed = command("resume", out, "--draws", draws, "--in-process")
    assert resumed.returncode == 0, resumed.stderr
    whole = qfaray.fit_jhm(
        *paths, out=tmp_path / "run", warmup=50, thin=20, draws=draws, in_process=True
    )
    assert_same_draws(qfaray.open_run(out), whole)
    everything = b"".join(bucket.cat(bucket.find("screens")).values())
    everything += (messages + resumed.stderr).encode()
    assert KEY.encode() not in everything and SECRET.encode() not in everything
    with pytest.raises(qfaray.QfarayError, match=r"cannot write s3://absent/run.*bucket"):
        qfaray.fit_jhm(*paths, out="s3://absent/run", in_process=True)


def test_screens_and_priors_are_read_from_a_bucket(bucket, tmp_path):
    control, _ = write_screens(tmp_path)
    bucket.put_file(str(control), "screens/lab/control.tsv")
    bucket.pipe_file("screens/priors.toml", b"P_mu = -8")
    for source in ("s3://screens/lab/control.tsv", "s3://screens/lab"):
        assert qfaray.import_screen(source).equals(qfaray.import_screen(control))
    assert resolve_priors("shm", "s3://screens/priors.toml")["P_mu"] == -8


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.EINVAL])
def test_an_exclusive_write_on_a_service_that_is_not_aws(bucket, monkeypatch, code):
    """ENOSYS is a service without conditional writes, and EINVAL a refusal in other words."""
    files = Files("s3://screens/other")
    system = files._backend._system
    write = system.pipe_file

    def pipe_file(path, content, mode="overwrite"):
        if mode == "create" and (code == errno.ENOSYS or system.exists(path)):
            raise OSError(code, "refused")
        write(path, content)

    monkeypatch.setattr(system, "pipe_file", pipe_file)
    files.write(f"{code}", b"first", exclusive=True)
    with pytest.raises(FileExistsError):
        files.write(f"{code}", b"second", exclusive=True)
    assert files.read(f"{code}") == b"first"


@pytest.mark.parametrize("call", [qfaray.open_run, qfaray.import_screen])
def test_without_the_extra_the_error_says_how_to_install_it(monkeypatch, call):
    monkeypatch.setitem(sys.modules, "s3fs", None)
    with pytest.raises(qfaray.QfarayError, match=r"pip install .*\[s3\]"):
        call("s3://screens/one")
