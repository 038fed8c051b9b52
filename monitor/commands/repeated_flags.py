"""Warns of a flag that takes one value and was given several. The parser would keep the last and say nothing."""

from collections import Counter
from typing import Any

from typer.core import TyperCommand


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, order = self.make_parser(ctx).parse_args(args=list(args))
        for option, times in Counter(order).items():
            if times > 1 and not (option.multiple or getattr(option, "is_flag", False)):
                from monitor.commands.output import warn  # slow to import, and seldom needed

                warn(
                    f"{max(option.opts, key=len)} takes one value, but was given {times} times. "
                    f"Only the last is used: {values[option.name or '']!r:.80}."
                )
        return super().parse_args(ctx, args)
