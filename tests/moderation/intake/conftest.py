import pytest


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request):
    """The queue is mostly SQL, so its tests run on both databases."""
    return request.getfixturevalue(f"{request.param}_url")
