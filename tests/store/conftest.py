import pytest

from qfaray.store import schema
from tests.running import toy_model


@pytest.fixture
def toy(monkeypatch):
    """The toy model, in chunks of 20 draws by 5 ORFs so that a short run has many."""
    monkeypatch.setattr(schema, "_MOST_DRAWS_A_CHUNK", 20)
    monkeypatch.setattr(schema, "_CHUNK_WIDTH", 5)
    with toy_model():
        yield
