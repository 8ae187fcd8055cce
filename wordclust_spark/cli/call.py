"""One call of a command: its arguments, its settings, and the engine once it is needed."""

import argparse
from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeVar

from wordclust_spark.cli.commands import COMMANDS
from wordclust_spark.cli.terminal import terminal_progress
from wordclust_spark.engine.base import Engine, as_local
from wordclust_spark.engine.choice import EngineSettings, start_engine
from wordclust_spark.errors import UserError
from wordclust_spark.settings import Settings

Chosen = TypeVar("Chosen", bound=Settings)


class Call:
    def __init__(self, arguments: argparse.Namespace, as_job: bool) -> None:
        self.arguments, self.as_job = arguments, as_job
        self.progress = terminal_progress(arguments.quiet)
        self._engine: Engine | None = None

    def settings(self, kind: type[Chosen]) -> Chosen:
        """Flags, over the config file, over the defaults."""
        sections = COMMANDS[self.arguments.command].sections | {"spark": EngineSettings}
        section = next(name for name, held in sections.items() if held is kind)
        return kind.layered(self._config.get(section, {}), vars(self.arguments))

    def configured(self, section: str, name: str) -> str | None:
        value = self._config.get(section, {}).get(name)
        return None if value is None else str(value)

    def engine(
        self, inputs: Sequence[str | None] = (), others: Sequence[str | None] = ()
    ) -> Engine:
        """The size of `inputs` bears on `--engine auto`, and so does where any path lies."""
        settings = self.settings(EngineSettings)
        return self._engine or self._start(settings, inputs, others)

    def _start(
        self, settings: EngineSettings, inputs: Sequence[str | None], others: Sequence[str | None]
    ) -> Engine:
        if self.as_job:
            if getattr(self.arguments, "engine", None) == "local":
                raise UserError("Jobs always run on Spark. For --engine local, use `wordclust`.")
            settings = EngineSettings(
                engine="spark", master=getattr(self.arguments, "master", None)
            )
        given = ([path for path in paths if path] for paths in (inputs, others))
        self._engine = start_engine(settings, next(given), next(given), self.progress)
        return self._engine

    @cached_property
    def _config(self) -> dict[str, dict[str, Any]]:
        if (path := self.arguments.config) is None:
            return {}
        from wordclust_spark.cli.config import read_config

        sections: dict[str, list[str]] = {"spark": EngineSettings.names()}
        for command in COMMANDS.values():
            for name, settings in command.sections.items():
                sections[name] = [*dict.fromkeys([*sections.get(name, []), *settings.names()])]
        flags = EngineSettings.from_known_keys(vars(self.arguments))
        return read_config(as_local(path) or self._start(flags, [], [path]).locate(path), sections)

    def close(self) -> None:
        if self._engine:
            self._engine.close()
