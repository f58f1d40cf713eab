"""The real solver process at a lower priority, so that on few cores it does not hold up the commands."""

import os

from trackwindow.consumer.solver import child

if __name__ == "__main__":
    os.nice(int(os.environ["SOLVER_NICENESS"]))
    child.main()
