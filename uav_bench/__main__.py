"""`python -m uav_bench` is `uav-bench`."""

from uav_bench.cli import main

if __name__ == "__main__":
    main()
