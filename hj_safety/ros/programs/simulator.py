"""The program of the simulator node. It exits with 1 after a collision."""

from hj_safety.ros.programs import Stopping, run_program


def _simulate(stopping: Stopping, arguments: list[str]) -> int:
    from hj_safety.ros.simulator import Simulator

    return int(Simulator(stopping, arguments).run().collided)


def main() -> None:
    run_program(_simulate)


if __name__ == "__main__":
    main()
