"""Setup files."""

import pytest

from cmm_formats.errors import InputError
from cmm_uncertainty.setup.loading import load_setup


def test_a_date_in_place_of_a_section_is_shown_as_it_was_written(tmp_path):
    (tmp_path / "setup.toml").write_text("machine = 2025-01-01")
    with pytest.raises(InputError, match="not '2025-01-01'"):
        load_setup(tmp_path / "setup.toml")
