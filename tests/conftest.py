import pytest
from hypothesis import HealthCheck, settings

from gtlib.reports import read_parameter_set, write_reports

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def ci_reports(tmp_path_factory):
    """The folder of the `ci` set's reports, made once through papermill."""
    return write_reports(read_parameter_set("ci"), tmp_path_factory.mktemp("ci")).parent
