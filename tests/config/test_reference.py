"""The manual and the example keep in step with the models."""

import pytest

from heartward.config import Config, load_config
from tests.config.samples import uncommented_example
from tools.config_reference import EXAMPLE, MANUAL, refreshed


@pytest.mark.parametrize("path", [MANUAL, EXAMPLE], ids=["manual", "example"])
def test_the_generated_parts_are_current(path):
    assert path.read_text() == refreshed()[path], "run: python -m tools.config_reference"


def test_every_key_has_a_description():
    assert "| None |" not in refreshed()[MANUAL]


def test_the_example_is_valid_and_its_commented_lines_show_every_section_and_the_true_defaults(load):
    plain, whole = load_config(EXAMPLE), load(uncommented_example())
    assert whole.model_fields_set == set(Config.model_fields)
    for name, field in Config.model_fields.items():
        if not field.is_required() and field.default not in (None, ()):
            assert getattr(whole, name) == getattr(plain, name) == field.default
