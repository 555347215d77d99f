"""Where the manual has maintainers run `commands/regenerate.py`. Nothing imports this."""

from uav_bench.commands.regenerate import main, rates, scenarios

__all__ = ["rates", "scenarios"]

if __name__ == "__main__":
    main()
