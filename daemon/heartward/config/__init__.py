"""The YAML configuration: read strictly, with every mistake reported at once."""

from heartward.config.loader import load_config, parse_config, read_config
from heartward.config.mistakes import ConfigError, Mistake
from heartward.config.model import Config

__all__ = ["Config", "ConfigError", "Mistake", "load_config", "parse_config", "read_config"]
