"""TOML settings. A key is a flag's name, under its section or at the top for all sections."""

import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

from wordclust_spark.corpus.decoding import open_text
from wordclust_spark.errors import UserError, suggest
from wordclust_spark.files.location import Location
from wordclust_spark.progress import Progress

Config = dict[str, dict[str, Any]]


def read_config(file: Location, sections: Mapping[str, Sequence[str]]) -> Config:
    """The values for each section. `sections` lists the names that each may hold."""
    text = open_text(file, "config file", None, Progress())
    try:
        content = tomllib.loads("".join(text.clean_chunks()).replace("\xa0", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise UserError(f"{file} is not valid TOML: {error}. Mend that line.") from None
    config: Config = {section: {} for section in sections}
    for key, value in sorted(content.items(), key=lambda item: isinstance(item[1], dict)):
        if not isinstance(value, dict):
            takers = [section for section, names in sections.items() if _name(key) in names]
            if not takers:
                known = sorted({name for names in sections.values() for name in names})
                raise UserError(f"{file} has an unknown setting {key!r}. {suggest(key, known)}")
            for section in takers:
                config[section][_name(key)] = value
        elif (section := _name(key)) in sections:
            for inner, inner_value in value.items():
                _check_key(file, inner, section, sections)
                config[section][_name(inner)] = inner_value
        else:
            raise UserError(f"{file} has an unknown section [{key}]. {suggest(key, sections)}")
    return config


def _name(key: str) -> str:
    return key.strip().lower().replace("-", "_")


def _check_key(
    file: Location, key: str, section: str, sections: Mapping[str, Sequence[str]]
) -> None:
    if _name(key) not in sections[section]:
        homes = [other for other, names in sections.items() if _name(key) in names]
        cure = f"It belongs in [{homes[0]}]." if homes else suggest(_name(key), sections[section])
        raise UserError(f"{file} has an unknown setting {key!r} in [{section}]. {cure}")
