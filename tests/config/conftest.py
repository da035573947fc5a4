import pytest

from heartward.config import ConfigError, load_config


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        path = tmp_path / "heartward.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config(path, **options)

    return load


@pytest.fixture
def mistakes(load):
    def mistakes(content):
        with pytest.raises(ConfigError) as caught:
            load(content)
        return [str(mistake) for mistake in caught.value.mistakes]

    return mistakes
