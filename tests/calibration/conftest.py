import pytest

import pricer


@pytest.fixture(scope="session")
def sample_fit():
    return pricer.fit_surface(pricer.sample_chain())
